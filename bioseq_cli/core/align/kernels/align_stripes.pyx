"""Gotoh's algorithm for one pair, with the query striped across the vector lanes.

The layout is that of Farrar (2007). In place of his lazy loop, a prefix scan carries the vertical
gaps from stripe to stripe, so each column takes two passes whatever the scores.
"""

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy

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
    VECTOR_BYTES,
    aligned,
    lane,
    vadd,
    vadd_if,
    vany_greater,
    vchoose,
    vec,
    vmax,
    vshift_in,
    vsplat,
    vstore_bytes,
    vsub,
)

ctypedef struct Column:  # what a sweep carries down a column
    vec diagonal, down
    vec down_opening, down_extension, across_opening, across_extension
    vec top, top_row  # the best local score of each lane, and its first row


cdef inline void sweep_as(
    bint local, bint traced, Column* column, vec* cells, Py_ssize_t first, Py_ssize_t last,
    const vec* scores, uint8_t* trace,
) noexcept nogil:
    """Move one column on. For each row, `cells` has its best score and the next ACROSS score."""
    cdef vec down_opening = column.down_opening, down_extension = column.down_extension
    cdef vec across_opening = column.across_opening, across_extension = column.across_extension
    cdef vec diagonal = column.diagonal, down = column.down
    cdef vec zero = vsplat(0), top = column.top, top_row = column.top_row, row = vsplat(first)
    cdef vec pair, across, not_down, best, bits, new_across, old_across, new_down, old_down
    cdef Py_ssize_t i
    for i in range(first, last):
        pair = vadd(diagonal, scores[i])
        diagonal = cells[2 * i]
        across = cells[2 * i + 1]
        not_down = vmax(pair, across)
        best = vmax(not_down, down)
        new_across = vsub(vmax(pair, down), across_opening)
        old_across = vsub(across, across_extension)
        new_down = vsub(not_down, down_opening)
        old_down = vsub(down, down_extension)
        if local:
            best = vmax(best, zero)
            top_row = vchoose(best, top, row, top_row)
            top = vmax(top, best)
            row = vadd(row, vsplat(1))
        if traced:
            if local:  # On a tie, a local gap opens and any other extends, as in EMBOSS.
                bits = vsplat(ACROSS_OPENS | DOWN_OPENS)
                bits = vadd_if(old_across, new_across, bits, -ACROSS_OPENS)
                bits = vadd_if(old_down, new_down, bits, -DOWN_OPENS)
            else:
                bits = vadd_if(new_across, old_across, zero, ACROSS_OPENS)
                bits = vadd_if(new_down, old_down, bits, DOWN_OPENS)
            bits = vadd_if(across, pair, bits, ACROSS_BEATS_PAIR)
            bits = vadd_if(down, pair, bits, DOWN_BEATS_PAIR)
            bits = vadd_if(down, not_down, bits, DOWN_BEATS_BOTH)
            vstore_bytes(trace + i * LANES, bits)
        cells[2 * i] = best
        cells[2 * i + 1] = vmax(new_across, old_across)
        down = vmax(new_down, old_down)
    column.diagonal, column.down, column.top, column.top_row = diagonal, down, top, top_row


cdef void sweep_rows(
    bint local, Column* column, vec* cells, Py_ssize_t first, Py_ssize_t last, const vec* scores,
    uint8_t* trace,
) noexcept nogil:
    # Constant arguments give the compiler four loops with no branches in them.
    if local and trace:
        sweep_as(True, True, column, cells, first, last, scores, trace)
    elif local:
        sweep_as(True, False, column, cells, first, last, scores, NULL)
    elif trace:
        sweep_as(False, True, column, cells, first, last, scores, trace)
    else:
        sweep_as(False, False, column, cells, first, last, scores, NULL)


