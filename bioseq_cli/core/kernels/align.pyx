"""Affine-gap alignment in vectors: many targets across the lanes, or one pair in stripes.

The query runs down the rows and the target along the columns. A cell has three scores, by the last
move: PAIR, ACROSS (a gap in the query) and DOWN (a gap in the target). A gap opens only from the
other two, so scores are exact even when extending costs more than opening. Both shapes of work
go through `sweep` and `walk`, which is why they break ties alike.
"""

from libc.stdint cimport INT64_MIN, int32_t, int64_t, uint8_t

import numpy as np


cdef extern from "vector.h" nogil:
    ctypedef int64_t lane
    ctypedef struct vec:
        pass
    enum: LANES
    enum: VECTOR_BYTES
    vec vsplat(lane value)
    vec vadd(vec a, vec b)
    vec vsub(vec a, vec b)
    vec vmax(vec a, vec b)
    vec vchoose(vec a, vec b, vec yes, vec no)
    vec vlookup(const lane* table, vec index)
    vec vadd_if(vec a, vec b, vec sum, lane amount)
    void vstore_bytes(uint8_t* to, vec values)

LANE_COUNT = LANES

cdef enum:  # as core.align.scoring.Mode
    GLOBAL, OVERLAP, FIT, LOCAL

cdef enum:
    PAIR, ACROSS, DOWN

cdef enum:  # The traceback byte of a cell. The OPENS bits are about the move out of the cell.
    ACROSS_BEATS_PAIR = 1
    DOWN_BEATS_PAIR = 2
    DOWN_BEATS_ACROSS = 4
    ACROSS_OPENS = 8
    DOWN_OPENS = 16

cdef enum:
    TABLE = 64  # the side of the substitution table

ctypedef struct Rules:
    const int64_t* table
    int64_t opening, extension, end_opening, end_extension
    int mode

ctypedef struct Path:  # a row of the results: six int64
    int64_t score, row, column, end_row, end_column, moves

ctypedef struct Walker:
    int move
    int64_t score_left

ctypedef struct Column:  # what a sweep carries down a column
    vec diagonal, down
    vec down_opening, down_extension, across_opening, across_extension
    vec top, top_row  # the best local score of each lane, and its first row

# The best way into a cell, by the move out of it and its traceback byte.
cdef uint8_t[3][32] MOVE_INTO


cdef void fill_moves() noexcept:
    cdef int bits, gap
    for bits in range(32):
        gap = DOWN if bits & DOWN_BEATS_ACROSS else ACROSS
        MOVE_INTO[PAIR][bits] = gap if bits & (ACROSS_BEATS_PAIR | DOWN_BEATS_PAIR) else PAIR
        MOVE_INTO[ACROSS][bits] = ACROSS
        MOVE_INTO[DOWN][bits] = DOWN
        if bits & ACROSS_OPENS:
            MOVE_INTO[ACROSS][bits] = DOWN if bits & DOWN_BEATS_PAIR else PAIR
        if bits & DOWN_OPENS:
            MOVE_INTO[DOWN][bits] = ACROSS if bits & ACROSS_BEATS_PAIR else PAIR


fill_moves()


cdef object new_vectors(Py_ssize_t count):
    """Zeroed bytes for `count` vectors, aligned as vector loads need."""
    spare = np.zeros((count + 1) * VECTOR_BYTES, np.uint8)
    cdef uint8_t[::1] view = spare
    cdef Py_ssize_t skip = (VECTOR_BYTES - <size_t>&view[0] % VECTOR_BYTES) % VECTOR_BYTES
    return spare[skip:skip + count * VECTOR_BYTES]


cdef inline int64_t top_edge(const Rules* rules, int64_t column) noexcept nogil:
    if column == 0 or rules.mode != GLOBAL:
        return 0
    return -rules.end_opening - (column - 1) * rules.end_extension


cdef inline int64_t left_edge(const Rules* rules, int64_t row) noexcept nogil:
    if row == 0 or rules.mode == OVERLAP or rules.mode == LOCAL:
        return 0
    return -rules.end_opening - (row - 1) * rules.end_extension


