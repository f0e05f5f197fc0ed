"""What the kernels of Gotoh's algorithm share: the edges, where a path ends, and the traceback.

The query runs down the rows and the target along the columns. A cell has three scores, one for each
state: PAIR (edit operation M), ACROSS (D, a gap in the query) and DOWN (I, a gap in the target). A
gap opens only from the other two, so scores are exact even when extending costs more than opening.
Needleman-Wunsch, Smith-Waterman and the semi-global modes differ in their edges and ends, and
Smith-Waterman has a floor of 0. Every kernel ends and walks its paths here, which is why they break
ties alike.
"""

from libc.stdint cimport INT64_MIN, int64_t, uint8_t


cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void* address)

cdef enum:  # as core.align.scoring.Mode
    GLOBAL, OVERLAP, FIT, LOCAL

cdef enum:
    PAIR, ACROSS, DOWN

cdef enum:  # The traceback bits of a cell. The OPENS bits are about the step out of the cell.
    ACROSS_BEATS_PAIR = 1
    DOWN_BEATS_BOTH = 2
    ACROSS_OPENS = 4
    DOWN_OPENS = 8
    DOWN_BEATS_PAIR = 16  # needed only if a gap in the query may open where ACROSS is best

cdef enum:
    TABLE = 64  # the side of the substitution table
    AHEAD_OF_WALK = 12  # the steps by which the traceback is prefetched

ctypedef struct Rules:
    const int64_t* table
    int64_t opening, extension, end_opening, end_extension
    int mode

ctypedef struct Path:  # a row of the results: six int64. `length` counts edit operations.
    int64_t score, row, column, end_row, end_column, length

ctypedef struct Walker:
    int64_t state, score_left


cdef inline Rules rules_of(const int64_t[:, ::1] table, tuple costs, int mode):
    """Gather the scores, `Scoring.costs` and the mode. The caller keeps `table` alive."""
    return Rules(&table[0, 0], costs[0], costs[1], costs[2], costs[3], mode)


cdef inline int64_t dearest_gap(const Rules* rules) noexcept nogil:
    """Return the most that one letter of a gap can cost."""
    return max(rules.opening, rules.extension, rules.end_opening, rules.end_extension)


cdef inline int64_t top_edge(const Rules* rules, int64_t column) noexcept nogil:
    """Return the score in row 0, where no letter of the query is used yet."""
    if column == 0 or rules.mode != GLOBAL:
        return 0
    return -rules.end_opening - (column - 1) * rules.end_extension


cdef inline int64_t left_edge(const Rules* rules, int64_t row) noexcept nogil:
    """Return the score in column 0, where no letter of the target is used yet."""
    if row == 0 or rules.mode == OVERLAP or rules.mode == LOCAL:
        return 0
    return -rules.end_opening - (row - 1) * rules.end_extension


cdef inline void end_at(Path* path, int64_t score, int64_t row, int64_t column) noexcept nogil:
    path.score = score
    path.row = path.end_row = row
    path.column = path.end_column = column


cdef inline void begin(const Rules* rules, Path* path, int64_t rows) noexcept nogil:
    """Start from the alignment that uses no letter of the target."""
    path.length = 0
    if rules.mode == LOCAL:
        end_at(path, 0, 0, 0)
    else:
        end_at(path, INT64_MIN if rules.mode == GLOBAL else left_edge(rules, rows), rows, 0)


cdef inline void offer_local(Path* path, int64_t score, int64_t row, int64_t column) noexcept nogil:
    """End a Smith-Waterman path at this cell if it is better, or as good in an earlier row."""
    if score > path.score or (score == path.score and row < path.row):
        end_at(path, score, row, column)


cdef inline void offer_last_row(
    const Rules* rules, Path* path, int64_t score, int64_t rows, int64_t column, int64_t columns,
) noexcept nogil:
    """End the path at this cell of the last row, if the mode allows it and it is the best yet."""
    if column == columns:
        if score >= path.score:
            end_at(path, score, rows, column)
    elif rules.mode != GLOBAL and score > path.score:
        end_at(path, score, rows, column)


cdef inline int state_before(int next_state, uint8_t bits) noexcept nogil:
    """Return the state of the best path in a cell, given its next state and the traceback bits."""
    if next_state == PAIR:
        return DOWN if bits & DOWN_BEATS_BOTH else ACROSS if bits & ACROSS_BEATS_PAIR else PAIR
    if next_state == ACROSS:
        if not bits & ACROSS_OPENS:
            return ACROSS
        return DOWN if bits & (DOWN_BEATS_BOTH | DOWN_BEATS_PAIR) else PAIR
    if not bits & DOWN_OPENS:
        return DOWN
    return ACROSS if bits & ACROSS_BEATS_PAIR else PAIR


cdef inline void walk(
    const Rules* rules, Path* path, Walker* walker, const uint8_t* query, const uint8_t* target,
    const uint8_t* trace, int64_t top, int64_t first_column, int64_t column_bytes,
    const int64_t* row_offsets, bint packed, uint8_t* operations_end,
) noexcept nogil:
    """Follow the traceback left to `first_column`. It has the rows below row `top`.

    The edit operations are written backwards from `operations_end`. If `packed`, two rows share a
    byte, and the first has its low half.
    """
    cdef int64_t row = path.row, column = path.column, length = path.length
    cdef int64_t i, j, left = walker.score_left
    cdef int before, state = walker.state
    cdef bint local = rules.mode == LOCAL
    cdef uint8_t bits
    while row > top and column > first_column and not (local and left == 0):
        i, j = row - top - 1, column - first_column - 1
        bits = trace[j * column_bytes + row_offsets[i]]
        if i >= AHEAD_OF_WALK and j >= AHEAD_OF_WALK:  # Each step misses the cache.
            prefetch(trace + (j - AHEAD_OF_WALK) * column_bytes + row_offsets[i - AHEAD_OF_WALK])
        if packed:
            bits = bits & 15 if row & 1 else bits >> 4
        before = state_before(state, bits)
        if local and state != PAIR:
            left += rules.extension if before == state else rules.opening
        state = before
        length += 1
        if state == PAIR:
            row -= 1
            column -= 1
            left -= rules.table[query[row] * TABLE + target[column]]
            operations_end[-length] = b"M"
        elif state == ACROSS:
            column -= 1
            operations_end[-length] = b"D"
        else:
            row -= 1
            operations_end[-length] = b"I"
    path.row, path.column, path.length = row, column, length
    walker.state, walker.score_left = state, left
