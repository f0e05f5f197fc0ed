"""Gotoh's algorithm with a pair in each vector lane (inter-sequence SIMD).

It is for ordinary costs: end gaps have none of their own, and opening costs at least as much as
extending (for a local traceback, more). Then a gap may as well open from the best of a cell's three
scores, and four bits are enough for its traceback.

Bytes are too narrow for most scores, but not for their differences. So outside local mode, 8-bit
lanes hold each score relative to the cell before on the diagonal.

For each column, every letter of the queries gets a vector of scores. If the pairs share their
query, a row uses its letter's vector. If not, it blends them, which takes a step for each letter.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t
from libc.string cimport memset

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
    vand,
    vchoose,
    vec,
    vlookup,
    vmax,
    vsplat,
    vsub,
)

LANE_COUNT = LANES

cdef enum:
    NO_LETTER = -1  # in the rows below the end of a query
    PACKED = LANE_BITS // 4  # the rows whose traceback shares a lane
    WIDE = 4  # the columns of local scores that one sweep can take
    AHEAD = 64  # the columns whose letters are gathered at once

ctypedef struct Group:  # longest target first, so those that have not ended are the first `active`
    Path* paths[LANES]
    const uint8_t* queries[LANES]
    const uint8_t* targets[LANES]
    int64_t[LANES] pairs, query_lengths, lengths
    int64_t[LANES] last_row  # the score at the foot of the column
    int64_t[LANES] best, best_row, best_column  # where the path ends, if not in the last column
    Py_ssize_t active
    Py_ssize_t rows, fewest_rows  # the lengths of the longest query and of the shortest
    bint mixed  # whether the queries differ


ctypedef struct Column:  # what a sweep carries down a column
    vec diagonal  # if relative: the step from the last column to this, in the row above
    vec down, opening, extension, zero
    vec top, top_row, row  # the best local score of each lane, and its first row
    vec overhang  # as LaneAligner.overhang, in the last column that was closed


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
    # DOWN need not open from itself, which shortens the wait for the row above. A gap right after
    # another scores the same in either order, so for the score alone ACROSS need not follow DOWN.
    cdef vec new_down = vsub(floored, column.opening)
    cdef vec new_across = new_down if local and not traced else vsub(best, column.opening)
    cdef vec old_across = vsub(across, column.extension), old_down = vsub(down, column.extension)
    if traced:
        bits = vadd_if(across, pair, bits, <int64_t>ACROSS_BEATS_PAIR << shift)
        bits = vadd_if(down, not_down, bits, <int64_t>DOWN_BEATS_BOTH << shift)
    if traced and local:  # On a tie, a local gap opens and any other extends, as in EMBOSS.
        bits = vadd_if(old_across, new_across, bits, -(<int64_t>ACROSS_OPENS << shift))
        bits = vadd_if(old_down, new_down, bits, -(<int64_t>DOWN_OPENS << shift))
        column.top_row = vchoose(best, column.top, column.row, column.top_row)
        column.row = vadd(column.row, vsplat(1))
    elif traced:
        bits = vadd_if(new_across, old_across, bits, <int64_t>ACROSS_OPENS << shift)
        bits = vadd_if(new_down, old_down, bits, <int64_t>DOWN_OPENS << shift)
    if local:
        column.top = vmax(column.top, best)
    across, down = vmax(new_across, old_across), vmax(new_down, old_down)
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


cdef inline void sweep_two(
    bint local, Column* carried, vec* cells, Py_ssize_t rows, const vec* scores,
    const int32_t* index, vec* trace, Py_ssize_t column_vectors,
) noexcept nogil:
    """Move two traced columns on, which halves the loads and stores, and the waits for a row above.

    The second's `scores` are TABLE further on.
    """
    cdef Column first = carried[0], second = carried[1]
    cdef vec bits, later, unset = vsplat(<lane>(0x11111111LL * (ACROSS_OPENS | DOWN_OPENS) * local))
    cdef vec[2] cell
    cdef Py_ssize_t block, i, k
    second.opening, second.extension, second.zero = first.opening, first.extension, first.zero
    for block in range((rows + PACKED - 1) // PACKED):
        bits = later = unset
        for k in range(PACKED):
            i = block * PACKED + k
            if i == rows:
                break
            cell[0], cell[1], second.row = cells[2 * i], cells[2 * i + 1], first.row
            bits = step(local, True, &first, cell, scores[index[i]], bits, 4 * k)
            later = step(local, True, &second, cell, scores[TABLE + index[i]], later, 4 * k)
            cells[2 * i], cells[2 * i + 1] = cell[0], cell[1]
        trace[block], trace[column_vectors + block] = bits, later
    carried[0], carried[1] = first, second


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


cdef inline void blend(
    vec* blended, const vec* ranks, Py_ssize_t rows, const vec* scores, Py_ssize_t letters
) noexcept nogil:
    """Give each lane of each row the score of its own letter, or 0 for NO_LETTER."""
    cdef vec zero = vsplat(0), one = vsplat(1), two = vsplat(2)
    cdef vec a, b, c, d, odd, chosen, below
    cdef Py_ssize_t i, four
    for four in range((letters + 3) // 4):
        a, b = scores[4 * four], scores[4 * four + 1]
        c, d = scores[4 * four + 2], scores[4 * four + 3]
        below = vsplat(4 * four - 1)
        for i in range(rows):
            odd = vand(ranks[i], one)
            chosen = vchoose(
                vand(ranks[i], two), zero, vchoose(odd, zero, d, c), vchoose(odd, zero, b, a)
            )
            blended[i] = vchoose(ranks[i], below, chosen, blended[i] if four else zero)


cdef class LaneAligner:
    """Aligns up to `LANE_COUNT` pairs at once. It takes two `Side`s, and fills in `Paths`.

    If the paths have no room for operations, only the scores are found. In 8-bit lanes, local mode
    finds scores alone, and some may not fit.
    """

    cdef Rules rules
    cdef const int64_t[:, ::1] table
    cdef const uint8_t[::1] queries, targets
    cdef const int64_t[:] query_starts, query_lengths, target_starts, target_lengths, ends
    cdef int64_t[:, ::1] results
    cdef uint8_t[::1] operations
    cdef bint traced
    # The rest is for the group in hand. Its queries' letters are numbered by rank.
    cdef Py_ssize_t letters, column_vectors
    cdef lane[TABLE][TABLE] narrow_table  # [rank, letter of the target]
    cdef int64_t zero, highest  # how a local score of 0 is held, and the most that is safe
    cdef vec* scores
    cdef vec* ahead
    cdef vec* cells
    cdef vec* ranks
    cdef vec* row_scores  # where `score_index` points
    cdef vec* trace
    cdef int64_t* row_offsets
    cdef int32_t* score_index

    def __init__(self, queries, targets, table, costs, int mode, paths):
        self.queries, self.query_starts, self.query_lengths = queries
        self.targets, self.target_starts, self.target_lengths = targets
        self.results, self.operations, self.ends = paths
        self.table, self.rules = table, rules_of(table, costs, mode)
        self.traced = self.operations.shape[0] > 0

    def space_needed(self, Py_ssize_t rows, Py_ssize_t columns):
        """Return the bytes that `align` needs for queries and targets of at most these lengths."""
        cdef Py_ssize_t trace = columns * ((rows + PACKED - 1) // PACKED) * self.traced
        return (1 + WIDE * TABLE + AHEAD + 4 * rows + trace) * VECTOR_BYTES + 12 * rows

    def align(self, const int64_t[::1] chosen, uint8_t[::1] space):
        """Align the `chosen` pairs, and return those whose local score was too high."""
        cdef Group group
        cdef Py_ssize_t k, used = chosen.shape[0]
        with nogil:
            self.gather(&group, &chosen[0], used)
            self.lay_out(&group, aligned(&space[0]))
            self.rank_letters(&group)
            if self.rules.mode == LOCAL and not self.traced:
                self.local_scores(&group)
            else:
                self.fill(&group, self.trace if self.traced else NULL)
            for k in range(used if self.traced else 0):
                self.trace_back(&group, k)
        if LANE_BITS == 8 and self.rules.mode == LOCAL:
            # A lane passes `highest` before it can wrap, and its top never falls again.
            limit = self.highest - self.zero
            return [chosen[k] for k in range(used) if self.results[chosen[k], 0] > limit]
        return []

    cdef void gather(self, Group* group, const int64_t* chosen, Py_ssize_t used) noexcept nogil:
        """Give each pair a lane, longest target first."""
        cdef Py_ssize_t i, k, pair, rows
        memset(group, 0, sizeof(Group))
        for i in range(used):
            k = i
            while k and self.target_lengths[group.pairs[k - 1]] < self.target_lengths[chosen[i]]:
                group.pairs[k] = group.pairs[k - 1]
                k -= 1
            group.pairs[k] = chosen[i]
        group.active, group.fewest_rows = used, self.query_lengths[chosen[0]]
        for k in range(used):
            pair = group.pairs[k]
            group.paths[k] = <Path*>&self.results[pair, 0]
            group.queries[k] = &self.queries[self.query_starts[pair]]
            group.targets[k] = &self.targets[self.target_starts[pair]]
            group.query_lengths[k] = rows = self.query_lengths[pair]
            group.lengths[k] = self.target_lengths[pair]
            group.rows, group.fewest_rows = max(group.rows, rows), min(group.fewest_rows, rows)
            group.mixed |= group.queries[k] != group.queries[0] or rows != group.query_lengths[0]
            group.last_row[k] = left_edge(&self.rules, rows)
            begin(&self.rules, group.paths[k], rows)
            group.best[k], group.best_row[k] = group.paths[k].score, group.paths[k].row

    cdef void lay_out(self, const Group* group, vec* space) noexcept nogil:
        """Divide the space, and find where each row has its traceback."""
        cdef Py_ssize_t i, place, rows = group.rows
        cdef uint16_t one = 1
        cdef bint little_endian = (<uint8_t*>&one)[0]
        self.column_vectors = (rows + PACKED - 1) // PACKED
        self.scores = space
        self.ahead = self.scores + WIDE * TABLE
        self.cells = self.ahead + AHEAD
        self.ranks = self.cells + 2 * rows
        self.row_scores = self.ranks + rows if group.mixed else self.scores
        self.trace = self.ranks + 2 * rows
        self.row_offsets = <int64_t*>(
            self.trace + group.lengths[0] * self.column_vectors * self.traced
        )
        self.score_index = <int32_t*>(self.row_offsets + rows)
        memset(self.ahead, 0, AHEAD * VECTOR_BYTES)
        for i in range(rows):
            place = i % PACKED if little_endian else PACKED - 1 - i % PACKED
            self.row_offsets[i] = i // PACKED * VECTOR_BYTES + place // 2

    cdef void rank_letters(self, const Group* group) noexcept nogil:
        """Number the letters of the queries, and give each its row of `narrow_table`."""
        cdef int[TABLE] rank_of
        cdef Py_ssize_t i, j, k
        cdef lane* ranks = <lane*>self.ranks
        cdef const uint8_t* query
        cdef int64_t score, least = 0, most = 0
        memset(rank_of, 0, sizeof(rank_of))
        for k in range(group.active if group.mixed else 1):
            for i in range(group.query_lengths[k]):
                rank_of[group.queries[k][i]] = 1
        self.letters = 0
        for i in range(TABLE):
            if rank_of[i]:
                for j in range(TABLE):
                    self.narrow_table[self.letters][j] = score = self.table[i, j]
                    least, most = min(least, score), max(most, score)
                rank_of[i] = self.letters
                self.letters += 1
        if LANE_BITS == 8:
            self.zero = -128 + max(-least, self.rules.opening + self.rules.extension)
            self.highest = 127 - most
        for i in range(group.rows):
            self.score_index[i] = i if group.mixed else rank_of[group.queries[0][i]]
        if group.mixed:
            memset(ranks, NO_LETTER, group.rows * VECTOR_BYTES)
            for k in range(group.active):
                query = group.queries[k]
                for i in range(group.query_lengths[k]):
                    ranks[i * LANES + k] = rank_of[query[i]]

    cdef void trace_back(self, Group* group, Py_ssize_t k) noexcept nogil:
        cdef Walker walker = Walker(PAIR, group.paths[k].score)
        walk(
            &self.rules, group.paths[k], &walker, group.queries[k], group.targets[k],
            <uint8_t*>self.trace + k * sizeof(lane), 0, 0, self.column_vectors * VECTOR_BYTES,
            self.row_offsets, True, &self.operations[0] + self.ends[group.pairs[k]],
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
        for k in range(self.letters):
            scores[k] = vlookup(self.narrow_table[k], self.ahead[place])
        if group.mixed:
            blend(self.row_scores, self.ranks, group.rows, scores, self.letters)

    cdef void local_scores(self, Group* group) noexcept nogil:
        """Find the Smith-Waterman score of each lane, with no traceback and no end point."""
        cdef const int32_t* index = self.score_index
        cdef Py_ssize_t i, width, j = 0, rows = group.rows
        cdef vec zero = vsplat(self.zero), opened = vsplat(self.zero - self.rules.opening)
        cdef Column column
        for i in range(rows):
            self.cells[2 * i], self.cells[2 * i + 1] = zero, opened
        column.opening, column.extension = vsplat(self.rules.opening), vsplat(self.rules.extension)
        column.top = column.zero = zero
        while group.active:
            width = WIDE if j + WIDE <= group.lengths[group.active - 1] and not group.mixed else 1
            for i in range(width):
                j += 1
                self.look_up_scores(group, j, self.scores + i * TABLE)
            column.diagonal, column.down = zero, opened
            if width == WIDE:
                sweep_wide(&column, self.cells, rows, self.scores, index)
            else:
                sweep(True, False, &column, self.cells, rows, self.row_scores, index, NULL)
            while group.active and group.lengths[group.active - 1] == j:
                group.active -= 1
                group.paths[group.active].score = (<lane*>&column.top)[group.active] - self.zero

    cdef inline void open_column(self, Column* column, Py_ssize_t j) noexcept nogil:
        cdef int64_t before = top_edge(&self.rules, j - 1), above = top_edge(&self.rules, j)
        if LANE_BITS == 8:
            before = above = above - before
        column.opening, column.extension = vsplat(self.rules.opening), vsplat(self.rules.extension)
        column.diagonal, column.down = vsplat(before), vsplat(above - self.rules.opening)
        column.zero = column.top = column.top_row = column.row = vsplat(0)

    cdef void fill(self, Group* group, vec* trace) noexcept nogil:
        """Fill the matrices by columns, and keep the traceback if `trace` is not NULL."""
        cdef const Rules* rules = &self.rules
        cdef const int32_t* index = self.score_index
        cdef const vec* scores = self.row_scores
        cdef vec* cells = self.cells
        cdef Py_ssize_t i, width, j = 0, rows = group.rows, size = self.column_vectors
        cdef int64_t before
        cdef bint local = rules.mode == LOCAL
        # Two columns need 32 registers, and the first must be closed without its cells.
        cdef bint two = VECTOR_BYTES == 64 and local != (LANE_BITS == 8)
        two = two and trace != NULL and not group.mixed
        cdef Column[2] columns
        for i in range(rows):
            before = left_edge(rules, i + 1) - (left_edge(rules, i) if LANE_BITS == 8 else 0)
            cells[2 * i], cells[2 * i + 1] = vsplat(before), vsplat(before - rules.opening)
        columns[0].overhang = columns[1].overhang = self.overhang(group)
        while group.active:
            width = 2 if two and j + 2 <= group.lengths[group.active - 1] else 1
            for i in range(width):
                self.look_up_scores(group, j + 1 + i, self.scores + i * TABLE)
                self.open_column(&columns[i], j + 1 + i)
            if width == 2:
                sweep_two(LANE_BITS != 8, columns, cells, rows, scores, index, trace, size)
            elif not trace:
                sweep(False, False, columns, cells, rows, scores, index, NULL)
            elif local:
                sweep(True, True, columns, cells, rows, scores, index, trace)
            else:
                sweep(False, True, columns, cells, rows, scores, index, trace)
            if trace:
                trace += width * size
            for i in range(width):
                j += 1
                self.close_column(group, &columns[i], j)
            while group.active and group.lengths[group.active - 1] == j:
                group.active -= 1
                self.close_lane(group, group.active)

    cdef vec overhang(self, const Group* group) noexcept nogil:
        """Return what the score in the last row exceeds that at the end of each lane's query by.

        It may wrap, but differences between two columns are still right.
        """
        cdef vec rise, total = vsplat(0), none = vsplat(0)
        cdef Py_ssize_t i
        for i in range(group.fewest_rows, group.rows):
            rise = self.cells[2 * i]
            rise = rise if LANE_BITS == 8 else vsub(rise, self.cells[2 * i - 2])
            total = vadd(total, vchoose(none, self.ranks[i], rise, none))
        return total

    cdef void close_column(self, Group* group, Column* column, Py_ssize_t j) noexcept nogil:
        """`offer_local` or `offer_last_row` in every lane, in loops that compilers vectorise."""
        cdef Py_ssize_t k
        cdef vec tops = column.top, top_rows = column.top_row, feet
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
        feet = self.cells[2 * group.rows - 2]
        if LANE_BITS == 8:
            feet = vadd(column.diagonal, column.overhang)
        column.overhang = self.overhang(group)
        feet = vsub(feet, column.overhang)
        for k in range(LANES):
            score = (<lane*>&feet)[k] + (group.last_row[k] if LANE_BITS == 8 else 0)
            group.best_column[k] = j if score > group.best[k] else group.best_column[k]
            group.best[k], group.last_row[k] = max(score, group.best[k]), score

    cdef void close_lane(self, Group* group, Py_ssize_t k) noexcept nogil:
        """Choose where the path ends in lane k, whose target has no more letters."""
        cdef Py_ssize_t i, rows = group.query_lengths[k], columns = group.lengths[k]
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