cdef inline void sweep_as(
    bint local, bint traced, Column* column, vec* cells, Py_ssize_t first, Py_ssize_t last,
    const vec* scores, const int32_t* score_index, uint8_t* trace,
) noexcept nogil:
    """Move one column on. For each row, `cells` has its best score and the next ACROSS score."""
    cdef vec down_opening = column.down_opening, down_extension = column.down_extension
    cdef vec across_opening = column.across_opening, across_extension = column.across_extension
    cdef vec diagonal = column.diagonal, down = column.down
    cdef vec zero = vsplat(0), top = column.top, top_row = column.top_row, row = vsplat(first)
    cdef vec pair, across, not_down, best, bits, new_across, old_across, new_down, old_down
    cdef Py_ssize_t i
    for i in range(first, last):
        pair = vadd(diagonal, scores[score_index[i]])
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
            bits = vadd_if(down, across, bits, DOWN_BEATS_ACROSS)
            vstore_bytes(trace + i * LANES, bits)
        cells[2 * i] = best
        cells[2 * i + 1] = vmax(new_across, old_across)
        down = vmax(new_down, old_down)
    column.diagonal, column.down, column.top, column.top_row = diagonal, down, top, top_row


cdef void sweep_rows(
    bint local, Column* column, vec* cells, Py_ssize_t first, Py_ssize_t last, const vec* scores,
    const int32_t* index, uint8_t* trace,
) noexcept nogil:
    # Constant arguments give the compiler four loops with no branches in them.
    if local and trace:
        sweep_as(True, True, column, cells, first, last, scores, index, trace)
    elif local:
        sweep_as(True, False, column, cells, first, last, scores, index, NULL)
    elif trace:
        sweep_as(False, True, column, cells, first, last, scores, index, trace)
    else:
        sweep_as(False, False, column, cells, first, last, scores, index, NULL)


cdef void sweep(
    const Rules* rules, Column* column, vec* cells, Py_ssize_t rows, Py_ssize_t last_row,
    int last_lane, const vec* scores, const int32_t* index, uint8_t* trace,
) noexcept nogil:
    """A gap in the query's last row is an end gap. That row is in `last_lane`, or -1 for all."""
    cdef int k
    column.across_opening, column.across_extension = vsplat(rules.opening), vsplat(rules.extension)
    if rules.end_opening == rules.opening and rules.end_extension == rules.extension:
        sweep_rows(rules.mode == LOCAL, column, cells, 0, rows, scores, index, trace)
        return
    sweep_rows(False, column, cells, 0, last_row, scores, index, trace)
    for k in range(LANES):
        if last_lane in (k, -1):
            (<lane*>&column.across_opening)[k] = rules.end_opening
            (<lane*>&column.across_extension)[k] = rules.end_extension
    sweep_rows(False, column, cells, last_row, last_row + 1, scores, index, trace)
    column.across_opening, column.across_extension = vsplat(rules.opening), vsplat(rules.extension)
    sweep_rows(False, column, cells, last_row + 1, rows, scores, index, trace)


cdef void local_sweep(
    const Rules* rules, Column* column, vec* cells, Py_ssize_t rows, const vec* scores,
    const int32_t* index,
) noexcept nogil:
    """Only the best local score of a column. If opening costs at least as much as extending, a gap
    may as well open from the best of the three scores, which saves a third of the work."""
    cdef vec opening = vsplat(rules.opening), extension = vsplat(rules.extension), zero = vsplat(0)
    cdef vec diagonal = column.diagonal, down = column.down, top = column.top, best, opened
    cdef Py_ssize_t i
    for i in range(rows):
        best = vmax(vmax(vadd(diagonal, scores[index[i]]), cells[2 * i + 1]), zero)
        top = vmax(top, best)
        opened = vsub(best, opening)
        diagonal = cells[2 * i]
        # A gap right after another scores the same in either order, so ACROSS need not follow DOWN.
        cells[2 * i] = vmax(best, down)
        cells[2 * i + 1] = vmax(vsub(cells[2 * i + 1], extension), opened)
        down = vmax(vsub(down, extension), opened)
    column.diagonal, column.down, column.top = diagonal, down, top


