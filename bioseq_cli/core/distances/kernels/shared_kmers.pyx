"""Counts the k-mers that pairs of MinHash sketches share, in time linear in the sketch size."""

from libc.stdint cimport int64_t, uint64_t

import numpy as np


cdef inline Py_ssize_t count_below(
    const int64_t* ranks, Py_ssize_t high, int64_t limit
) noexcept nogil:
    cdef Py_ssize_t middle, low = 0
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ranks[middle] < limit else (low, middle)
    return low


def count_shared(
    const int64_t[::1] ranks, const int64_t[::1] offsets, const int64_t[::1] limits,
    const int64_t[::1] first, const int64_t[::1] second,
):
    """Return counts [3, pair] of the k-mers in the first sketch, in the second, and in both.

    Sketch t is the sorted hash ranks `ranks[offsets[t]:offsets[t + 1]]`. Only ranks below the
    `limits` of both taxa count. The taxon that stays from pair to pair is marked in a bit set, so
    that the other costs one look-up for each k-mer.
    """
    result = np.zeros((3, first.shape[0]), np.int64)
    cdef int64_t[:, ::1] out = result
    cdef uint64_t[::1] marks = np.zeros(np.max(limits) // 64 + 1, np.uint64)
    cdef Py_ssize_t pair, k, side, other, held = -1, pairs = first.shape[0]
    cdef int64_t shared
    cdef int64_t[2] taxa
    cdef const int64_t* kmers
    with nogil:
        for pair in range(pairs):
            taxa[0], taxa[1] = first[pair], second[pair]
            for side in range(2):
                out[side, pair] = count_below(
                    &ranks[0] + offsets[taxa[side]], offsets[taxa[side] + 1] - offsets[taxa[side]],
                    min(limits[taxa[0]], limits[taxa[1]]),
                )
            if held != taxa[0] and held != taxa[1]:
                if held >= 0:
                    for k in range(offsets[held], offsets[held + 1]):
                        marks[ranks[k] >> 6] = 0
                held = taxa[pair + 1 < pairs and second[pair + 1] == second[pair]]
                for k in range(offsets[held], offsets[held + 1]):
                    marks[ranks[k] >> 6] |= 1ULL << (ranks[k] & 63)
            other = held == taxa[0]
            kmers, shared = &ranks[0] + offsets[taxa[other]], 0
            for k in range(out[other, pair]):
                shared += marks[kmers[k] >> 6] >> (kmers[k] & 63) & 1
            out[2, pair] = shared
    return result
