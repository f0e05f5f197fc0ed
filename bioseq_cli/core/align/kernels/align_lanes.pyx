"""Gotoh's algorithm for one query, with a target in each vector lane (inter-sequence SIMD).

It is for ordinary costs: end gaps have none of their own, and opening costs at least as much as
extending (for a local traceback, more). Then a gap may as well open from the best of a cell's three
scores, and four bits are enough for its traceback.

Bytes are too narrow for most scores, but not for their differences. So outside local mode, 8-bit
lanes hold each score relative to the cell before on the diagonal.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memset

import numpy as np

from .align_rules cimport (
    ACROSS_BEATS_PAIR,
    ACROSS_OPENS,
    DOWN_BEATS_BOTH,
    DOWN_OPENS,
    GLOBAL,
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
    vchoose,
    vec,
    vlookup,
    vmax,
    vsplat,
    vsub,
)

LANE_COUNT = LANES

cdef enum:
    TOO_HIGH = -1  # No local score is negative.
    PACKED = LANE_BITS // 4  # the rows whose traceback shares a lane
    WIDE = 4  # the columns of local scores that one sweep can take
    AHEAD = 64  # the columns whose letters are gathered at once

ctypedef struct Group:  # longest first, so the targets that have not ended are the first `active`
    Path* paths[LANES]
    const uint8_t* targets[LANES]
    int64_t[LANES] lengths
    int64_t[LANES] last_row  # the score at the foot of the column
    int64_t[LANES] best, best_row, best_column  # where the path ends, if not in the last column
    Py_ssize_t active


ctypedef struct Column:  # what a sweep carries down a column
    vec diagonal  # if relative: the step from the last column to this, in the row above
    vec down, opening, extension, zero
    vec top, top_row, row  # the best local score of each lane, and its first row


cdef inline vec step(
    bint local, bint traced, Column* column, vec* cell, vec score, vec bits, int shift
) noexcept nogil:
    """Move one row on. `cell` has the row's best score, and then its next ACROSS score."""
    cdef bint relative = LANE_BITS == 8 and not local
    cdef vec left = cell[0], across = cell[1], down = column.down
    cdef vec pair = score if relative else vadd(column.diagonal, score)
    cdef vec not_down = vmax(pair, across)
    cdef vec floored = vmax(not_down, column.zero) if local else not_down
    cdef vec best = vmax(floored, down)
    # A gap right after another scores the same in either order, so for the score alone ACROSS
    # need not follow DOWN, and a row need not wait for the one above.
    cdef vec opened = vsub(floored if local and not traced else best, column.opening)
    cdef vec old_across = vsub(across, column.extension), old_down = vsub(down, column.extension)
    if traced:
        bits = vadd_if(across, pair, bits, <int64_t>ACROSS_BEATS_PAIR << shift)
        bits = vadd_if(down, not_down, bits, <int64_t>DOWN_BEATS_BOTH << shift)
    if traced and local:  # On a tie, a local gap opens and any other extends, as in EMBOSS.
        bits = vadd_if(old_across, opened, bits, -(<int64_t>ACROSS_OPENS << shift))
        bits = vadd_if(old_down, opened, bits, -(<int64_t>DOWN_OPENS << shift))
        column.top_row = vchoose(best, column.top, column.row, column.top_row)
        column.row = vadd(column.row, vsplat(1))
    elif traced:
        bits = vadd_if(opened, old_across, bits, <int64_t>ACROSS_OPENS << shift)
        bits = vadd_if(opened, old_down, bits, <int64_t>DOWN_OPENS << shift)
    if local:
        column.top = vmax(column.top, best)
    across, down = vmax(opened, old_across), vmax(opened, old_down)
    if relative:
        cell[0], cell[1] = vsub(best, column.diagonal), vsub(across, column.diagonal)
        column.diagonal, column.down = vsub(best, left), vsub(down, left)
    else:
        cell[0], cell[1] = best, across
        column.diagonal, column.down = left, down
    return bits


