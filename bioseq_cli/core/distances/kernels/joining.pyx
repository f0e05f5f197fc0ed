"""Neighbour joining, BIONJ and UPGMA, in place on a lower triangle of distances.

Rows keep their order, and a search takes the first best pair in reading order, so ties break by
input order. A cluster lives in the row of its last member; in UPGMA, of its first.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

import numpy as np


cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void* address)

cdef enum:
    AHEAD = 24  # rows to prefetch when walking down a column; chosen ad hoc


cdef inline double* row_of(double* triangle, Py_ssize_t i) noexcept nogil:
    return triangle + i * (i - 1) // 2


cdef inline double* cell(double* triangle, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    return row_of(triangle, i) + j if i > j else row_of(triangle, j) + i


cdef inline double row_minimum(
    const double* row, const double* shift, Py_ssize_t length
) noexcept nogil:
    """Return the least row[j] - shift[j]. Separate running minima keep the pipeline full."""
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
    """The state of an agglomerative clustering, which overwrites the triangle that it is given.

    Tips are nodes 0 to n - 1, and each join makes the next node. `parents` and `lengths` hold each
    node's parent and the length of the branch to it.
    """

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
    """Neighbour joining (Saitou and Nei 1987) or, with `variances`, BIONJ (Gascuel 1997).

    Each step joins the pair with the least Q criterion, d[i, j] - means[i] - means[j].
    Most rows are never searched. Row i remembers its least d[i, j] - means[j], and since then no
    mean has risen by more than `drift` has, which bounds the row from below for any matrix.
    Values within `noise` of each other are tied, so rounding decides nothing.
    """

    cdef double[::1] variances, sums, means, floors, living, kept_column, gone_column
    cdef int64_t[::1] order
    cdef double drift, noise

    def __init__(self, triangle, Py_ssize_t tips, double noise, variances=None):
        super().__init__(triangle, tips)
        self.noise, self.variances, self.order = noise, variances, np.arange(tips)
        self.sums, self.means, self.kept_column, self.gone_column = np.zeros((4, tips))
        self.floors, self.living = np.full(tips, -np.inf), np.ones(tips)
        with nogil:
            self.compact()
            self.new_means(tips)

    cdef void compact(self) noexcept nogil:
        """Squeeze out the dead rows, and add up the rest afresh, which also sheds rounding."""
        cdef int64_t* order = &self.order[0]
        cdef double* sums = &self.sums[0]
        cdef double* row
        cdef double total
        cdef Py_ssize_t i, j, kept = 0
        for i in range(self.rows):
            if self.node[i] >= 0:
                order[kept], self.node[kept], self.living[kept] = i, self.node[i], 1
                self.means[kept], self.floors[kept] = self.means[i], self.floors[i]
                kept += 1
        for i in range(kept):
            row, total = row_of(&self.triangle[0], i), 0
            for j in range(i):
                row[j] = row_of(&self.triangle[0], order[i])[order[j]]
                total += row[j]
                sums[j] += row[j]
            sums[i] = total
            for j in range(i if self.variances is not None else 0):
                row_of(&self.variances[0], i)[j] = row_of(&self.variances[0], order[i])[order[j]]
        self.rows = kept

    cdef void new_means(self, Py_ssize_t changed) noexcept nogil:
        cdef double mean, rise = -INFINITY, scale = 1.0 / (self.clusters - 2)
        cdef Py_ssize_t i
        for i in range(self.rows):
            if self.node[i] >= 0:
                mean = self.sums[i] * scale
                rise = max(rise, mean - self.means[i]) if i != changed else rise
                self.means[i] = mean
        self.drift += rise

    cdef inline double bound(self, Py_ssize_t i) noexcept nogil:
        """Return a lower bound on the Q criterion in row i, which is infinite for a dead row."""
        return self.floors[i] - self.drift - self.means[i]

    cdef double search(self, Py_ssize_t i) noexcept nogil:
        self.floors[i] = row_minimum(row_of(&self.triangle[0], i), &self.means[0], i) + self.drift
        return self.bound(i)

    cdef (Py_ssize_t, Py_ssize_t) closest_pair(self) noexcept nogil:
        cdef Py_ssize_t i, a = 0, b = 1
        cdef double best = INFINITY
        for i in range(1, self.rows):
            if self.bound(i) < best:
                best, b = self.bound(i), i
        best = self.search(b)
        for i in range(1, self.rows):
            if self.bound(i) < best - self.noise / 16 and self.search(i) < best:
                best, b = self.bound(i), i
        best += self.noise
        for i in range(1, b):
            if self.bound(i) <= best and self.search(i) <= best:
                b = i
                break
        cdef const double* row = row_of(&self.triangle[0], b)
        best = max(best + self.means[b], row_minimum(row, &self.means[0], b))
        while row[a] - self.means[a] > best:
            a += 1
        return a, b

    cdef void read_column(self, double* triangle, Py_ssize_t a, double* out) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(a):
            out[i] = row_of(triangle, a)[i]
        out[a] = 0
        for i in range(a + 1, self.rows):
            prefetch(row_of(triangle, min(i + AHEAD, self.rows - 1)) + a)
            out[i] = row_of(triangle, i)[a]

    cdef void blend(
        self, double* triangle, Py_ssize_t b, double weight, double less
    ) noexcept nogil:
        """Make row and column b a mix of the two columns that were read, and keep a copy."""
        cdef double* kept = &self.kept_column[0]
        cdef const double* gone = &self.gone_column[0]
        cdef Py_ssize_t i
        for i in range(self.rows):
            kept[i] = (weight * gone[i] + (1 - weight) * kept[i] - less) * self.living[i]
        for i in range(b):
            row_of(triangle, b)[i] = kept[i]
        for i in range(b + 1, self.rows):
            prefetch(row_of(triangle, min(i + AHEAD, self.rows - 1)) + b)
            row_of(triangle, i)[b] = kept[i]

    cdef double least_variance(self, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
        """Update BIONJ's variances, and return the weight of a that minimises them."""
        cdef double* variances = &self.variances[0]
        cdef double weight = 0.5, lean = 0, between = row_of(variances, b)[a]
        cdef Py_ssize_t i
        self.read_column(variances, a, &self.gone_column[0])
        self.read_column(variances, b, &self.kept_column[0])
        for i in range(self.rows):
            lean += (self.kept_column[i] - self.gone_column[i]) * self.living[i]
        if abs(between) > self.noise:
            weight = min(max(0.5 + lean / (2 * (self.clusters - 2) * between), 0), 1)
        self.blend(variances, b, weight, weight * (1 - weight) * between)
        return weight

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
        cdef double* kept = &self.kept_column[0]
        cdef double* sums = &self.sums[0]
        cdef Py_ssize_t i, a, b
        if self.clusters == 3:
            self.join_last_three()
            return
        if self.clusters * 8 <= self.rows * 7:
            self.compact()
            self.new_means(self.rows)
        a, b = self.closest_pair()
        cdef double between = row_of(triangle, b)[a], total = 0
        cdef double to_a = (between + self.means[a] - self.means[b]) / 2
        cdef double to_b = (between + self.means[b] - self.means[a]) / 2
        self.attach(a, to_a)
        self.attach(b, to_b)
        self.living[a] = self.living[b] = 0
        cdef double weight = 0.5 if self.variances is None else self.least_variance(a, b)
        self.read_column(triangle, a, &self.gone_column[0])
        self.read_column(triangle, b, kept)
        for i in range(self.rows):
            sums[i] -= kept[i] + self.gone_column[i]
        self.blend(triangle, b, weight, weight * to_a + (1 - weight) * to_b)
        for i in range(self.rows):
            sums[i] += kept[i]
            total += kept[i]
        sums[b], self.living[b], self.means[a] = total, 1, -INFINITY
        self.new_node(b)
        self.new_means(b)
        self.floors[a], self.floors[b] = INFINITY, -INFINITY
        for i in range(b + 1, self.rows):
            self.floors[i] = min(self.floors[i], kept[i] - self.means[b] + self.drift)


cdef class UpgmaJoiner(Joiner):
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
        cdef double weight = self.sizes[b] / (self.sizes[a] + self.sizes[b])
        cdef double* kept
        self.attach(a, height - self.heights[a])
        self.attach(b, height - self.heights[b])
        for i in range(self.rows):
            if self.node[i] >= 0:
                kept = cell(triangle, a, i)
                kept[0] += weight * (cell(triangle, b, i)[0] - kept[0])
                if i > a and (kept[0] <= self.least[i] or self.nearest[i] in (a, b)):
                    self.least[i], self.nearest[i] = min(kept[0], self.least[i]), -1
        self.heights[a] = height
        self.sizes[a] += self.sizes[b]
        self.least[b] = INFINITY
        self.new_node(a)
        self.search(a)