cdef void sweep(
    const Rules* rules, Column* column, vec* cells, Py_ssize_t rows, Py_ssize_t last_row,
    int last_lane, const vec* scores, uint8_t* trace,
) noexcept nogil:
    """A gap in the query's last row is an end gap. That row is in `last_lane`."""
    column.across_opening, column.across_extension = vsplat(rules.opening), vsplat(rules.extension)
    if rules.end_opening == rules.opening and rules.end_extension == rules.extension:
        sweep_rows(rules.mode == LOCAL, column, cells, 0, rows, scores, trace)
        return
    sweep_rows(False, column, cells, 0, last_row, scores, trace)
    (<lane*>&column.across_opening)[last_lane] = rules.end_opening
    (<lane*>&column.across_extension)[last_lane] = rules.end_extension
    sweep_rows(False, column, cells, last_row, last_row + 1, scores, trace)
    column.across_opening, column.across_extension = vsplat(rules.opening), vsplat(rules.extension)
    sweep_rows(False, column, cells, last_row + 1, rows, scores, trace)


cdef class OnePair:
    """The dynamic programming of one pair, whose sequences are given as rows of `table`.

    Lane k holds the k-th stripe of rows, so a vector is one row from each stripe.
    """

    cdef Rules rules
    cdef object table
    cdef const uint8_t[::1] query, target
    cdef Py_ssize_t stripe
    cdef uint8_t* memory  # one block for the next three: short pairs come by the million
    cdef vec* scores
    cdef vec* cells
    cdef int64_t* row_offsets
    cdef Path path
    cdef Walker walker
    cdef bint scored

    def __cinit__(self, query, target, table, costs, int mode):
        self.query, self.target, self.table = query, target, table
        self.rules = rules_of(table, costs, mode)
        cdef Py_ssize_t j, letters = 0, rows = self.query.shape[0]
        for j in range(self.target.shape[0]):
            letters = max(letters, self.target[j] + 1)
        self.stripe = (rows + LANES - 1) // LANES
        cdef Py_ssize_t vectors = (letters + 2) * self.stripe + 1
        self.memory = <uint8_t*>PyMem_Calloc(vectors * VECTOR_BYTES + 8 * rows, 1)
        if not self.memory:
            raise MemoryError
        self.scores = aligned(self.memory)
        self.cells = self.scores + letters * self.stripe
        self.row_offsets = <int64_t*>(self.cells + 2 * self.stripe)
        with nogil:
            self.lay_out(letters)

    def __dealloc__(self):
        PyMem_Free(self.memory)

    cdef void lay_out(self, Py_ssize_t letters) noexcept nogil:
        """Build the striped query profile, and column 0."""
        cdef Py_ssize_t i, k, letter, row, rows = self.query.shape[0], stripe = self.stripe
        cdef lane* scores = <lane*>self.scores
        cdef lane* cells = <lane*>self.cells
        cdef const int64_t* table_row
        for i in range(stripe):
            for k in range(LANES):
                row = k * stripe + i
                cells[2 * i * LANES + k] = left_edge(&self.rules, row + 1)
                cells[(2 * i + 1) * LANES + k] = cells[2 * i * LANES + k] - self.rules.opening
                if row >= rows:  # Rows past the end score 0, so they never come first.
                    continue
                self.row_offsets[row] = i * LANES + k
                table_row = self.rules.table + self.query[row] * TABLE
                for letter in range(letters):
                    scores[(letter * stripe + i) * LANES + k] = table_row[letter]
        i = 2 * self.row_offsets[rows - 1] - self.row_offsets[rows - 1] % LANES
        cells[i + LANES] = cells[i] - self.rules.end_opening
        begin(&self.rules, &self.path, rows)

    @property
    def column_bytes(self):
        return self.stripe * LANES

    @property
    def result(self):
        cdef Path path = self.path
        return path.score, path.row, path.column, path.end_row, path.end_column, path.length

    @property
    def pending(self):
        """The number of columns that the traceback may still need."""
        if not self.scored:
            return self.target.shape[0]
        if self.path.row == 0 or (self.rules.mode == LOCAL and self.walker.score_left == 0):
            return 0
        return self.path.column

    def save(self):
        """Return the current column as a checkpoint, for `restore`."""
        return (<char*>self.cells)[:2 * self.stripe * VECTOR_BYTES]

    def restore(self, bytes cells):
        memcpy(self.cells, <char*>cells, len(cells))

    def advance(self, Py_ssize_t first, Py_ssize_t last, uint8_t[::1] trace=None):
        """Move from column `first` to `last`. The first visit to each column looks for the end."""
        cdef uint8_t* bits = NULL if trace is None else &trace[0]
        cdef Py_ssize_t j
        with nogil:
            for j in range(first + 1, last + 1):
                self.step(j, bits)
                if bits:
                    bits += self.stripe * LANES

    def walk(self, Py_ssize_t first, const uint8_t[::1] trace, uint8_t[::1] operations):
        """Trace back to column `first`, where `trace` begins. `operations` fills from its end."""
        with nogil:
            walk(
                &self.rules, &self.path, &self.walker, &self.query[0], &self.target[0], &trace[0],
                first, self.stripe * LANES, self.row_offsets, False,
                &operations[0] + operations.shape[0],
            )

    cdef void step(self, Py_ssize_t j, uint8_t* trace) noexcept nogil:
        cdef const Rules* rules = &self.rules
        cdef Py_ssize_t i, k, stripe = self.stripe
        cdef vec* cells = self.cells
        cdef const vec* scores = self.scores + self.target[j - 1] * stripe
        cdef bint at_end = j == self.target.shape[0]
        cdef int64_t down_opening = rules.end_opening if at_end else rules.opening
        cdef int64_t down_extension = rules.end_extension if at_end else rules.extension
        cdef vec opening = vsplat(down_opening), extension = vsplat(down_extension)
        cdef vec leaving, last, opened
        cdef int64_t carried = top_edge(rules, j) - down_opening
        cdef Py_ssize_t last_row = self.query.shape[0] - 1
        cdef Column column
        column.down_opening, column.down_extension = opening, extension
        column.top = column.top_row = vsplat(0)
        column.diagonal = vshift_in(cells[2 * stripe - 2], top_edge(rules, j - 1))
        # First the best DOWN gap that opens in each stripe, then what reaches the next stripes.
        leaving = vsub(vmax(vadd(column.diagonal, scores[0]), cells[1]), opening)
        for i in range(1, stripe):
            opened = vsub(vmax(vadd(cells[2 * i - 2], scores[i]), cells[2 * i + 1]), opening)
            leaving = vmax(opened, vsub(leaving, extension))
        last = leaving
        for k in range(LANES):
            (<lane*>&column.down)[k] = carried
            carried = max(carried - stripe * down_extension, <int64_t>(<lane*>&last)[k])
        sweep(rules, &column, cells, stripe, last_row % stripe, last_row // stripe, scores, trace)
        if not self.scored:
            self.look_for_end(j, &column)

    cdef inline int64_t best_in_row(self, Py_ssize_t row) noexcept nogil:
        cdef int64_t offset = self.row_offsets[row - 1]
        return (<lane*>self.cells)[2 * offset - offset % LANES]

    cdef void look_for_end(self, Py_ssize_t j, Column* column) noexcept nogil:
        cdef Py_ssize_t i, k, rows = self.query.shape[0], columns = self.target.shape[0]
        cdef int64_t score
        if self.rules.mode == LOCAL:
            for k in range(LANES if vany_greater(column.top, vsplat(self.path.score - 1)) else 0):
                i = k * self.stripe + (<lane*>&column.top_row)[k] + 1
                offer_local(&self.path, (<lane*>&column.top)[k], i, j)
        else:
            offer_last_row(&self.rules, &self.path, self.best_in_row(rows), rows, j, columns)
        if j < columns:
            return
        if self.rules.mode == OVERLAP:
            for i in range(rows):
                score = self.best_in_row(i) if i else 0
                if score > self.path.score:
                    end_at(&self.path, score, i, j)
        self.scored = True
        self.walker = Walker(PAIR, self.path.score)
