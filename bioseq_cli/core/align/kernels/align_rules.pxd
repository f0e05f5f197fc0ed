"""What the alignment kernels share: the edges, where a path ends, and the traceback.

The query runs down the rows and the target along the columns. A cell has three scores, by the last
move: PAIR, ACROSS (a gap in the query) and DOWN (a gap in the target). A gap opens only from the
other two, so scores are exact even when extending costs more than opening. Every kernel ends and
walks its paths here, which is why they break ties alike.
"""

from libc.stdint cimport INT64_MIN, int64_t, uint8_t


cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void* address)

cdef enum:  # as core.align.scoring.Mode
    GLOBAL, OVERLAP, FIT, LOCAL

cdef enum:
    PAIR, ACROSS, DOWN

cdef enum:  # The traceback bits of a cell. The OPENS bits are about the move out of the cell.
    ACROSS_BEATS_PAIR = 1
    DOWN_BEATS_BOTH = 2
    ACROSS_OPENS = 4
    DOWN_OPENS = 8
    DOWN_BEATS_PAIR = 16  # needed only if a gap in the query may open where ACROSS is best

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


cdef inline Rules rules_of(const int64_t[:, ::1] table, tuple costs, int mode):
    """The caller keeps `table` alive."""
    return Rules(&table[0, 0], costs[0], costs[1], costs[2], costs[3], mode)


cdef inline int64_t top_edge(const Rules* rules, int64_t column) noexcept nogil:
    if column == 0 or rules.mode != GLOBAL:
        return 0
    return -rules.end_opening - (column - 1) * rules.end_extension


cdef inline int64_t left_edge(const Rules* rules, int64_t row) noexcept nogil:
    if row == 0 or rules.mode == OVERLAP or rules.mode == LOCAL:
        return 0
    return -rules.end_opening - (row - 1) * rules.end_extension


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


cdef inline int move_into(int move_out, uint8_t bits) noexcept nogil:
    """The best way into a cell, by the move out of it and its traceback bits."""
    if move_out == PAIR:
        return DOWN if bits & DOWN_BEATS_BOTH else ACROSS if bits & ACROSS_BEATS_PAIR else PAIR
    if move_out == ACROSS:
        if not bits & ACROSS_OPENS:
            return ACROSS
        return DOWN if bits & (DOWN_BEATS_BOTH | DOWN_BEATS_PAIR) else PAIR
    if not bits & DOWN_OPENS:
        return DOWN
    return ACROSS if bits & ACROSS_BEATS_PAIR else PAIR


cdef inline void walk(
    const Rules* rules, Path* path, Walker* walker, const uint8_t* query, const uint8_t* target,
    const uint8_t* trace, int64_t first_column, int64_t column_bytes, const int64_t* row_offsets,
    bint packed, uint8_t* moves_end,
) noexcept nogil:
    """Follow the traceback left to `first_column`, writing the moves backwards from `moves_end`.

    If `packed`, two rows share a byte, and the first has its low half.
    """
    cdef int64_t row = path.row, column = path.column, moves = path.moves
    cdef int64_t left = walker.score_left
    cdef int before, move = walker.move
    cdef bint local = rules.mode == LOCAL
    cdef uint8_t bits
    while row > 0 and column > first_column and not (local and left == 0):
        bits = trace[(column - first_column - 1) * column_bytes + row_offsets[row - 1]]
        if row > 12 and column - first_column > 12:  # Each move misses the cache.
            prefetch(trace + (column - first_column - 13) * column_bytes + row_offsets[row - 13])
        if packed:
            bits = bits & 15 if row & 1 else bits >> 4
        before = move_into(move, bits)
        if local and move != PAIR:
            left += rules.extension if before == move else rules.opening
        move = before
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
