"""Finds all maximal-scoring segments (stretches), in linear time (Ruzzo and Tompa 1999)."""

from cpython.mem cimport PyMem_RawFree, PyMem_RawRealloc
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy

import numpy as np

ctypedef struct Stretch:  # `low` and `high` are the running totals before and after it
    int64_t start, stop, low, high
    int64_t lower  # the last earlier candidate with a lower `low`, or -1


cdef class RuzzoTompa:
    """The algorithm's list of candidate segments, which is fed a part of the input at a time.

    The first `settled` are final. The others may still be joined to what follows.
    """

    cdef Stretch* held
    cdef Py_ssize_t size, settled, room
    cdef int64_t total

    def __dealloc__(self):
        PyMem_RawFree(self.held)

    cdef inline void add(self, Stretch new) noexcept nogil:
        cdef int64_t at = self.size - 1
        while True:
            # Following the links, and not the list, is what makes the time linear.
            while at >= self.settled and self.held[at].low >= new.low:
                at = self.held[at].lower
            if at < self.settled or self.held[at].high >= new.high:
                break
            new.start, new.low, self.size = self.held[at].start, self.held[at].low, at
            at = self.held[at].lower
        if at < self.settled:
            self.settled, at = self.size, -1
        new.lower = at
        self.held[self.size] = new
        self.size += 1

    def feed(
        self, const uint8_t[::1] letters, const int64_t[::1] scores, const int64_t[::1] cuts,
        int64_t start, int64_t stop,
    ):
        """Scan letters[start:stop], and return a row of start, stop and score for each segment that
        is now final.

        `scores` are by byte. `cuts` are the ends of the records, from the first after `start`.
        """
        cdef Py_ssize_t t, i, cut = 0
        cdef int64_t score
        cdef Stretch* grown
        if self.size + stop - start > self.room:
            self.room = self.size * 3 // 2 + stop - start
            grown = <Stretch*>PyMem_RawRealloc(self.held, self.room * sizeof(Stretch))
            if not grown:
                raise MemoryError
            self.held = grown
        with nogil:
            for t in range(start, stop):
                score = scores[letters[t]]
                if score > 0:
                    self.add(Stretch(t, t + 1, self.total, self.total + score, -1))
                self.total += score
                if t + 1 == cuts[cut]:
                    self.settled, self.total = self.size, 0
                    cut += 1
        found = np.empty((self.settled, 5), np.int64)
        cdef int64_t[:, ::1] rows = found
        if self.settled:
            memcpy(&rows[0, 0], self.held, self.settled * sizeof(Stretch))
            for i in range(self.settled, self.size):
                self.held[i - self.settled] = self.held[i]
                self.held[i - self.settled].lower -= self.settled
            self.size, self.settled = self.size - self.settled, 0
        return np.column_stack([found[:, :2], found[:, 3] - found[:, 2]])
