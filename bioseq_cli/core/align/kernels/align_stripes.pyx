"""Gotoh's algorithm for one pair, with the query striped across the vector lanes.

The layout is that of Farrar (2007). In place of his lazy loop, a prefix scan carries the vertical
gaps from stripe to stripe. The gaps that open in a column follow from the column before, so they
are gathered while that is swept, and each column takes one pass whatever the scores.

It works on one block of the matrix at a time, whose lanes hold the scores less a base of its own.
"""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport int64_t, uint8_t, uint64_t

from .align_rules cimport (
    ACROSS_BEATS_PAIR,
    ACROSS_OPENS,
    DOWN_BEATS_BOTH,
    DOWN_BEATS_PAIR,
    DOWN_OPENS,
    LOCAL,
    OVERLAP,
    PAIR,
    TABLE,
    Path,
    Rules,
    Walker,
    begin,
    dearest_gap,
    end_at,
    left_edge,
    offer_last_row,
    offer_local,
    rules_of,
    top_edge,
    walk,
)
from bioseq_cli.core.runtime.kernels.vector cimport (
    LANES,
    LANE_BITS,
    VECTOR_BYTES,
    aligned,
    lane,
    vadd,
    vadd_if,
    vany_greater,
    vchoose,
    vec,
    vlookup,
    vmax,
    vrunning_max,
    vshift_in,
    vsplat,
    vstore_bytes,
    vsub,
)

ctypedef struct Column:  # what a sweep carries down a column
    vec diagonal, down
    vec down_opening, down_extension, across_opening, across_extension
    vec zero  # how a local score of 0 is held
    vec top, top_row  # the best local score of each lane, and its first row
    # For the next column: its DOWN costs, and the best gap that opens in each stripe, at its foot.
    vec next_opening, next_extension, next_diagonal, leaving


cdef inline vec gather_gap(Column* column, vec score, vec across) noexcept nogil:
    """Return `leaving` one row further down, where the next column has this score."""
    cdef vec opened = vsub(vmax(vadd(column.next_diagonal, score), across), column.next_opening)
    return vmax(opened, vsub(column.leaving, column.next_extension))


cdef inline void sweep(
    bint local, bint traced, Column* column, vec* cells, Py_ssize_t first, Py_ssize_t last,
    const vec* scores, const vec* next_scores, uint8_t* trace,
) noexcept nogil:
    """Move one column on. For each row, `cells` has its best score and the next ACROSS score."""
    cdef vec pair, across, not_down, best, bits, new_across, old_across, new_down, old_down
    cdef vec down = column.down, row = vsplat(first)
    cdef Py_ssize_t i
    for i in range(first, last):
        pair = vadd(column.diagonal, scores[i])
        column.diagonal = cells[2 * i]
        across = cells[2 * i + 1]
        not_down = vmax(pair, across)
        best = vmax(not_down, down)
        new_across = vsub(vmax(pair, down), column.across_opening)
        old_across = vsub(across, column.across_extension)
        new_down = vsub(not_down, column.down_opening)
        old_down = vsub(down, column.down_extension)
        if local:
            best = vmax(best, column.zero)
            column.top_row = vchoose(best, column.top, row, column.top_row)
            column.top = vmax(column.top, best)
            row = vadd(row, vsplat(1))
        if traced:
            if local:  # On a tie, a local gap opens and any other extends, as in EMBOSS.
                bits = vsplat(ACROSS_OPENS | DOWN_OPENS)
                bits = vadd_if(old_across, new_across, bits, -ACROSS_OPENS)
                bits = vadd_if(old_down, new_down, bits, -DOWN_OPENS)
            else:
                bits = vadd_if(new_across, old_across, vsplat(0), ACROSS_OPENS)
                bits = vadd_if(new_down, old_down, bits, DOWN_OPENS)
            bits = vadd_if(across, pair, bits, ACROSS_BEATS_PAIR)
            bits = vadd_if(down, pair, bits, DOWN_BEATS_PAIR)
            bits = vadd_if(down, not_down, bits, DOWN_BEATS_BOTH)
            vstore_bytes(trace + i * LANES, bits)
        across = vmax(new_across, old_across)
        cells[2 * i], cells[2 * i + 1] = best, across
        down = vmax(new_down, old_down)
        column.leaving = gather_gap(column, next_scores[i], across)
        column.next_diagonal = best
    column.down = down


