"""The sum of the weights of all local alignments in a region, by the forward algorithm.

It takes time in the area of the region, and memory in its width.
"""

from libc.stdint cimport int64_t, uint8_t

import numpy as np


def local_sums(
    const uint8_t[::1] query, const uint8_t[::1] target, const int64_t[:, ::1] regions,
    const double[:, ::1] weights, const double[::1] factors, double opening, double extension,
):
    """Return the sum for each region, which is a row, a column, an end row and an end column.

    An alignment starts and ends with a pair of letters, and has one between any two gaps. A pair
    weighs its entry in `weights` times the factor of its region. A gap weighs `opening`, times
    `extension` for each further letter. Nothing is scaled, so sums must fit a double.
    """
    cdef double[::1] sums = np.zeros(regions.shape[0])
    cdef double[:, ::1] cells = np.empty((np.max(np.subtract(regions[:, 3], regions[:, 1])), 2))
    cdef Py_ssize_t r, i, j, width
    cdef double diagonal, pair, across, down, total, factor
    cdef const double* own
    cdef const uint8_t* letters
    with nogil:
        for r in range(regions.shape[0]):
            letters, width, total = &target[regions[r, 1]], regions[r, 3] - regions[r, 1], 0
            cells[:width] = 0
            factor = factors[r]
            for i in range(regions[r, 0], regions[r, 2]):
                own, diagonal, across = &weights[query[i], 0], 0, 0
                for j in range(width):
                    pair, down = (1 + diagonal) * (factor * own[letters[j]]), cells[j, 0]
                    diagonal = cells[j, 1]
                    cells[j, 0] = pair * opening + down * extension
                    cells[j, 1] = pair + down + across
                    across = pair * opening + across * extension
                    total += pair
            sums[r] = total
    return np.asarray(sums)
