"""Neighbour joining and UPGMA, in place on a lower triangle of distances.

A cluster lives in the row of its first member, and rows keep their order. A search takes the
first best pair in reading order, so ties break by input order.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

import numpy as np


cdef inline double* row_of(double* triangle, Py_ssize_t i) noexcept nogil:
    return triangle + i * (i - 1) // 2


cdef inline double* cell(double* triangle, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    return row_of(triangle, i) + j if i > j else row_of(triangle, j) + i


cdef inline double row_minimum(
    const double* row, const double* shift, Py_ssize_t length
) noexcept nogil:
    """The least row[j] - shift[j]. Separate running minima keep the processor's pipeline full."""
    cdef double[8] least
    cdef Py_ssize_t j, k, whole = length - length % 8
    for k in range(8):
        least[k] = INFINITY
    for j in range(0, whole, 8):
        for k in range(8):
            least[k] = min(least[k], row[j + k] - shift[j + k])
    for j in range(whole, length):
        least[0] = min(least[0], row[j] - shift[j])
    for k in range(1, 8):
        least[0] = min(least[0], least[k])
    return least[0]


cdef class Joiner:
    """Tips are nodes 0 to n - 1, and each join makes the next node."""

    cdef double[::1] triangle
    cdef int64_t[::1] node  # of each row; -1 once the row has been joined into another
    cdef Py_ssize_t rows, next_node
    cdef readonly Py_ssize_t clusters
    cdef readonly int64_t[::1] parents
    cdef readonly double[::1] lengths

    def __init__(self, triangle, Py_ssize_t tips):
        self.triangle = triangle
        self.rows = self.clusters = self.next_node = tips
        self.node = np.arange(tips)
        self.parents = np.full(2 * tips - 1, -1)
        self.lengths = np.full(2 * tips - 1, np.nan)

    cdef void attach(self, Py_ssize_t row, double length) noexcept nogil:
        self.parents[self.node[row]] = self.next_node
        self.lengths[self.node[row]] = length
        self.node[row] = -1

    cdef void new_node(self, Py_ssize_t row) noexcept nogil:
        self.node[row] = self.next_node
        self.next_node += 1
        self.clusters -= 1

    def join(self, Py_ssize_t most):
        """Make up to `most` joins. The tree is complete when one cluster is left."""
        with nogil:
            while most and self.clusters > 1:
                self.join_once()
                most -= 1

    cdef void join_once(self) noexcept nogil:
        pass


cdef class NeighbourJoiner(Joiner):
    cdef double[::1] sums, means

    def __init__(self, triangle, Py_ssize_t tips):
        super().__init__(triangle, tips)
        self.sums = np.zeros(tips)
        self.means = np.zeros(tips)
        with nogil:
            self.compact()

    cdef void compact(self) noexcept nogil:
        """Squeeze out the dead rows, and add up the rest afresh, which also sheds rounding."""
        cdef double* triangle = &self.triangle[0]
        cdef double* out = triangle
        cdef Py_ssize_t i, j, column, kept = 0
        for i in range(self.rows):
            if self.node[i] < 0:
                continue
            column = 0
            self.sums[kept] = 0
            for j in range(i):
                if self.node[j] >= 0:
                    out[column] = row_of(triangle, i)[j]
                    self.sums[kept] += out[column]
                    self.sums[column] += out[column]
                    column += 1
            out += column
            kept += 1
        kept = 0
        for i in range(self.rows):
            if self.node[i] >= 0:
                self.node[kept] = self.node[i]
                kept += 1
        self.rows = kept

    cdef void join_last_three(self) noexcept nogil:
        self.compact()
        cdef double ab = self.triangle[0], ac = self.triangle[1], bc = self.triangle[2]
        self.attach(0, (ab + ac - bc) / 2)
        self.attach(1, (ab + bc - ac) / 2)
        self.attach(2, (ac + bc - ab) / 2)
        self.new_node(0)
        self.clusters = 1

    cdef void join_once(self) noexcept nogil:
        cdef double* triangle = &self.triangle[0]
        cdef double* means = &self.means[0]
        cdef Py_ssize_t i, a = 0, b = 0
        cdef double value, between, best = INFINITY
        if self.clusters == 3:
            self.join_last_three()
            return
        if self.clusters * 16 < self.rows * 15:
            self.compact()
        for i in range(self.rows):
            means[i] = self.sums[i] / (self.clusters - 2) if self.node[i] >= 0 else -INFINITY
        # Of four clusters, each pair ties with the other two, so the last row adds nothing.
        for i in range(1, 3 if self.clusters == self.rows == 4 else self.rows):
            if self.node[i] >= 0:
                value = row_minimum(row_of(triangle, i), means, i) - means[i]
                if value < best:
                    best, b = value, i
        for i in range(1, b):
            if row_of(triangle, b)[i] - means[i] < row_of(triangle, b)[a] - means[a]:
                a = i
        between = row_of(triangle, b)[a]
        self.attach(a, (between + means[a] - means[b]) / 2)
        self.attach(b, (between + means[b] - means[a]) / 2)
        self.sums[a] = 0
        for i in range(self.rows):
            if self.node[i] >= 0:
                value = (cell(triangle, a, i)[0] + cell(triangle, b, i)[0] - between) / 2
                cell(triangle, a, i)[0] = value
                self.sums[i] -= value + between
                self.sums[a] += value
        self.new_node(a)


cdef class AverageJoiner(Joiner):
    """UPGMA. Each row remembers its nearest earlier row, so that a join rarely costs a search."""

    cdef double[::1] heights, sizes, least
    cdef int64_t[::1] nearest

    def __init__(self, triangle, Py_ssize_t tips):
        super().__init__(triangle, tips)
        self.heights = np.zeros(tips)
        self.sizes = np.ones(tips)
        self.least = np.zeros(tips)
        self.nearest = np.zeros(tips, np.int64)
        cdef Py_ssize_t i
        with nogil:
            for i in range(tips):
                self.search(i)

    cdef void search(self, Py_ssize_t i) noexcept nogil:
        cdef const double* row = row_of(&self.triangle[0], i)
        cdef Py_ssize_t j
        self.least[i] = INFINITY
        for j in range(i):
            if row[j] < self.least[i] and self.node[j] >= 0:
                self.least[i], self.nearest[i] = row[j], j

    cdef Py_ssize_t closest_row(self) noexcept nogil:
        # Where `nearest` is -1, `least` is only a lower bound, and the search can wait.
        cdef Py_ssize_t i, best
        while True:
            best = 0
            for i in range(1, self.rows):
                if self.least[i] < self.least[best]:
                    best = i
            if self.nearest[best] >= 0:
                return best
            self.search(best)

    cdef void join_once(self) noexcept nogil:
        cdef double* triangle = &self.triangle[0]
        cdef Py_ssize_t i, b = self.closest_row(), a = self.nearest[b]
        cdef double height = max(self.least[b] / 2, self.heights[a], self.heights[b])
        cdef double share = self.sizes[b] / (self.sizes[a] + self.sizes[b])
        cdef double* kept
        self.attach(a, height - self.heights[a])
        self.attach(b, height - self.heights[b])
        for i in range(self.rows):
            if self.node[i] >= 0:
                kept = cell(triangle, a, i)
                kept[0] += share * (cell(triangle, b, i)[0] - kept[0])
                if i > a and (kept[0] <= self.least[i] or self.nearest[i] in (a, b)):
                    self.least[i], self.nearest[i] = min(kept[0], self.least[i]), -1
        self.heights[a] = height
        self.sizes[a] += self.sizes[b]
        self.least[b] = INFINITY
        self.new_node(a)
        self.search(a)