cdef inline void end_at(Path* path, int64_t score, int64_t row, int64_t column) noexcept nogil:
    path.score = score
    path.row = path.end_row = row
    path.column = path.end_column = column


cdef inline void begin(const Rules* rules, Path* path, int64_t rows) noexcept nogil:
    """Start from the alignment that uses no letter of the target."""
    path.moves = 0
    if rules.mode == LOCAL:
        end_at(path, 0, 0, 0)
    else:
        end_at(path, INT64_MIN if rules.mode == GLOBAL else left_edge(rules, rows), rows, 0)


cdef inline void offer_local(Path* path, int64_t score, int64_t row, int64_t column) noexcept nogil:
    if score > path.score or (score == path.score and row < path.row):
        end_at(path, score, row, column)


cdef inline void offer_last_row(
    const Rules* rules, Path* path, int64_t score, int64_t rows, int64_t column, int64_t columns,
) noexcept nogil:
    if column == columns:
        if score >= path.score:
            end_at(path, score, rows, column)
    elif rules.mode != GLOBAL and score > path.score:
        end_at(path, score, rows, column)


cdef void walk(
    const Rules* rules, Path* path, Walker* walker, const uint8_t* query, const uint8_t* target,
    const uint8_t* trace, int64_t first_column, int64_t column_bytes, const int64_t* row_offsets,
    uint8_t* moves_end,
) noexcept nogil:
    """Follow the traceback left to `first_column`, writing the moves backwards from `moves_end`."""
    cdef int64_t row = path.row, column = path.column, moves = path.moves
    cdef int64_t left = walker.score_left
    cdef int move = walker.move
    cdef bint local = rules.mode == LOCAL
    cdef uint8_t bits
    while row > 0 and column > first_column and not (local and left == 0):
        bits = trace[(column - first_column - 1) * column_bytes + row_offsets[row - 1]]
        if local and move != PAIR:
            left += rules.extension if MOVE_INTO[move][bits] == move else rules.opening
        move = MOVE_INTO[move][bits]
        moves += 1
        if move == PAIR:
            row -= 1
            column -= 1
            left -= rules.table[query[row] * TABLE + target[column]]
            moves_end[-moves] = b"M"
        elif move == ACROSS:
            column -= 1
            moves_end[-moves] = b"D"
        else:
            row -= 1
            moves_end[-moves] = b"I"
    path.row, path.column, path.moves = row, column, moves
    walker.move, walker.score_left = move, left


cdef class Aligner:
    """What the two shapes of work share. Sequences are indices into the 64 x 64 `table`."""

    cdef Rules rules
    cdef const uint8_t[::1] query
    cdef const int64_t[:, ::1] table
    cdef const int32_t[::1] score_index
    cdef const int64_t[::1] row_offsets
    cdef uint8_t[::1] scores, cells

    def __init__(self, query, table, costs, int mode):
        self.query = query
        self.table = table
        self.rules = Rules(&self.table[0, 0], costs[0], costs[1], costs[2], costs[3], mode)


