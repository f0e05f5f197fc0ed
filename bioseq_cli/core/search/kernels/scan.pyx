"""Smith-Waterman scores in bytes, to find where in a long text some queries reach a threshold.

Each SIMD lane runs along its own stretch of the text, a block of columns at a time. Scores are
bytes that saturate at CAP, with -128 for 0, so that the floor of local alignment is free (Rognes
2011). The scores of a block are looked up once for all the queries.
"""

from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t

import numpy as np

from bioseq_cli.core.align.kernels.align_rules cimport TABLE
from bioseq_cli.core.runtime.kernels.vector cimport (
    LANES,
    VECTOR_BYTES,
    aligned,
    lane,
    vadd_capped,
    vany_greater,
    vec,
    vlookup,
    vmax,
    vsplat,
    vsub_capped,
)

cdef enum:
    WIDTH = 4  # columns in a block; more spread a row's loads wider but need more registers
    ZERO = -128

cdef enum:  # the columns of a row that is found
    QUERY, FIRST, LAST, PEAK

LANE_COUNT, BLOCK, CAP, SPACER = LANES, WIDTH, 255, TABLE - 1


cdef inline vec sweep(
    bint gapped, vec* cells, const int32_t* index, Py_ssize_t rows, const vec* scores, vec opening,
    vec extension,
) noexcept nogil:
    """Move one query a block on, and return the best score in the block."""
    cdef vec[WIDTH] diagonal, down
    cdef vec left, across, best, opened, top = vsplat(ZERO)
    cdef const vec* own
    cdef Py_ssize_t i, j
    for j in range(WIDTH):
        diagonal[j] = down[j] = top
    for i in range(rows):
        own = scores + index[i]
        left = cells[2 * i if gapped else i]
        if gapped:
            across = cells[2 * i + 1]
        for j in range(WIDTH):
            best = vadd_capped(diagonal[j], own[j])
            top = vmax(top, best)
            if gapped:
                best = vmax(vmax(best, down[j]), across)
                opened = vsub_capped(best, opening)
                across = vmax(vsub_capped(across, extension), opened)
                down[j] = vmax(vsub_capped(down[j], extension), opened)
            diagonal[j] = left
            left = best
        cells[2 * i if gapped else i] = left
        if gapped:
            cells[2 * i + 1] = across
    return top


cdef class Scanner:
    """Query q is codes[offsets[q]:offsets[q + 1]]. With no `costs`, alignments have no gaps.

    Opening must cost at least as much as extending. In `table`, SPACER must score -128.
    """

    cdef const int8_t[:, ::1] table
    cdef const uint8_t[::1] letters
    cdef const int32_t[::1] index
    cdef const int64_t[::1] offsets, cutoffs
    cdef bint gapped
    cdef int opening, extension
    cdef int64_t[:, ::1] rows, latest
    cdef Py_ssize_t found

    def __init__(self, codes, offsets, cutoffs, table, costs):
        self.table, self.offsets, self.cutoffs = table, offsets, cutoffs
        self.letters = np.unique(codes)
        self.index = codes.astype(np.int32) * WIDTH
        self.gapped = costs is not None
        self.opening, self.extension = costs or (0, 0)

    def scan(
        self, const uint8_t[:, ::1] text, const uint8_t[::1] extra, const int64_t[:, ::1] stretches
    ):
        """Return [run, (query, first block, last block, peak)] for the runs that reach a threshold.

        That is the query's cutoff plus the block's `extra`, or CAP. `text` is [block, letter], and
        a block of SPACER ends all alignments. A lane's stretch is where it starts, where it begins
        to report, and where it stops.
        """
        cdef Py_ssize_t step, q, i, k, block, queries = self.cutoffs.shape[0]
        cdef Py_ssize_t vectors = self.index.shape[0] * (1 + self.gapped)
        cdef Py_ssize_t steps = np.max(np.subtract(stretches[:, 2], stretches[:, 0]))
        cdef uint8_t[::1] memory = np.full((vectors + TABLE * WIDTH + 1) * VECTOR_BYTES, 128, "B")
        cdef vec* scores = aligned(&memory[0])
        cdef vec* cells = scores + TABLE * WIDTH
        cdef vec[WIDTH] columns
        cdef vec opening, extension, raised, top, short_of
        cdef bint inside, spacer
        self.rows, self.found = np.empty((1024, 4), np.int64), 0
        self.latest = np.full((queries, LANES), -1)
        with nogil:
            for step in range(steps):
                for k in range(LANES):
                    block = stretches[k, 0] + step
                    inside = block < stretches[k, 2]
                    for i in range(WIDTH):
                        (<lane*>&columns[i])[k] = text[block, i] if inside else TABLE - 1
                    spacer = (<lane*>&columns[0])[k] == TABLE - 1
                    (<lane*>&opening)[k] = 127 if spacer else self.opening
                    (<lane*>&extension)[k] = 127 if spacer else self.extension
                    (<lane*>&raised)[k] = extra[block] if inside else 0
                for k in range(self.letters.shape[0]):
                    q = self.letters[k]
                    for i in range(WIDTH):
                        scores[q * WIDTH + i] = vlookup(<lane*>&self.table[q, 0], columns[i])
                for q in range(queries):
                    i, k = self.offsets[q], self.offsets[q + 1] - self.offsets[q]
                    if self.gapped:
                        top = sweep(
                            True, cells + 2 * i, &self.index[i], k, scores, opening, extension
                        )
                    else:
                        top = sweep(False, cells + i, &self.index[i], k, scores, opening, extension)
                    short_of = vadd_capped(vsplat(ZERO + self.cutoffs[q]), raised)
                    short_of = vsub_capped(short_of, vsplat(1))
                    if vany_greater(top, short_of):
                        self.report(q, step, stretches, top, short_of)
        return np.asarray(self.rows[:self.found])

    cdef int report(
        self, Py_ssize_t query, Py_ssize_t step, const int64_t[:, ::1] stretches, vec top,
        vec short_of,
    ) except -1 nogil:
        """Start or lengthen a run for each lane whose best score in this block is high enough."""
        cdef Py_ssize_t k, block, row
        for k in range(LANES):
            block, row = stretches[k, 0] + step, self.latest[query, k]
            if (<lane*>&top)[k] <= (<lane*>&short_of)[k]:
                continue
            if not stretches[k, 1] <= block < stretches[k, 2]:
                continue
            if row < 0 or self.rows[row, LAST] + 1 < block:
                if self.found == self.rows.shape[0]:
                    with gil:
                        self.rows = np.concatenate([self.rows, self.rows])
                row = self.latest[query, k] = self.found
                self.found += 1
                self.rows[row, QUERY], self.rows[row, FIRST], self.rows[row, PEAK] = query, block, 0
            self.rows[row, LAST] = block
            self.rows[row, PEAK] = max(self.rows[row, PEAK], (<lane*>&top)[k] - <int64_t>ZERO)
        return 0
