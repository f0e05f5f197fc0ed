"""X-drop extension of seeds, as in gapped BLAST (Altschul and others 1997).

An extension abandons each cell that falls more than X below the best score so far, so it costs its
length times a band that grows with X. It finds ends and scores, and leaves the traceback to the
aligner. Both texts must begin and end with STOP, which no alignment passes.
"""

from libc.stdint cimport INT64_MAX, INT64_MIN, int64_t, uint8_t

import numpy as np

from bioseq_cli.core.align.kernels.align_rules cimport TABLE, Rules, rules_of

cdef int64_t DROPPED = INT64_MIN // 4

cdef enum:
    STOP = 255
    # These four were chosen ad hoc. benchmarks/search.py measures the hits and the time for DNA.
    MAX_BAND = 1 << 12  # the most live columns in a row: the size of a circular buffer
    UNGAPPED_REACH = 48  # the most letters that a seed is extended each way without gaps
    # So many rises in a row on one diagonal make a waypoint, at most one in so many rows. Fewer
    # rises may pin the path in the wrong place, and more rows make the traceback slower.
    SURE_RUN = 12
    WAYPOINT_ROWS = 256

ctypedef struct End:
    int64_t score, rows, columns


cdef class XDropExtender:
    """Extends alignments between two encoded texts. Each thread needs its own.

    In the methods, `step` is 1 to go forwards and -1 to go backwards, and `x_drop` is a raw score.
    """

    cdef Rules rules
    cdef object table
    cdef const uint8_t[::1] query, target
    cdef int64_t[MAX_BAND] bests, downs
    cdef int64_t[:, ::1] waypoints
    cdef Py_ssize_t passed

    def __init__(self, query, target, table, costs):
        self.query, self.target, self.table = query, target, table
        self.rules = rules_of(table, costs, 0)
        self.waypoints = np.empty((len(query) // WAYPOINT_ROWS + 2, 2), np.int64)

    cdef int64_t ungapped(self, int64_t row, int64_t column, int step) noexcept nogil:
        """Return the best score along one diagonal, with an X-drop of three gap openings."""
        cdef const uint8_t* a = &self.query[row - (step < 0)]
        cdef const uint8_t* b = &self.target[column - (step < 0)]
        cdef int64_t i, score = 0, best = 0
        for i in range(UNGAPPED_REACH):
            if a[step * i] == STOP or b[step * i] == STOP or score < best - 3 * self.rules.opening:
                break
            score += self.rules.table[a[step * i] * TABLE + b[step * i]]
            best = max(best, score)
        return best

    cdef End gapped(
        self, int64_t row, int64_t column, int step, int64_t x_drop, int64_t enough
    ) noexcept nogil:
        """Extend from the point before query[row] and target[column], up to a score of `enough`."""
        cdef const uint8_t* a = &self.query[row - (step < 0)]
        cdef const uint8_t* b = &self.target[column - (step < 0)]
        cdef const int64_t* scores = self.rules.table
        cdef int64_t opening = self.rules.opening, extension = self.rules.extension
        cdef int64_t i = 0, j, first = 0, stop = 0, last, run = 0, noted = 0, noted_column = 0
        cdef int64_t diagonal, across, down, best, pair = 0
        cdef End end = End(0, 0, 0), before
        cdef bint rose
        self.passed = 0
        while True:
            diagonal, across, last, j, before = DROPPED, DROPPED, -1, first, end
            while j - first < MAX_BAND:
                down = self.downs[j & (MAX_BAND - 1)] if j < stop else DROPPED
                best = max(pair, across, down)
                diagonal = self.bests[j & (MAX_BAND - 1)] if j < stop else DROPPED
                if best > end.score:
                    end = End(best, i, j)
                if best >= end.score - x_drop:
                    last = j
                elif j >= stop:
                    break
                else:
                    best = DROPPED
                    first += j == first
                self.bests[j & (MAX_BAND - 1)] = best
                self.downs[j & (MAX_BAND - 1)] = max(max(pair, across) - opening, down - extension)
                across = max(max(pair, down) - opening, across - extension)
                if b[step * j] == STOP:
                    break
                pair = diagonal + scores[b[step * j]]
                j += 1
            rose = end.rows == i == before.rows + 1 and end.columns == before.columns + 1
            run = run + 1 if rose else 0
            if run >= SURE_RUN and min(i - noted, end.columns - noted_column) >= WAYPOINT_ROWS:
                noted, noted_column = i - SURE_RUN // 2, end.columns - SURE_RUN // 2
                self.waypoints[self.passed, 0], self.waypoints[self.passed, 1] = noted, noted_column
                self.passed += 1
                noted, noted_column = i, end.columns
            if last < 0 or a[step * i] == STOP or end.score >= enough:
                return end
            scores, pair, stop = self.rules.table + a[step * i] * TABLE, DROPPED, last + 1
            i += 1

    def extend(self, int64_t row, int64_t column, int step, int64_t x_drop):
        """Return the best score from a point on, and (row, column) waypoints from it to the end."""
        cdef End end
        with nogil:
            end = self.gapped(row, column, step, x_drop, INT64_MAX)
        points = [(row, column)]
        for i in range(self.passed):
            if self.waypoints[i, 1] < end.columns:
                points.append(
                    (row + step * self.waypoints[i, 0], column + step * self.waypoints[i, 1])
                )
        if end.score:
            points.append((row + step * end.rows, column + step * end.columns))
        return end.score, points

    def promising(
        self, const int64_t[:, ::1] seeds, const int64_t[::1] thresholds,
        const int64_t[::1] triggers, int64_t x_drop,
    ):
        """Tell which seeds reach their threshold. Gaps are tried for those that reach the trigger.

        A seed's row begins with its column, its row and its length.
        """
        cdef uint8_t[::1] kept = np.zeros(seeds.shape[0], np.uint8)
        cdef int64_t s, i, row, column, size, own, score
        with nogil:
            for s in range(seeds.shape[0]):
                column, row, size, own = seeds[s, 0], seeds[s, 1], seeds[s, 2], 0
                for i in range(size):
                    own += self.rules.table[self.query[row + i] * TABLE + self.target[column + i]]
                score = own + self.ungapped(row, column, -1)
                score += self.ungapped(row + size, column + size, 1)
                if triggers[s] <= score < thresholds[s]:
                    score = own + self.gapped(row, column, -1, x_drop, thresholds[s] - own).score
                    row, column = row + size, column + size
                    score += self.gapped(row, column, 1, x_drop, thresholds[s] - score).score
                kept[s] = score >= thresholds[s]
        return np.asarray(kept).view(bool)
