"""The sum of the weights of all local alignments in a box, by the forward algorithm."""

from libc.stdint cimport int64_t, uint8_t

import numpy as np


def local_sums(
    const uint8_t[::1] query, const uint8_t[::1] target, const int64_t[:, ::1] boxes,
    const double[:, ::1] weights, const double[::1] factors, double opening, double extension,
):
    """A box is row, column, end row and end column. Nothing is scaled, so sums must be modest.

    An alignment starts and ends with a pair of letters, and has one between any two gaps. A pair
    weighs its entry in `weights` times the factor of its box.
    """
    cdef double[::1] sums = np.zeros(boxes.shape[0])
    cdef double[:, ::1] cells = np.empty((np.max(np.subtract(boxes[:, 3], boxes[:, 1])), 2))
    cdef Py_ssize_t box, i, j, width
    cdef double diagonal, pair, across, down, total, factor
    cdef const double* own
    cdef const uint8_t* letters
    with nogil:
        for box in range(boxes.shape[0]):
            letters, width, total = &target[boxes[box, 1]], boxes[box, 3] - boxes[box, 1], 0
            cells[:width] = 0
            factor = factors[box]
            for i in range(boxes[box, 0], boxes[box, 2]):
                own, diagonal, across = &weights[query[i], 0], 0, 0
                for j in range(width):
                    pair, down = (1 + diagonal) * (factor * own[letters[j]]), cells[j, 0]
                    diagonal = cells[j, 1]
                    cells[j, 0] = pair * opening + down * extension
                    cells[j, 1] = pair + down + across
                    across = pair * opening + across * extension
                    total += pair
            sums[box] = total
    return np.asarray(sums)
