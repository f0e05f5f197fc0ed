"""An unrooted tree of half-edges, with SPR and NNI moves and a cache of partial results.

A branch is two half-edges, one at each of its nodes; a variable named `edge` is a half-edge.
`opposite[edge]` is the other half of its branch, and `next[edge]` the next half-edge around its
node (PLL's `back` and `next`). Tip t has the half-edge t. The subtree *beyond* a half-edge is the
one that its branch leads to.

A subclass keeps one partial for each half-edge, which sums up the subtree beyond it: partial
likelihoods, Fitch sets or Sankoff costs. A change invalidates only the partials whose subtree holds
it, and they are computed again when they are asked for.
"""

from libc.stdint cimport int64_t, uint8_t

import numpy as np


cdef class Topology:
    """The base of the likelihood and parsimony kernels. It copies the arrays that it is given."""

    def __init__(self, Py_ssize_t tips, next_edge, opposite, lengths):
        self.tips, self.half_edges = tips, len(next_edge)
        table = np.array([next_edge, opposite, opposite, opposite], np.int64)
        self.arrays = table, np.array(lengths, float), np.zeros(self.half_edges, np.uint8)
        cdef int64_t[:, ::1] numbers = table
        cdef double[::1] reals = self.arrays[1]
        cdef uint8_t[::1] flags = self.arrays[2]
        self.next, self.opposite = &numbers[0, 0], &numbers[1, 0]
        self.stack, self.order = &numbers[2, 0], &numbers[3, 0]
        self.lengths, self.valid = &reals[0], &flags[0]

    cdef void compute_partial(self, Py_ssize_t edge) noexcept nogil:
        """Compute this half-edge's partial from those of the other half-edges at the far node."""

    cdef void update_partials(self, Py_ssize_t edge) noexcept nogil:
        """Compute the invalid partials that this one depends on, tips first, and then this one."""
        cdef Py_ssize_t far, other, at = 0, count = not self.valid[edge]
        self.stack[0] = edge
        while at < count:
            far = self.opposite[self.stack[at]]
            other = self.next[far]
            while other != far:
                if not self.valid[other]:
                    self.stack[count] = other
                    count += 1
                other = self.next[other]
            at += 1
        for at in range(count - 1, -1, -1):
            self.compute_partial(self.stack[at])
            self.valid[self.stack[at]] = True

    cdef void invalidate(self, Py_ssize_t edge) noexcept nogil:
        """Mark this half-edge's partial as stale, with every partial that depends on it."""
        cdef Py_ssize_t other, count = self.valid[edge]
        self.stack[0], self.valid[edge] = edge, False
        while count:
            count -= 1
            edge = self.stack[count]
            other = self.next[edge]
            while other != edge:
                if self.valid[self.opposite[other]]:
                    self.stack[count] = self.opposite[other]
                    self.valid[self.opposite[other]] = False
                    count += 1
                other = self.next[other]

    cdef void invalidate_all(self) noexcept nogil:
        cdef Py_ssize_t edge
        for edge in range(self.half_edges):
            self.valid[edge] = False

    cdef void link(self, Py_ssize_t a, Py_ssize_t b, double length) noexcept nogil:
        """Make two half-edges one branch of this length."""
        self.opposite[a], self.opposite[b] = b, a
        self.lengths[a] = self.lengths[b] = length
        self.invalidate(a)
        self.invalidate(b)

    cdef Py_ssize_t prune(self, Py_ssize_t edge) noexcept nogil:
        """Take out the node of this half-edge, which has three branches, with the subtree beyond.

        Returns a half-edge of the branch that closes the gap.
        """
        cdef Py_ssize_t a = self.next[edge], b = self.next[a]
        self.invalidate(a)
        self.invalidate(b)
        self.link(self.opposite[a], self.opposite[b], self.lengths[a] + self.lengths[b])
        return self.opposite[a]

    cdef void regraft(self, Py_ssize_t edge, Py_ssize_t target) noexcept nogil:
        """Put a pruned node, with its subtree, in the middle of the branch of `target`."""
        cdef Py_ssize_t far = self.opposite[target]
        cdef double half = self.lengths[target] / 2
        self.link(self.next[edge], target, half)
        self.link(self.next[self.next[edge]], far, half)

    cdef Py_ssize_t traverse(self, Py_ssize_t start) noexcept nogil:
        """List in `order` the far half of each branch from `start` on, in preorder; count them."""
        cdef Py_ssize_t far, other, count = 0, waiting = 1
        self.stack[0] = start
        while waiting:
            waiting -= 1
            far = self.order[count] = self.opposite[self.stack[waiting]]
            count += 1
            other = self.next[far]
            while other != far:
                self.stack[waiting] = other
                waiting += 1
                other = self.next[other]
        return count

    def snapshot(self):
        """Return copies of `opposite` and of the branch lengths, which `restore` takes."""
        return self.arrays[0][1].copy(), self.arrays[1].copy()

    def restore(self, const int64_t[::1] opposite, const double[::1] lengths):
        """Go to a snapshot of a tree with the same `next`, and keep the partials that still hold.
        """
        cdef Py_ssize_t edge, at, count = 0
        with nogil:
            for edge in range(self.half_edges):
                if opposite[edge] != self.opposite[edge] or lengths[edge] != self.lengths[edge]:
                    self.opposite[edge], self.lengths[edge] = opposite[edge], lengths[edge]
                    self.order[count] = edge
                    count += 1
            for at in range(count):
                self.invalidate(self.order[at])

    def spr(self, Py_ssize_t edge, Py_ssize_t target):
        """Prune the subtree beyond `edge`, and regraft it at `target`, which is outside it."""
        self.prune(edge)
        self.regraft(edge, target)

    def nni(self, Py_ssize_t a, Py_ssize_t b):
        """Exchange the subtrees beyond two half-edges, one at each end of an inner branch."""
        cdef Py_ssize_t beyond_a = self.opposite[a], beyond_b = self.opposite[b]
        cdef double length = self.lengths[a]
        self.link(a, beyond_b, self.lengths[b])
        self.link(b, beyond_a, length)