cdef inline void sweep(
    bint local, bint traced, Column* carried, vec* cells, Py_ssize_t rows, const vec* scores,
    const int32_t* index, vec* trace,
) noexcept nogil:
    """Move one column on. Constant flags give the compiler loops with no branches in them."""
    cdef Column column = carried[0]
    cdef vec bits, unset = vsplat(<lane>(0x11111111LL * (ACROSS_OPENS | DOWN_OPENS) * local))
    cdef Py_ssize_t block, i, k
    for block in range(rows // PACKED):
        bits = unset
        for k in range(PACKED):
            i = block * PACKED + k
            bits = step(local, traced, &column, cells + 2 * i, scores[index[i]], bits, 4 * k)
        if traced:
            trace[block] = bits
    bits = unset
    for k in range(rows % PACKED):
        i = rows - rows % PACKED + k
        bits = step(local, traced, &column, cells + 2 * i, scores[index[i]], bits, 4 * k)
        if traced:
            trace[rows // PACKED] = bits
    carried[0] = column


cdef inline void sweep_wide(
    Column* carried, vec* cells, Py_ssize_t rows, const vec* scores, const int32_t* index
) noexcept nogil:
    """Move local scores WIDE columns on, which loads and stores each cell only once."""
    cdef Column column = carried[0]
    cdef vec[WIDE] diagonal, down
    cdef vec[2] cell
    cdef Py_ssize_t i, k
    for k in range(WIDE):
        diagonal[k], down[k] = column.diagonal, column.down
    for i in range(rows):
        cell[0], cell[1] = cells[2 * i], cells[2 * i + 1]
        for k in range(WIDE):
            column.diagonal, column.down = diagonal[k], down[k]
            step(True, False, &column, cell, scores[k * TABLE + index[i]], column.zero, 0)
            diagonal[k], down[k] = column.diagonal, column.down
        cells[2 * i], cells[2 * i + 1] = cell[0], cell[1]
    carried.top = column.top


cdef class ManyTargets:
    """Aligns one query with up to `LANE_COUNT` targets at once, given as rows of `table`.

    In 8-bit lanes, local mode finds scores alone, and gives -1 for one that does not fit.
    """

    cdef Rules rules
    cdef object table
    cdef const uint8_t[::1] query, letters
    cdef const int32_t[::1] score_index
    cdef const int64_t[::1] row_offsets
    cdef Py_ssize_t column_vectors
    cdef uint8_t[::1] memory
    cdef vec* scores
    cdef vec* ahead
    cdef vec* cells
    cdef lane[TABLE][TABLE] narrow_table
    cdef int64_t zero, highest  # how a local score of 0 is held, and the most that is safe

    def __init__(self, query, table, costs, int mode):
        self.query, self.table, self.rules = query, table, rules_of(table, costs, mode)
        self.letters = np.flatnonzero(np.bincount(query)).astype(np.uint8)
        self.score_index = query.astype(np.int32)
        block, row = np.divmod(np.arange(len(query)), PACKED)
        byte = (row if np.little_endian else PACKED - 1 - row) // 2
        self.row_offsets = block * VECTOR_BYTES + byte
        self.column_vectors = (len(query) + PACKED - 1) // PACKED
        self.memory = np.zeros((WIDE * TABLE + AHEAD + 2 * len(query) + 1) * VECTOR_BYTES, "B")
        self.scores = aligned(&self.memory[0])
        self.ahead = self.scores + WIDE * TABLE
        self.cells = self.ahead + AHEAD
        cdef int i, j
        cdef int64_t score, least = 0, most = 0
        for i in self.letters:
            for j in range(TABLE):
                self.narrow_table[i][j] = score = self.rules.table[i * TABLE + j]
                least, most = min(least, score), max(most, score)
        if LANE_BITS == 8:
            self.zero = -128 + max(-least, self.rules.opening + self.rules.extension)
            self.highest = 127 - most

    def trace_bytes(self, Py_ssize_t columns):
        """Return the size of the `trace` that `align` needs for targets of this length."""
        return (columns * self.column_vectors + 1) * VECTOR_BYTES

    def align(
        self, const uint8_t[::1] targets, const int64_t[::1] starts, const int64_t[::1] lengths,
        const int64_t[::1] chosen, int64_t[:, ::1] results, uint8_t[::1] trace=None,
        uint8_t[::1] operations=None, const int64_t[::1] ends=None,
    ):
        """Align the `chosen` targets, which come longest first.

        Target t fills results[t], and if there is a `trace`, the edit operations before ends[t].
        """
        cdef Group group
        cdef Walker walker
        cdef Py_ssize_t k, rows = self.query.shape[0], used = chosen.shape[0]
        cdef bint traced = trace is not None
        cdef vec* bits = aligned(&trace[0]) if traced else NULL
        cdef const Rules* rules = &self.rules
        with nogil:
            memset(&group, 0, sizeof(Group))
            group.active = used
            for k in range(used):
                group.paths[k] = <Path*>&results[chosen[k], 0]
                group.targets[k], group.lengths[k] = &targets[starts[chosen[k]]], lengths[chosen[k]]
                group.last_row[k] = left_edge(rules, rows)
                begin(rules, group.paths[k], rows)
                group.best[k], group.best_row[k] = group.paths[k].score, group.paths[k].row
            if rules.mode == LOCAL and not traced:
                self.local_scores(&group)
            else:
                self.fill(&group, bits)
            for k in range(used if traced else 0):
                walker = Walker(PAIR, group.paths[k].score)
                walk(
                    rules, group.paths[k], &walker, &self.query[0], group.targets[k],
                    <uint8_t*>bits + k * sizeof(lane), 0, self.column_vectors * VECTOR_BYTES,
                    &self.row_offsets[0], True, &operations[0] + ends[chosen[k]],
                )

    cdef void look_up_scores(self, Group* group, Py_ssize_t j, vec* scores) noexcept nogil:
        """For each letter of the query, its scores in column j. Ended lanes run on, unheeded."""
        cdef Py_ssize_t i, k, place = (j - 1) % AHEAD
        cdef lane* ahead = <lane*>self.ahead
        cdef const uint8_t* letters
        for k in range(0 if place else group.active):
            letters = group.targets[k] + j - 1
            for i in range(min(<int64_t>AHEAD, group.lengths[k] - j + 1)):
                ahead[i * LANES + k] = letters[i]
        for i in range(self.letters.shape[0]):
            k = self.letters[i]
            scores[k] = vlookup(self.narrow_table[k], self.ahead[place])

    cdef void local_scores(self, Group* group) noexcept nogil:
        """Find the Smith-Waterman score of each lane, with no traceback and no end point."""
        cdef const int32_t* index = &self.score_index[0]
        cdef Py_ssize_t i, width, j = 0, rows = self.query.shape[0]
        cdef vec zero = vsplat(self.zero), opened = vsplat(self.zero - self.rules.opening)
        cdef int64_t top
        cdef Column column
        for i in range(rows):
            self.cells[2 * i], self.cells[2 * i + 1] = zero, opened
        column.opening, column.extension = vsplat(self.rules.opening), vsplat(self.rules.extension)
        column.top = column.zero = zero
        while group.active:
            width = WIDE if j + WIDE <= group.lengths[group.active - 1] else 1
            for i in range(width):
                j += 1
                self.look_up_scores(group, j, self.scores + i * TABLE)
            column.diagonal, column.down = zero, opened
            if width == WIDE:
                sweep_wide(&column, self.cells, rows, self.scores, index)
            else:
                sweep(True, False, &column, self.cells, rows, self.scores, index, NULL)
            while group.active and group.lengths[group.active - 1] == j:
                group.active -= 1
                top = (<lane*>&column.top)[group.active]
                # A lane passes `highest` before it can wrap, and its top never falls again.
                if LANE_BITS == 8 and top > self.highest:
                    group.paths[group.active].score = TOO_HIGH
                else:
                    group.paths[group.active].score = top - self.zero

    cdef void fill(self, Group* group, vec* trace) noexcept nogil:
        """Fill the matrices a column at a time, and keep the traceback if `trace` is not NULL."""
        cdef const Rules* rules = &self.rules
        cdef const int32_t* index = &self.score_index[0]
        cdef Py_ssize_t i, j, rows = self.query.shape[0]
        cdef int64_t before, above
        cdef Column column
        for i in range(rows):
            before = left_edge(rules, i + 1) - (left_edge(rules, i) if LANE_BITS == 8 else 0)
            self.cells[2 * i] = vsplat(before)
            self.cells[2 * i + 1] = vsplat(before - rules.opening)
        column.opening, column.extension = vsplat(rules.opening), vsplat(rules.extension)
        for j in range(1, group.lengths[0] + 1):
            self.look_up_scores(group, j, self.scores)
            before, above = top_edge(rules, j - 1), top_edge(rules, j)
            if LANE_BITS == 8:
                before = above = above - before
            column.diagonal, column.down = vsplat(before), vsplat(above - rules.opening)
            column.zero = column.top = column.top_row = column.row = vsplat(0)
            if not trace:
                sweep(False, False, &column, self.cells, rows, self.scores, index, NULL)
            elif rules.mode == LOCAL:
                sweep(True, True, &column, self.cells, rows, self.scores, index, trace)
            else:
                sweep(False, True, &column, self.cells, rows, self.scores, index, trace)
            if trace:
                trace += self.column_vectors
            self.close_column(group, &column, j)
            while group.active and group.lengths[group.active - 1] == j:
                group.active -= 1
                self.close_lane(group, group.active)

    cdef void close_column(self, Group* group, Column* column, Py_ssize_t j) noexcept nogil:
        """`offer_local` or `offer_last_row` in every lane, in loops that compilers vectorise."""
        cdef Py_ssize_t k, rows = self.query.shape[0]
        cdef vec tops = column.top, top_rows = column.top_row
        cdef vec feet = column.diagonal if LANE_BITS == 8 else self.cells[2 * rows - 2]
        cdef int64_t score, row
        cdef bint better
        if self.rules.mode == LOCAL:
            for k in range(LANES):
                score, row = (<lane*>&tops)[k], (<lane*>&top_rows)[k] + 1
                better = score + (row < group.best_row[k]) > group.best[k]
                group.best[k] = score if better else group.best[k]
                group.best_row[k] = row if better else group.best_row[k]
                group.best_column[k] = j if better else group.best_column[k]
            return
        for k in range(LANES):
            score = (<lane*>&feet)[k] + (group.last_row[k] if LANE_BITS == 8 else 0)
            group.best_column[k] = j if score > group.best[k] else group.best_column[k]
            group.best[k], group.last_row[k] = max(score, group.best[k]), score

    cdef void close_lane(self, Group* group, Py_ssize_t k) noexcept nogil:
        """Choose where the path ends in lane k, whose target has no more letters."""
        cdef Py_ssize_t i, rows = self.query.shape[0], columns = group.lengths[k]
        cdef Path* path = group.paths[k]
        cdef int64_t score = 0
        if self.rules.mode != GLOBAL:
            end_at(path, group.best[k], group.best_row[k], group.best_column[k])
        if self.rules.mode != LOCAL:
            offer_last_row(&self.rules, path, group.last_row[k], rows, columns, columns)
        for i in range(rows if self.rules.mode == OVERLAP else 0):
            if score > path.score:
                end_at(path, score, i, columns)
            score = (<lane*>&self.cells[2 * i])[k] + (score if LANE_BITS == 8 else 0)
