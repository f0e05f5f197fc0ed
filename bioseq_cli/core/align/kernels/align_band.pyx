"""Banded Needleman-Wunsch and Smith-Waterman with Gotoh's affine gaps, a cell at a time."""

from libc.stdint cimport INT64_MIN, int64_t, uint8_t

import numpy as np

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


cdef int64_t OUTSIDE = INT64_MIN // 4


def align_in_band(
    const uint8_t[::1] query, const uint8_t[::1] target, table, costs, int mode, int64_t low,
    int64_t high, uint8_t[::1] trace, uint8_t[::1] operations,
):
    """Align within the diagonals `low` to `high`, and return a row of `Paths.results`.

    `trace` needs a byte for each cell of the band. The edit operations fill `operations` from its
    end; if that is None, only the score is found.
    """
    cdef Rules held = rules_of(table, costs, mode)
    cdef const Rules* rules = &held
    cdef Py_ssize_t i, j, first, rows = query.shape[0], columns = target.shape[0]
    cdef int64_t[::1] bests = np.empty(rows + 1, np.int64), acrosses = np.empty_like(bests)
    cdef int64_t diagonal, down, across, pair, new_across, new_down
    cdef bint local = rules.mode == LOCAL, traced = operations is not None
    cdef Path path
    # A column's first row is one further down than the last's, so columns overlap by one.
    cdef int64_t[::1] row_offsets = np.arange(rows) + high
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
                pair = diagonal + rules.table[query[i - 1] * TABLE + target[j - 1]]
                diagonal, across = bests[i], acrosses[i]
                bests[i] = max(pair, across, down, 0 if local else OUTSIDE)
                new_across = max(pair, down) - rules.opening
                new_down = max(pair, across) - rules.opening
                if traced:
                    trace[(j - 1) * (high - low) + i - 1 + high] = (
                        (across > pair) * ACROSS_BEATS_PAIR + (down > pair) * DOWN_BEATS_PAIR
                        + (down > max(pair, across)) * DOWN_BEATS_BOTH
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
            rules, &path, &walker, &query[0], &target[0], &trace[0], 0, 0, high - low,
            &row_offsets[0], False, &operations[0] + operations.shape[0],
        )
    return path.score, path.row, path.column, path.end_row, path.end_column, path.length
