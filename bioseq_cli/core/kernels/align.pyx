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
    vec vadd_if(vec a, vec b, vec sum, lane amount)
    vec vlookup(const lane* table, vec index)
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
    int64_t opening, extension
    int mode

ctypedef struct Path:  # a row of the results: six int64
    int64_t score, row, column, end_row, end_column, moves

ctypedef struct Walker:
    int move
    int64_t score_left

ctypedef struct Peak:  # the best score of each lane in one column, and its first row
    vec score, row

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
    return -rules.opening - (column - 1) * rules.extension


cdef inline int64_t left_edge(const Rules* rules, int64_t row) noexcept nogil:
    if row == 0 or rules.mode == OVERLAP or rules.mode == LOCAL:
        return 0
    return -rules.opening - (row - 1) * rules.extension


cdef inline void sweep_as(
    bint local, bint traced, const Rules* rules, vec* cells, Py_ssize_t rows, const vec* scores,
    const int32_t* score_index, vec diagonal, vec down, uint8_t* trace, Peak* peak,
) noexcept nogil:
    """Move one column on. For each row, `cells` has its best score and the next ACROSS score."""
    cdef vec opening = vsplat(rules.opening), extension = vsplat(rules.extension)
    cdef vec zero = vsplat(0), top = zero, top_row = zero, row = zero
    cdef vec pair, across, not_down, best, bits, new_across, old_across, new_down, old_down
    cdef Py_ssize_t i
    for i in range(rows):
        pair = vadd(diagonal, scores[score_index[i]])
        diagonal = cells[2 * i]
        across = cells[2 * i + 1]
        not_down = vmax(pair, across)
        best = vmax(not_down, down)
        new_across = vsub(vmax(pair, down), opening)
        old_across = vsub(across, extension)
        new_down = vsub(not_down, opening)
        old_down = vsub(down, extension)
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
    peak.score = top
    peak.row = top_row


cdef void sweep(
    const Rules* rules, vec* cells, Py_ssize_t rows, const vec* scores, const int32_t* index,
    vec diagonal, vec down, uint8_t* trace, Peak* peak,
) noexcept nogil:
    # Constant arguments give the compiler four loops with no branches in them.
    if rules.mode == LOCAL and trace:
        sweep_as(True, True, rules, cells, rows, scores, index, diagonal, down, trace, peak)
    elif rules.mode == LOCAL:
        sweep_as(True, False, rules, cells, rows, scores, index, diagonal, down, trace, peak)
    elif trace:
        sweep_as(False, True, rules, cells, rows, scores, index, diagonal, down, trace, peak)
    else:
        sweep_as(False, False, rules, cells, rows, scores, index, diagonal, down, trace, peak)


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

    def __init__(self, query, table, int64_t opening, int64_t extension, int mode):
        self.query = query
        self.table = table
        self.rules = Rules(&self.table[0, 0], opening, extension, mode)


cdef class ManyTargets(Aligner):
    """One query against a target in each lane."""

    cdef const uint8_t[::1] letters
    cdef lane[TABLE][TABLE] narrow_table

    def __init__(self, query, table, opening, extension, mode):
        super().__init__(query, table, opening, extension, mode)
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

        With no `trace`, only the scores and the ends are found.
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

    cdef void fill(
        self, Path** paths, const uint8_t** target, int64_t* length, Py_ssize_t used, uint8_t* trace
    ) noexcept nogil:
        cdef const Rules* rules = &self.rules
        cdef vec* cells = <vec*>&self.cells[0]
        cdef vec* scores = <vec*>&self.scores[0]
        cdef Py_ssize_t i, j, k, rows = self.query.shape[0], columns = 0
        cdef int64_t score
        cdef vec letters = vsplat(0)
        cdef Peak peak
        for k in range(used):
            columns = max(columns, length[k])
            begin(rules, paths[k], rows)
        for i in range(rows):
            cells[2 * i] = vsplat(left_edge(rules, i + 1))
            cells[2 * i + 1] = vsplat(left_edge(rules, i + 1) - rules.opening)
        for j in range(1, columns + 1):
            for k in range(used):  # A lane that has ended repeats its last letter, unheeded.
                (<lane*>&letters)[k] = target[k][min(j, length[k]) - 1]
            for i in range(self.letters.shape[0]):
                scores[self.letters[i]] = vlookup(self.narrow_table[self.letters[i]], letters)
            sweep(
                rules, cells, rows, scores, &self.score_index[0], vsplat(top_edge(rules, j - 1)),
                vsplat(top_edge(rules, j) - rules.opening),
                trace + (j - 1) * rows * LANES if trace else NULL, &peak,
            )
            for k in range(used):
                if j > length[k]:
                    continue
                if rules.mode == LOCAL:
                    offer_local(paths[k], (<lane*>&peak.score)[k], (<lane*>&peak.row)[k] + 1, j)
                    continue
                score = (<lane*>&cells[2 * rows - 2])[k]
                offer_last_row(rules, paths[k], score, rows, j, length[k])
                if rules.mode == OVERLAP and j == length[k]:
                    for i in range(rows):
                        score = (<lane*>&cells[2 * i - 2])[k] if i else 0
                        if score > paths[k].score:
                            end_at(paths[k], score, i, j)


cdef class OnePair(Aligner):
    """One pair. Lane k holds the k-th stripe of rows, so a vector is one row from each stripe."""

    cdef const uint8_t[::1] target
    cdef Py_ssize_t stripe
    cdef Path path
    cdef Walker walker
    cdef bint scored

    def __init__(self, query, target, table, opening, extension, mode):
        super().__init__(query, table, opening, extension, mode)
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
        cdef vec opening = vsplat(rules.opening), extension = vsplat(rules.extension)
        cdef vec diagonal = vsplat(top_edge(rules, j - 1)), entering = diagonal
        cdef vec leaving, last, opened
        cdef int64_t carried = top_edge(rules, j) - rules.opening
        cdef Peak peak
        for k in range(1, LANES):
            (<lane*>&diagonal)[k] = (<lane*>&cells[2 * stripe - 2])[k - 1]
        # First the best DOWN gap that opens in each stripe, then what reaches the next stripes.
        leaving = vsub(vmax(vadd(diagonal, scores[0]), cells[1]), opening)
        for i in range(1, stripe):
            opened = vsub(vmax(vadd(cells[2 * i - 2], scores[i]), cells[2 * i + 1]), opening)
            leaving = vmax(opened, vsub(leaving, extension))
        last = leaving
        for k in range(LANES):
            (<lane*>&entering)[k] = carried
            carried = max(carried - stripe * rules.extension, <int64_t>(<lane*>&last)[k])
        sweep(rules, cells, stripe, scores, &self.score_index[0], diagonal, entering, trace, &peak)
        if not self.scored:
            self.look_for_end(j, &peak)

    cdef inline int64_t best_in_row(self, Py_ssize_t row) noexcept nogil:
        cdef int64_t offset = self.row_offsets[row - 1]
        return (<lane*>&self.cells[0])[2 * offset - offset % LANES]

    cdef void look_for_end(self, Py_ssize_t j, Peak* peak) noexcept nogil:
        cdef Py_ssize_t i, k, rows = self.query.shape[0], columns = self.target.shape[0]
        cdef int64_t score
        if self.rules.mode == LOCAL:
            for k in range(LANES):
                i = k * self.stripe + (<lane*>&peak.row)[k] + 1
                offer_local(&self.path, (<lane*>&peak.score)[k], i, j)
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