@cython.final
cdef class StripedBlock:
    """One block of the matrix of a pair, whose sequences are given as rows of `table`.

    `block` is a `core.align.stripes.Block`. `progress` is the pair's `Path` and then its `Walker`,
    which go from block to block. Lane k holds the k-th stripe of rows, so a vector is one row from
    each stripe.
    """

    cdef Rules rules
    cdef const int64_t[:, ::1] table
    cdef const uint8_t[::1] query, target
    cdef int64_t[::1] progress
    cdef Path* path
    cdef Walker* walker
    cdef int64_t top, bottom, first, last, base, above
    cdef int64_t corner  # the score in row `top` of column `first`
    cdef Py_ssize_t stripe
    cdef int64_t[TABLE] slots  # where the profile has each letter of the target, or -1
    cdef uint8_t* memory  # one piece for the next three
    cdef vec* scores
    cdef vec* cells
    cdef int64_t* row_offsets

    def __cinit__(self, query, target, table, costs, int mode, progress, block):
        self.query, self.target, self.table, self.progress = query, target, table, progress
        self.rules = rules_of(self.table, costs, mode)
        self.path = <Path*>&self.progress[0]
        self.walker = <Walker*>(self.path + 1)
        cdef bytes entrance
        self.top, self.bottom, self.first, self.last, self.base, self.above, entrance = block[:7]
        cdef Py_ssize_t j, letters = 0, rows = self.bottom - self.top
        for j in range(TABLE):
            self.slots[j] = -1
        for j in range(self.first, self.last):
            if self.slots[self.target[j]] < 0:
                self.slots[self.target[j]] = letters
                letters += 1
        self.stripe = (rows + LANES - 1) // LANES
        cdef Py_ssize_t vectors = (letters + 2) * self.stripe + 1
        self.memory = <uint8_t*>PyMem_Malloc(vectors * VECTOR_BYTES + 8 * rows)
        if not self.memory:
            raise MemoryError
        self.scores = aligned(self.memory)
        self.cells = self.scores + letters * self.stripe
        self.row_offsets = <int64_t*>(self.cells + 2 * self.stripe)
        cdef const int64_t* known = <const int64_t*><char*>entrance if entrance else NULL
        with nogil:
            self.make_profile()
            self.enter(known)

    def __dealloc__(self):
        PyMem_Free(self.memory)

    cdef void make_profile(self) noexcept nogil:
        """Build the striped query profile. Rows past the end score 0, so they never come first."""
        cdef Py_ssize_t i, k, row, letter, stripe = self.stripe, rows = self.bottom - self.top
        cdef lane* codes = <lane*>self.cells  # not yet in use
        cdef lane[TABLE] against
        for k in range(LANES):
            for i in range(stripe):
                row = k * stripe + i
                codes[i * LANES + k] = self.query[self.top + row] if row < rows else TABLE - 1
                if row < rows:
                    self.row_offsets[row] = i * LANES + k
        for letter in range(TABLE):
            if self.slots[letter] < 0:
                continue
            for i in range(TABLE):  # No matrix has a letter for the last row, which is 0.
                against[i] = self.table[i, letter]
            for i in range(stripe):
                self.scores[self.slots[letter] * stripe + i] = vlookup(against, self.cells[i])

    cdef void enter(self, const int64_t* known) noexcept nogil:
        """Lay out the block's first column, which is `known` from row `top`, or else column 0."""
        cdef Py_ssize_t i, k, row, stripe = self.stripe, rows = self.bottom - self.top
        cdef lane* cells = <lane*>self.cells
        cdef int64_t best, across, base = self.base
        for k in range(LANES):
            for i in range(stripe):
                row = min(k * stripe + i + 1, rows)
                if known:
                    best, across = known[2 * row], known[2 * row + 1]
                else:
                    best = left_edge(&self.rules, row)
                    across = best - (self.rules.opening if row < rows else self.rules.end_opening)
                cells[2 * i * LANES + k] = best - base
                cells[(2 * i + 1) * LANES + k] = across - base
        self.corner = known[0] if known else 0

    @property
    def trace_bytes(self):
        """The size of the `trace` that `fill` needs."""
        return (self.last - self.first) * self.stripe * LANES

    def fill(self, bint seeks_end, uint8_t[::1] trace=None):
        """Move to the block's last column. With `seeks_end`, note where the best path ends."""
        cdef uint8_t* bits = NULL if trace is None else &trace[0]
        with nogil:
            if seeks_end and self.first == 0:
                begin(&self.rules, self.path, self.query.shape[0])
            # Constant arguments give the compiler four loops with no branches in them.
            if self.rules.mode == LOCAL and bits:
                fill_as(self, True, True, seeks_end, bits)
            elif self.rules.mode == LOCAL:
                fill_as(self, True, False, seeks_end, NULL)
            elif bits:
                fill_as(self, False, True, seeks_end, bits)
            else:
                fill_as(self, False, False, seeks_end, NULL)
            if seeks_end:
                self.walker[0] = Walker(PAIR, self.path.score)

    def last_column(self):
        """Return the cells that `fill` has left, from row `top`, in the layout of `Column`."""
        cdef Py_ssize_t row, at, rows = self.bottom - self.top
        cdef bytes made = PyBytes_FromStringAndSize(NULL, 16 * (rows + 1))
        cdef int64_t* out = <int64_t*><char*>made
        cdef const lane* cells = <const lane*>self.cells
        cdef int64_t base = self.base
        with nogil:
            out[0] = out[1] = self.edge(self.last)
            for row in range(1, rows + 1):
                at = self.place_of(row)
                out[2 * row], out[2 * row + 1] = cells[at] + base, cells[at + LANES] + base
        return made

    def walk(self, const uint8_t[::1] trace, uint8_t[::1] operations):
        """Trace back to the block's first column. `operations` fills from its end."""
        with nogil:
            walk(
                &self.rules, self.path, self.walker, &self.query[0], &self.target[0], &trace[0],
                self.top, self.first, self.stripe * LANES, self.row_offsets, False,
                &operations[0] + operations.shape[0],
            )

    cdef inline int64_t edge(self, Py_ssize_t j) noexcept nogil:
        """Return the score in row `top`."""
        if self.top == 0:
            return top_edge(&self.rules, j)
        return self.corner if j == self.first else self.above

    cdef inline const vec* scores_in(self, Py_ssize_t j) noexcept nogil:
        return self.scores + self.slots[self.target[min(j, self.last) - 1]] * self.stripe

    cdef inline Py_ssize_t place_of(self, Py_ssize_t row) noexcept nogil:
        """Return where `cells` has the best score of this row, counted from `top`."""
        cdef size_t offset = self.row_offsets[row - 1]
        return 2 * offset - offset % LANES

    cdef inline int64_t best_in_row(self, Py_ssize_t row) noexcept nogil:
        return (<lane*>self.cells)[self.place_of(row - self.top)] + self.base

    cdef inline void look_for_end(self, Py_ssize_t j, vec tops, vec top_rows) noexcept nogil:
        cdef Py_ssize_t i, k, rows = self.query.shape[0], columns = self.target.shape[0]
        cdef int64_t score, highest = <int64_t>(<uint64_t>-1 >> (65 - LANE_BITS))
        if self.rules.mode == LOCAL:
            score = min(max(self.path.score - 1 - self.base, -highest), highest)
            for k in range(LANES if vany_greater(tops, vsplat(score)) else 0):
                i = self.top + k * self.stripe + (<lane*>&top_rows)[k] + 1
                if i <= self.bottom:
                    offer_local(self.path, (<lane*>&tops)[k] + self.base, i, j)
        elif self.bottom == rows:
            offer_last_row(&self.rules, self.path, self.best_in_row(rows), rows, j, columns)
        if j == columns and self.rules.mode == OVERLAP:
            for i in range(self.top + 1 if self.top else 0, min(self.bottom + 1, rows)):
                score = self.best_in_row(i) if i else 0
                if score > self.path.score:
                    end_at(self.path, score, i, j)


