"""Felsenstein pruning (1981) on a tree of any degrees, and branch lengths by Newton-Raphson.

The partial likelihoods of a half-edge are the probabilities of the data beyond it, given each state
at its own node. This module decides which of them to compute; `pruning` does the arithmetic.
Log-likelihoods here count each rate category as 1, and `LikelihoodEngine` adds their weight.
"""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int64_t, uint8_t

from bioseq_cli.core.trees.kernels.topology cimport Topology

import numpy as np


cdef class PatternLoops:
    """The loops over site patterns, which `pruning` implements for each kind of vector.

    Two operands stand for their product, which is the partial likelihood of one side of a branch.
    """

    cdef Operand tip(self, Py_ssize_t number) noexcept nogil:
        """Return the partial likelihoods of a tip: 1 for each state that its letter allows."""

    cdef Operand ones(self) noexcept nogil:
        """Return the operand that changes no product."""

    cdef void propagate(self, const Operand* two, double length, void* out) noexcept nogil:
        """Carry the partial likelihoods of one side along a branch of this length, into `out`."""

    cdef void multiply(self, const Operand* many, Py_ssize_t count, void* out) noexcept nogil:
        """Write the product of `count` operands to `out`."""

    cdef void prepare(self, const Operand* four) noexcept nogil:
        """Take the two sides of a branch, for any number of calls of `derivatives`."""

    cdef Derivatives derivatives(self, double length, double* sites) noexcept nogil:
        """Evaluate the prepared branch. `sites`, unless NULL, gets each pattern's log-likelihood.
        """

    cdef double regraft_loglik(
        self, const Operand* five, double length, void* onward
    ) noexcept nogil:
        """Return the log-likelihood with the fifth operand regrafted midway between two sides.

        Unless `onward` is NULL, it gets the first side's partials carried along the whole branch.
        """


cdef class Likelihood(Topology):
    """A tree with partial likelihoods for each half-edge at an inner node.

    After those come `spares` slots of scratch. `limits` are the least and the greatest branch
    length.
    """

    def __init__(self, PatternLoops loops, tips, next_edge, opposite, lengths, limits, spares=3):
        super().__init__(tips, next_edge, opposite, lengths)
        self.loops, (self.min_length, self.max_length) = loops, limits
        cdef uint8_t[::1] space = np.empty(
            (self.half_edges - self.tips + spares) * loops.partial_bytes + 64, np.uint8
        )
        cdef uint8_t[::1] operands = np.empty(self.half_edges * sizeof(Operand), np.uint8)
        self.held = space, operands
        self.partials, self.gathered = &space[-<size_t>&space[0] % 64], <Operand*>&operands[0]

    cdef void* slot(self, Py_ssize_t number) noexcept nogil:
        return self.partials + (number - self.tips) * self.loops.partial_bytes

    cdef Operand stored(self, Py_ssize_t number) noexcept nogil:
        return Operand(self.slot(number), self.loops.categories * self.loops.unit, self.loops.unit)

    cdef Operand partial(self, Py_ssize_t edge) noexcept nogil:
        if not self.valid[edge]:
            self.update_partials(edge)
        return self.stored(edge)

    cdef void side(self, Py_ssize_t edge, Operand* two, Py_ssize_t spare) noexcept nogil:
        """Give `two` the partials at this half-edge's node from its other branches.

        Those of a polytomy are first multiplied into the scratch slot `spare`.
        """
        cdef Py_ssize_t count = 0, other = self.next[edge]
        while other != edge:
            self.partial(other)
            other = self.next[other]
        self.gathered[0] = self.loops.tip(edge) if edge < self.tips else self.loops.ones()
        self.gathered[1] = self.loops.ones()
        other = self.next[edge]
        while other != edge:
            self.gathered[count] = self.stored(other)
            count, other = count + 1, self.next[other]
        two[0], two[1] = self.gathered[0], self.gathered[1]
        if count > 2:
            self.loops.multiply(self.gathered, count, self.slot(self.half_edges + spare))
            two[0], two[1] = self.stored(self.half_edges + spare), self.loops.ones()

    cdef void compute_partial(self, Py_ssize_t edge) noexcept nogil:
        cdef Operand[2] two
        self.side(self.opposite[edge], two, 0)
        self.loops.propagate(two, self.lengths[edge], self.slot(edge))

    cdef void prepare(self, Py_ssize_t edge) noexcept nogil:
        cdef Operand[4] four
        self.side(edge, four, 1)
        self.side(self.opposite[edge], four + 2, 2)
        self.loops.prepare(four)

    cdef double optimise_branch(self, Py_ssize_t edge, double tolerance) noexcept nogil:
        """Fit one branch's length until a step would gain under `tolerance`; return the loglik.

        Steps are Newton's for a ln(length) - b length, which is closer than a parabola.
        """
        cdef double length = min(max(self.lengths[edge], self.min_length), self.max_length)
        cdef double best = -INFINITY, chosen = length, low = 0, high = INFINITY, gain, ratio, goal
        cdef Derivatives found
        cdef int _
        self.prepare(edge)
        for _ in range(40):
            found = self.loops.derivatives(length, NULL)
            if found.loglik > best:
                best, chosen = found.loglik, length
            ratio = found.first / (-found.second * length) if found.second < 0 else 0
            gain = found.first * ratio * length / 2 if ratio else INFINITY
            if found.first > 0:
                low, goal = length, min(4 * length * (1 + ratio), self.max_length)
                goal = min(goal, length / (1 - ratio)) if 0 < ratio < 1 else goal
                gain = min(gain, found.first * (self.max_length - length))
            else:
                high, goal = length, max(length / (1 - ratio if ratio else 4), self.min_length)
                gain = min(gain, -found.first * (length - self.min_length))
            if not gain > tolerance or high < low * 1.00001:
                break
            length = goal if low < goal < high else sqrt(low * high)
        if chosen != self.lengths[edge]:
            self.link(edge, self.opposite[edge], chosen)
        return best

    def model_changed(self):
        self.invalidate_all()

    def loglik(self, Py_ssize_t edge=0, double[::1] sites=None):
        """Return the log-likelihood, and write each pattern's to `sites` if that is given.

        It is the same at any half-edge, and quickest at one near the last change.
        """
        cdef double* out = NULL if sites is None else &sites[0]
        cdef Derivatives found
        with nogil:
            self.prepare(edge)
            found = self.loops.derivatives(self.lengths[edge], out)
        return found.loglik

    def optimise_branches(self, const int64_t[::1] edges, double tolerance):
        """Fit the length at each of these half-edges in turn, and return the log-likelihood."""
        cdef Py_ssize_t at
        cdef double loglik = 0
        with nogil:
            for at in range(edges.shape[0]):
                loglik = self.optimise_branch(edges[at], tolerance)
        return loglik

    def branches(self):
        """Return a half-edge of each branch, in an order in which most partials stay valid."""
        return self.arrays[0][3, :self.traverse(0)].copy()

    def partial_at_node(self, Py_ssize_t edge):
        """Return as bytes the product of the partials from all sides of this half-edge's node."""
        cdef Operand[3] three
        self.side(edge, three, 1)
        three[2] = self.partial(edge)
        self.loops.multiply(three, 3, self.slot(self.half_edges))
        return (<char*>self.slot(self.half_edges))[:self.loops.partial_bytes]