cdef class ManyTargets(Aligner):
    """One query against a target in each lane."""

    cdef const uint8_t[::1] letters
    cdef lane[TABLE][TABLE] narrow_table

    def __init__(self, query, table, costs, mode):
        super().__init__(query, table, costs, mode)
        self.letters = np.flatnonzero(np.bincount(query)).astype(np.uint8)
        self.score_index = query.astype(np.int32)
        self.row_offsets = np.arange(len(query)) * LANES
        self.scores = new_vectors(TABLE)
        self.cells = new_vectors(2 * len(query))
        cdef int i, j
        for i in range(TABLE):
            for j in range(TABLE):
                self.narrow_table[i][j] = self.table[i, j]

    def align(
        self, const uint8_t[::1] targets, const int64_t[::1] offsets, const int64_t[::1] chosen,
        uint8_t[::1] trace, int64_t[:, ::1] results, uint8_t[::1] moves, const int64_t[::1] ends,
    ):
        """Align the `chosen` targets. Target t fills results[t], and the moves before ends[t].

        With no `trace`, only the scores are found.
        """
        cdef Path* paths[LANES]
        cdef const uint8_t* target[LANES]
        cdef int64_t[LANES] length
        cdef Py_ssize_t k, used = chosen.shape[0]
        cdef Walker walker
        cdef bint traced = trace is not None
        with nogil:
            for k in range(used):
                paths[k] = <Path*>&results[chosen[k], 0]
                target[k] = &targets[offsets[chosen[k]]]
                length[k] = offsets[chosen[k] + 1] - offsets[chosen[k]]
            self.fill(paths, target, length, used, &trace[0] if traced else NULL)
            for k in range(used if traced else 0):
                walker = Walker(PAIR, paths[k].score)
                walk(
                    &self.rules, paths[k], &walker, &self.query[0], target[k], &trace[k], 0,
                    self.query.shape[0] * LANES, &self.row_offsets[0], &moves[0] + ends[chosen[k]],
                )

    cdef void open_column(
        self, Column* column, Py_ssize_t j, const uint8_t** target, int64_t* length, Py_ssize_t used
    ) noexcept nogil:
        cdef const Rules* rules = &self.rules
        cdef vec* scores = <vec*>&self.scores[0]
        cdef vec letters = vsplat(0)
        cdef Py_ssize_t i, k
        column.down_opening, column.down_extension = vsplat(rules.opening), vsplat(rules.extension)
        for k in range(used):  # A lane that has ended repeats its last letter, unheeded.
            (<lane*>&letters)[k] = target[k][min(j, length[k]) - 1]
            if j == length[k]:
                (<lane*>&column.down_opening)[k] = rules.end_opening
                (<lane*>&column.down_extension)[k] = rules.end_extension
        for i in range(self.letters.shape[0]):
            scores[self.letters[i]] = vlookup(self.narrow_table[self.letters[i]], letters)
        column.diagonal = vsplat(top_edge(rules, j - 1))
        column.down = vsub(vsplat(top_edge(rules, j)), column.down_opening)
        column.top = column.top_row = vsplat(0)

    cdef void close_column(
        self, Column* column, Py_ssize_t j, Path** paths, int64_t* length, Py_ssize_t used
    ) noexcept nogil:
        cdef const Rules* rules = &self.rules
        cdef vec* cells = <vec*>&self.cells[0]
        cdef Py_ssize_t i, k, rows = self.query.shape[0]
        cdef int64_t score
        for k in range(used):
            if j > length[k]:
                continue
            if rules.mode == LOCAL:
                offer_local(paths[k], (<lane*>&column.top)[k], (<lane*>&column.top_row)[k] + 1, j)
                continue
            offer_last_row(rules, paths[k], (<lane*>&cells[2 * rows - 2])[k], rows, j, length[k])
            if rules.mode == OVERLAP and j == length[k]:
                for i in range(rows):
                    score = (<lane*>&cells[2 * i - 2])[k] if i else 0
                    if score > paths[k].score:
                        end_at(paths[k], score, i, j)

    cdef void fill(
        self, Path** paths, const uint8_t** target, int64_t* length, Py_ssize_t used, uint8_t* trace
    ) noexcept nogil:
        cdef const Rules* rules = &self.rules
        cdef const int32_t* index = &self.score_index[0]
        cdef vec* cells = <vec*>&self.cells[0]
        cdef vec* scores = <vec*>&self.scores[0]
        cdef Py_ssize_t i, j, k, columns = 0, rows = self.query.shape[0]
        cdef Column column
        cdef bint quick = rules.mode == LOCAL and not trace and rules.opening >= rules.extension
        for k in range(used):
            columns = max(columns, length[k])
            begin(rules, paths[k], rows)
        for i in range(rows):
            cells[2 * i] = vsplat(left_edge(rules, i + 1))
            cells[2 * i + 1] = vsplat(left_edge(rules, i + 1) - rules.opening)
        cells[2 * rows - 1] = vsplat(left_edge(rules, rows) - rules.end_opening)
        for j in range(1, columns + 1):
            self.open_column(&column, j, target, length, used)
            if quick:
                local_sweep(rules, &column, cells, rows, scores, index)
            else:
                sweep(
                    rules, &column, cells, rows, rows - 1, -1, scores, index,
                    trace + (j - 1) * rows * LANES if trace else NULL,
                )
            self.close_column(&column, j, paths, length, used)


