"""Felsenstein's pruning on a tree of any degrees, and branch lengths by Newton's method."""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int64_t, uint8_t

from bioseq_cli.core.trees.kernels.topology cimport Topology

import numpy as np


cdef class Loops:
    """The loops over site patterns, which `pruning` has for each kind of vector.

    Two operands stand for their product, which is the partial likelihood of one side of a branch.
    """

    cdef Operand tip(self, Py_ssize_t number) noexcept nogil:
        pass

    cdef Operand ones(self) noexcept nogil:
        pass

    cdef void propagate(self, const Operand* two, double length, void* out) noexcept nogil:
        """What one side sends along a branch."""

    cdef void multiply(self, const Operand* many, Py_ssize_t count, void* out) noexcept nogil:
        """The product of any number of operands."""

    cdef void prepare(self, const Operand* four) noexcept nogil:
        """Take the two sides of a branch, for `slopes`."""

    cdef Slopes slopes(self, double length, double* sites) noexcept nogil:
        """The log-likelihood and its derivatives; and unless `sites` is NULL, each pattern's."""

    cdef double insertion(self, const Operand* five, double length, void* onward) noexcept nogil:
        """The log-likelihood with the fifth operand in the middle of the branch between two sides.

        Unless `onward` is NULL, it gets what the first side sends along the whole branch.
        """


cdef class Likelihood(Topology):
    """Messages are kept for the ends at inner nodes, after which come `spares` slots for work."""

    def __init__(self, Loops loops, tips, ring, back, lengths, limits, spares=3):
        super().__init__(tips, ring, back, lengths)
        self.loops, (self.shortest, self.longest) = loops, limits
        cdef uint8_t[::1] space = np.empty(
            (self.ends - self.tips + spares) * loops.message_bytes + 64, np.uint8
        )
        cdef uint8_t[::1] operands = np.empty(self.ends * sizeof(Operand), np.uint8)
        self.held = space, operands
        self.messages, self.gathered = &space[-<size_t>&space[0] % 64], <Operand*>&operands[0]

    cdef void* slot(self, Py_ssize_t number) noexcept nogil:
        return self.messages + (number - self.tips) * self.loops.message_bytes

    cdef Operand stored(self, Py_ssize_t number) noexcept nogil:
        return Operand(self.slot(number), self.loops.categories * self.loops.unit, self.loops.unit)

    cdef Operand message(self, Py_ssize_t end) noexcept nogil:
        if not self.valid[end]:
            self.refresh(end)
        return self.stored(end)

    cdef void side(self, Py_ssize_t end, Operand* two, Py_ssize_t spare) noexcept nogil:
        """What the node of an end has from its other branches. A polytomy needs a spare slot."""
        cdef Py_ssize_t count = 0, other = self.ring[end]
        while other != end:
            self.message(other)
            other = self.ring[other]
        self.gathered[0] = self.loops.tip(end) if end < self.tips else self.loops.ones()
        self.gathered[1] = self.loops.ones()
        other = self.ring[end]
        while other != end:
            self.gathered[count] = self.stored(other)
            count, other = count + 1, self.ring[other]
        two[0], two[1] = self.gathered[0], self.gathered[1]
        if count > 2:
            self.loops.multiply(self.gathered, count, self.slot(self.ends + spare))
            two[0], two[1] = self.stored(self.ends + spare), self.loops.ones()

    cdef void compute(self, Py_ssize_t end) noexcept nogil:
        cdef Operand[2] two
        self.side(self.back[end], two, 0)
        self.loops.propagate(two, self.lengths[end], self.slot(end))

    cdef void prepare(self, Py_ssize_t end) noexcept nogil:
        cdef Operand[4] four
        self.side(end, four, 1)
        self.side(self.back[end], four + 2, 2)
        self.loops.prepare(four)

    cdef double optimise(self, Py_ssize_t end, double tolerance) noexcept nogil:
        """Give a branch its best length, to within this much of the log-likelihood.

        Steps are Newton's for a ln(length) - b length, which is closer than a parabola.
        """
        cdef double length = min(max(self.lengths[end], self.shortest), self.longest)
        cdef double best = -INFINITY, chosen = length, low = 0, high = INFINITY, gain, ratio, goal
        cdef Slopes found
        cdef int _
        self.prepare(end)
        for _ in range(40):
            found = self.loops.slopes(length, NULL)
            if found.loglik > best:
                best, chosen = found.loglik, length
            ratio = found.first / (-found.second * length) if found.second < 0 else 0
            gain = found.first * ratio * length / 2 if ratio else INFINITY
            if found.first > 0:
                low, goal = length, min(4 * length * (1 + ratio), self.longest)
                goal = min(goal, length / (1 - ratio)) if 0 < ratio < 1 else goal
                gain = min(gain, found.first * (self.longest - length))
            else:
                high, goal = length, max(length / (1 - ratio if ratio else 4), self.shortest)
                gain = min(gain, -found.first * (length - self.shortest))
            if not gain > tolerance or high < low * 1.00001:
                break
            length = goal if low < goal < high else sqrt(low * high)
        if chosen != self.lengths[end]:
            self.link(end, self.back[end], chosen)
        return best

    def model_changed(self):
        self.spoil_all()

    def loglik(self, Py_ssize_t end=0, double[::1] sites=None):
        """It is the same at any end, and quickest at one near the last change."""
        cdef double* out = NULL if sites is None else &sites[0]
        cdef Slopes found
        with nogil:
            self.prepare(end)
            found = self.loops.slopes(self.lengths[end], out)
        return found.loglik

    def optimise_each(self, const int64_t[::1] ends, double tolerance):
        cdef Py_ssize_t at
        cdef double loglik = 0
        with nogil:
            for at in range(ends.shape[0]):
                loglik = self.optimise(ends[at], tolerance)
        return loglik

    def branches(self):
        """An end of each, in an order in which most messages stay valid."""
        return self.arrays[0][3, :self.walk(0)].copy()

    def at_node(self, Py_ssize_t end):
        """The bytes of the product of all the messages to an inner node."""
        cdef Operand[3] three
        self.side(end, three, 1)
        three[2] = self.message(end)
        self.loops.multiply(three, 3, self.slot(self.ends))
        return (<char*>self.slot(self.ends))[:self.loops.message_bytes]
