"""Exact matches and good windows along the diagonals of a dot plot. The code 255 ends a run.

Each search adds rows of query start, target start, length and score to an array. When that is
nearly full it stops, and returns where to go on from and how many rows it has.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t

from bioseq_cli.core.kmers.kernels.rolling_hash cimport leaving_weight, with_letter

import numpy as np

cdef enum:
    STOP = 255


cdef class KmerIndex:
    """A hash table of the positions of a target's k-mers. Both texts begin and end with STOP."""

    cdef const uint8_t[::1] target
    cdef int64_t[::1] heads, following
    cdef Py_ssize_t length
    cdef int shift
    cdef uint64_t oldest

    def __init__(self, target, length):
        self.target, self.length = target, length
        self.shift = 64 - len(target).bit_length()
        self.oldest = leaving_weight(length)
        self.heads = np.zeros(1 << len(target).bit_length(), np.int64)
        self.following = np.zeros(len(target), np.int64)
        cdef Py_ssize_t end, run = 0
        cdef uint64_t rolling = 0
        with nogil:
            for end in range(self.target.shape[0]):
                if self.roll(&self.target[end], &run, &rolling):
                    self.following[end - self.length + 1] = self.heads[rolling >> self.shift]
                    self.heads[rolling >> self.shift] = end - self.length + 1

    cdef inline bint roll(
        self, const uint8_t* letter, Py_ssize_t* run, uint64_t* rolling
    ) noexcept nogil:
        """Take in one more letter, and say whether it ends a k-mer."""
        if letter[0] == STOP:
            run[0] = rolling[0] = 0
            return False
        run[0] += 1
        rolling[0] = with_letter(rolling[0], letter[0])
        if run[0] > self.length:
            rolling[0] -= letter[-self.length] * self.oldest
        return run[0] >= self.length

    def search(
        self, const uint8_t[::1] query, Py_ssize_t first, Py_ssize_t last, int64_t[:, ::1] rows
    ):
        """Find the maximal exact matches that start at query[first:last]."""
        cdef Py_ssize_t end, start, place, size, kept, run = 0, found = 0
        cdef uint64_t rolling = 0
        cdef const uint8_t* target = &self.target[0]
        with nogil:
            for end in range(first, min(last + self.length - 1, query.shape[0])):
                if not self.roll(&query[end], &run, &rolling):
                    continue
                start, place, kept = end - self.length + 1, self.heads[rolling >> self.shift], found
                while place:
                    size = 0
                    if query[start - 1] == STOP or query[start - 1] != target[place - 1]:
                        while query[start + size] == target[place + size] != STOP:
                            size += 1
                    if size >= self.length:
                        if found == rows.shape[0]:
                            with gil:
                                return start, kept
                        rows[found, 0], rows[found, 1] = start, place
                        rows[found, 2] = rows[found, 3] = size
                        found += 1
                    place = self.following[place]
        return last, found


def window_runs(
    const uint8_t[::1] query, const uint8_t[::1] target, const int64_t[:, ::1] table,
    Py_ssize_t width, int64_t threshold, Py_ssize_t first, Py_ssize_t last, int64_t[:, ::1] rows,
):
    """Find the runs of windows that reach `threshold`, with the best score of each.

    Diagonal d pairs query[i] with target[i + d]. Both texts must end with STOP.
    """
    cdef Py_ssize_t d, i, run, kept, found = 0
    cdef int64_t total
    cdef bint inside
    with nogil:
        for d in range(first, last):
            run, total, inside, kept = 0, 0, False, found
            for i in range(max(0, -d), min(query.shape[0], target.shape[0] - d)):
                if query[i] == STOP or target[i + d] == STOP:
                    run, total, inside = 0, 0, False
                    continue
                run += 1
                total += table[query[i], target[i + d]]
                if run > width:
                    total -= table[query[i - width], target[i + d - width]]
                if run < width or total < threshold:
                    inside = False
                elif inside:
                    rows[found - 1, 2] += 1
                    rows[found - 1, 3] = max(rows[found - 1, 3], total)
                elif found == rows.shape[0]:
                    with gil:
                        return d, kept
                else:
                    rows[found, 0], rows[found, 1] = i - width + 1, i + d - width + 1
                    rows[found, 2], rows[found, 3] = width, total
                    found += 1
                    inside = True
    return last, found