cdef class OnePair(Aligner):
    """One pair. Lane k holds the k-th stripe of rows, so a vector is one row from each stripe."""

    cdef const uint8_t[::1] target
    cdef Py_ssize_t stripe
    cdef Path path
    cdef Walker walker
    cdef bint scored

    def __init__(self, query, target, table, costs, mode):
        super().__init__(query, table, costs, mode)
        cdef Py_ssize_t i, k, letter, row, rows = len(query), stripe = (rows + LANES - 1) // LANES
        cdef Py_ssize_t letters = int(target.max()) + 1
        self.target = target
        self.stripe = stripe
        self.score_index = np.arange(stripe, dtype=np.int32)
        self.row_offsets = np.arange(rows) % stripe * LANES + np.arange(rows) // stripe
        self.scores = new_vectors(letters * stripe)
        self.cells = new_vectors(2 * stripe)
        cdef lane* scores = <lane*>&self.scores[0]
        cdef lane* cells = <lane*>&self.cells[0]
        with nogil:
            for letter in range(letters):  # Rows past the end score 0, so they never come first.
                for row in range(rows):
                    i = letter * stripe * LANES + self.row_offsets[row]
                    scores[i] = self.table[self.query[row], letter]
            for i in range(stripe):
                for k in range(LANES):
                    cells[2 * i * LANES + k] = left_edge(&self.rules, k * stripe + i + 1)
                    cells[(2 * i + 1) * LANES + k] = cells[2 * i * LANES + k] - self.rules.opening
        i = 2 * self.row_offsets[rows - 1] - self.row_offsets[rows - 1] % LANES
        cells[i + LANES] = cells[i] - self.rules.end_opening
        begin(&self.rules, &self.path, rows)

    @property
    def column_bytes(self):
        return self.stripe * LANES

    @property
    def result(self):
        cdef Path path = self.path
        return path.score, path.row, path.column, path.end_row, path.end_column, path.moves

    @property
    def pending(self):
        """How many columns the traceback may still need."""
        if not self.scored:
            return self.target.shape[0]
        if self.path.row == 0 or (self.rules.mode == LOCAL and self.walker.score_left == 0):
            return 0
        return self.path.column

    def save(self):
        return np.array(self.cells)

    def restore(self, const uint8_t[::1] cells):
        self.cells[:] = cells

    def advance(self, Py_ssize_t first, Py_ssize_t last, uint8_t[::1] trace=None):
        """Move from column `first` to `last`. The first visit to each column looks for the end."""
        cdef uint8_t* bits = NULL if trace is None else &trace[0]
        cdef Py_ssize_t j
        with nogil:
            for j in range(first + 1, last + 1):
                self.step(j, bits)
                if bits:
                    bits += self.stripe * LANES

    def walk(self, Py_ssize_t first, const uint8_t[::1] trace, uint8_t[::1] moves):
        """Trace back to column `first`, where `trace` begins. Moves fill `moves` from its end."""
        with nogil:
            walk(
                &self.rules, &self.path, &self.walker, &self.query[0], &self.target[0], &trace[0],
                first, self.stripe * LANES, &self.row_offsets[0], &moves[0] + moves.shape[0],
            )

    cdef void step(self, Py_ssize_t j, uint8_t* trace) noexcept nogil:
        cdef const Rules* rules = &self.rules
        cdef Py_ssize_t i, k, stripe = self.stripe
        cdef vec* cells = <vec*>&self.cells[0]
        cdef const vec* scores = <vec*>&self.scores[0] + self.target[j - 1] * stripe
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
        (<lane*>&column.diagonal)[0] = top_edge(rules, j - 1)
        for k in range(1, LANES):
            (<lane*>&column.diagonal)[k] = (<lane*>&cells[2 * stripe - 2])[k - 1]
        # First the best DOWN gap that opens in each stripe, then what reaches the next stripes.
        leaving = vsub(vmax(vadd(column.diagonal, scores[0]), cells[1]), opening)
        for i in range(1, stripe):
            opened = vsub(vmax(vadd(cells[2 * i - 2], scores[i]), cells[2 * i + 1]), opening)
            leaving = vmax(opened, vsub(leaving, extension))
        last = leaving
        for k in range(LANES):
            (<lane*>&column.down)[k] = carried
            carried = max(carried - stripe * down_extension, <int64_t>(<lane*>&last)[k])
        sweep(
            rules, &column, cells, stripe, last_row % stripe, last_row // stripe, scores,
            &self.score_index[0], trace,
        )
        if not self.scored:
            self.look_for_end(j, &column)

    cdef inline int64_t best_in_row(self, Py_ssize_t row) noexcept nogil:
        cdef int64_t offset = self.row_offsets[row - 1]
        return (<lane*>&self.cells[0])[2 * offset - offset % LANES]

    cdef void look_for_end(self, Py_ssize_t j, Column* column) noexcept nogil:
        cdef Py_ssize_t i, k, rows = self.query.shape[0], columns = self.target.shape[0]
        cdef int64_t score
        if self.rules.mode == LOCAL:
            for k in range(LANES):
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


