"""How far an alignment runs on from a given place, if it may fall only so far below its best.

This is the X-drop rule of BLAST (Altschul and others 1997). It finds ends and scores, and leaves
the paths to the aligner. Both texts must begin and end with STOP, which no alignment passes.
"""

from libc.stdint cimport INT64_MAX, INT64_MIN, int64_t, uint8_t

import numpy as np

from bioseq_cli.core.align.kernels.align_rules cimport TABLE, Rules, rules_of

cdef int64_t DEAD = INT64_MIN // 4

cdef enum:
    STOP = 255
    RING = 1 << 12  # the most columns of a row that are alive at once
    UNGAPPED_REACH = 48
    SURE_RUN = 12  # so many rises in a row on one diagonal make a waypoint
    WAYPOINT_ROWS = 256

ctypedef struct End:
    int64_t score, rows, columns


cdef class Extender:
    """For one thread."""

    cdef Rules rules
    cdef object table
    cdef const uint8_t[::1] query, target
    cdef int64_t[RING] bests, downs
    cdef int64_t[:, ::1] waypoints
    cdef Py_ssize_t passed

    def __init__(self, query, target, table, costs):
        self.query, self.target, self.table = query, target, table
        self.rules = rules_of(table, costs, 0)
        self.waypoints = np.empty((len(query) // WAYPOINT_ROWS + 2, 2), np.int64)

    cdef int64_t ungapped(self, int64_t row, int64_t column, int way) noexcept nogil:
        cdef const uint8_t* a = &self.query[row - (way < 0)]
        cdef const uint8_t* b = &self.target[column - (way < 0)]
        cdef int64_t i, score = 0, best = 0
        for i in range(UNGAPPED_REACH):
            if a[way * i] == STOP or b[way * i] == STOP or score < best - 3 * self.rules.opening:
                break
            score += self.rules.table[a[way * i] * TABLE + b[way * i]]
            best = max(best, score)
        return best

    cdef End gapped(
        self, int64_t row, int64_t column, int way, int64_t drop, int64_t enough
    ) noexcept nogil:
        """From the point before query[row] and target[column], forwards or backwards."""
        cdef const uint8_t* a = &self.query[row - (way < 0)]
        cdef const uint8_t* b = &self.target[column - (way < 0)]
        cdef const int64_t* scores = self.rules.table
        cdef int64_t opening = self.rules.opening, extension = self.rules.extension
        cdef int64_t i = 0, j, first = 0, stop = 0, last, run = 0, noted = 0, noted_column = 0
        cdef int64_t diagonal, across, down, best, pair = 0
        cdef End end = End(0, 0, 0), before
        cdef bint rose
        self.passed = 0
        while True:
            diagonal, across, last, j, before = DEAD, DEAD, -1, first, end
            while j - first < RING:
                down = self.downs[j & (RING - 1)] if j < stop else DEAD
                best = max(pair, across, down)
                diagonal = self.bests[j & (RING - 1)] if j < stop else DEAD
                if best > end.score:
                    end = End(best, i, j)
                if best >= end.score - drop:
                    last = j
                elif j >= stop:
                    break
                else:
                    best = DEAD
                    first += j == first
                self.bests[j & (RING - 1)] = best
                self.downs[j & (RING - 1)] = max(max(pair, across) - opening, down - extension)
                across = max(max(pair, down) - opening, across - extension)
                if b[way * j] == STOP:
                    break
                pair = diagonal + scores[b[way * j]]
                j += 1
            rose = end.rows == i == before.rows + 1 and end.columns == before.columns + 1
            run = run + 1 if rose else 0
            if run >= SURE_RUN and min(i - noted, end.columns - noted_column) >= WAYPOINT_ROWS:
                noted, noted_column = i - SURE_RUN // 2, end.columns - SURE_RUN // 2
                self.waypoints[self.passed, 0], self.waypoints[self.passed, 1] = noted, noted_column
                self.passed += 1
                noted, noted_column = i, end.columns
            if last < 0 or a[way * i] == STOP or end.score >= enough:
                return end
            scores, pair, stop = self.rules.table + a[way * i] * TABLE, DEAD, last + 1
            i += 1

    def extend(self, int64_t row, int64_t column, int way, int64_t drop):
        """The score, and points of the path from the given one to its end, as row and column."""
        cdef End end
        with nogil:
            end = self.gapped(row, column, way, drop, INT64_MAX)
        points = [(row, column)]
        for i in range(self.passed):
            if self.waypoints[i, 1] < end.columns:
                points.append(
                    (row + way * self.waypoints[i, 0], column + way * self.waypoints[i, 1])
                )
        if end.score:
            points.append((row + way * end.rows, column + way * end.columns))
        return end.score, points

    def promising(
        self, const int64_t[:, ::1] seeds, const int64_t[::1] needed, const int64_t[::1] triggers,
        int64_t drop,
    ):
        """Which seeds reach their trigger without gaps, and then their needed score with them.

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
                if triggers[s] <= score < needed[s]:
                    score = own + self.gapped(row, column, -1, drop, needed[s] - own).score
                    row, column = row + size, column + size
                    score += self.gapped(row, column, 1, drop, needed[s] - score).score
                kept[s] = score >= needed[s]
        return np.asarray(kept).view(bool)