cdef inline void fill_as(
    StripedBlock block, bint local, bint traced, bint seeks_end, uint8_t* trace
) noexcept nogil:
    """Sweep every column of the block. Gaps in the matrix's last row and column are end gaps."""
    cdef Rules rules = block.rules
    cdef Py_ssize_t i, j, k, stripe = block.stripe, columns = block.target.shape[0]
    cdef Py_ssize_t foot = block.row_offsets[block.bottom - block.top - 1]
    cdef bint has_end_row = block.bottom == block.query.shape[0] and (
        rules.end_opening != rules.opening or rules.end_extension != rules.extension
    )
    cdef int64_t opening, extension, base = block.base
    cdef int64_t lowest = <int64_t>(<uint64_t>-1 << (LANE_BITS - 1))
    cdef vec* cells = block.cells
    cdef const vec* scores = block.scores_in(block.first + 1)
    cdef const vec* following
    cdef vec ramp, inner_ramp, end_ramp, end_openings, end_extensions, opened
    cdef Column column
    for k in range(LANES):
        (<lane*>&inner_ramp)[k] = k * stripe * rules.extension
        (<lane*>&end_ramp)[k] = k * stripe * rules.end_extension
        (<lane*>&end_openings)[k] = rules.end_opening if k == foot % LANES else rules.opening
        (<lane*>&end_extensions)[k] = rules.end_extension if k == foot % LANES else rules.extension
    column.zero = vsplat(max(-base, lowest))
    column.across_opening, column.across_extension = vsplat(rules.opening), vsplat(rules.extension)
    start_gathering(&column, &rules, block.first + 1 == columns, scores)
    for i in range(stripe):
        column.leaving = gather_gap(&column, scores[i], cells[2 * i + 1])
        column.next_diagonal = cells[2 * i]
    for j in range(block.first + 1, block.last + 1):
        opening = rules.end_opening if j == columns else rules.opening
        extension = rules.end_extension if j == columns else rules.extension
        ramp = end_ramp if j == columns else inner_ramp
        column.down_opening, column.down_extension = column.next_opening, column.next_extension
        column.diagonal = vshift_in(column.next_diagonal, block.edge(j - 1) - base)
        opened = vmax(vadd(column.diagonal, scores[0]), cells[1])
        opened = vsub(opened, vsplat(opening + (stripe - 1) * extension))
        # What enters each stripe from the one above; then, along the ramp, from any above.
        column.down = vshift_in(
            vmax(column.leaving, opened),
            block.edge(j) - base - (dearest_gap(&rules) if block.top else opening),
        )
        column.down = vsub(vrunning_max(vadd(column.down, ramp)), ramp)
        column.top, column.top_row = column.zero, vsplat(0)
        following = block.scores_in(j + 1)
        start_gathering(&column, &rules, j + 1 == columns, following)
        if has_end_row:
            i = foot // LANES
            sweep(local, traced, &column, cells, 0, i, scores, following, trace)
            column.across_opening, column.across_extension = end_openings, end_extensions
            sweep(local, traced, &column, cells, i, i + 1, scores, following, trace)
            column.across_opening = vsplat(rules.opening)
            column.across_extension = vsplat(rules.extension)
            sweep(local, traced, &column, cells, i + 1, stripe, scores, following, trace)
        else:
            sweep(local, traced, &column, cells, 0, stripe, scores, following, trace)
        if seeks_end:
            block.look_for_end(j, column.top, column.top_row)
        if traced:
            trace += stripe * LANES
        scores = following


cdef inline void start_gathering(
    Column* column, const Rules* rules, bint at_end, const vec* scores
) noexcept nogil:
    """Prepare `gather_gap` for a column with these scores, which may be the matrix's last.

    The pair in each stripe's first row is not known yet, so it is given the lowest score.
    """
    cdef vec lowest = vsplat(<int64_t>(<uint64_t>-1 << (LANE_BITS - 1)))
    column.next_opening = vsplat(rules.end_opening if at_end else rules.opening)
    column.next_extension = vsplat(rules.end_extension if at_end else rules.extension)
    column.next_diagonal = vsub(lowest, scores[0])
    column.leaving = vadd(lowest, column.next_extension)