cdef int64_t OUTSIDE = INT64_MIN // 4


cdef class Banded(Aligner):
    """One pair, on the diagonals from `low` to `high` alone, a cell at a time."""

    def align(
        self, const uint8_t[::1] target, int64_t low, int64_t high, uint8_t[::1] trace,
        uint8_t[::1] moves,
    ):
        cdef const Rules* rules = &self.rules
        cdef Py_ssize_t i, j, first, rows = self.query.shape[0], columns = target.shape[0]
        cdef int64_t[::1] bests = np.empty(rows + 1, np.int64), acrosses = np.empty_like(bests)
        cdef int64_t diagonal, down, across, pair, new_across, new_down
        cdef bint local = rules.mode == LOCAL, traced = moves is not None
        cdef Path path
        # A column's first row is one further down than the last's, so columns overlap by one.
        self.row_offsets = np.arange(rows) + high
        with nogil:
            for i in range(rows + 1):
                bests[i] = left_edge(rules, i) if i <= -low else OUTSIDE
                acrosses[i] = bests[i] - rules.opening
            begin(rules, &path, rows)
            if rows > -low and not local:
                path.score = INT64_MIN
            for j in range(1, columns + 1):
                first = max(1, j - high)
                diagonal = bests[first - 1]
                bests[0] = top_edge(rules, j) if j <= high else OUTSIDE
                down = bests[0] - rules.opening
                for i in range(first, min(rows, j - low) + 1):
                    pair = diagonal + rules.table[self.query[i - 1] * TABLE + target[j - 1]]
                    diagonal, across = bests[i], acrosses[i]
                    bests[i] = max(pair, across, down, 0 if local else OUTSIDE)
                    new_across = max(pair, down) - rules.opening
                    new_down = max(pair, across) - rules.opening
                    if traced:
                        trace[(j - 1) * (high - low) + i - 1 + high] = (
                            (across > pair) * ACROSS_BEATS_PAIR + (down > pair) * DOWN_BEATS_PAIR
                            + (down > across) * DOWN_BEATS_ACROSS
                            + (new_across + local > across - rules.extension) * ACROSS_OPENS
                            + (new_down + local > down - rules.extension) * DOWN_OPENS
                        )
                    acrosses[i] = max(new_across, across - rules.extension)
                    down = max(new_down, down - rules.extension)
                    if local:
                        offer_local(&path, bests[i], i, j)
                if not local and j - low >= rows:
                    offer_last_row(rules, &path, bests[rows], rows, j, columns)
            for i in range(max(0, columns - high), rows if rules.mode == OVERLAP else 0):
                if bests[i] > path.score:
                    end_at(&path, bests[i], i, columns)
        cdef Walker walker = Walker(PAIR, path.score)
        if traced:
            walk(
                rules, &path, &walker, &self.query[0], &target[0], &trace[0], 0, high - low,
                &self.row_offsets[0], &moves[0] + moves.shape[0],
            )
        return path.score, path.row, path.column, path.end_row, path.end_column, path.moves
