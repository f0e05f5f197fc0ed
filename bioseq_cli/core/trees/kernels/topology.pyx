"""An unrooted tree that can be rearranged, and that remembers what it has computed.

A branch has two ends. back[end] is the other one, and ring[end] the next at the same node. Tip t
has the end t. A subclass keeps a message for each end: what the far side sends along its branch.
A change spoils the messages that flow away from it, and they are computed again only if asked for.
"""

from libc.stdint cimport int64_t, uint8_t

import numpy as np


cdef class Topology:
    def __init__(self, Py_ssize_t tips, ring, back, lengths):
        self.tips, self.ends = tips, len(ring)
        whole = np.array([ring, back, back, back], np.int64)
        self.arrays = whole, np.array(lengths, float), np.zeros(self.ends, np.uint8)
        cdef int64_t[:, ::1] numbers = whole
        cdef double[::1] reals = self.arrays[1]
        cdef uint8_t[::1] flags = self.arrays[2]
        self.ring, self.back = &numbers[0, 0], &numbers[1, 0]
        self.stack, self.order = &numbers[2, 0], &numbers[3, 0]
        self.lengths, self.valid = &reals[0], &flags[0]

    cdef void compute(self, Py_ssize_t end) noexcept nogil:
        """Make this message from those at the other ends of the far node."""

    cdef void refresh(self, Py_ssize_t end) noexcept nogil:
        cdef Py_ssize_t far, other, at = 0, count = not self.valid[end]
        self.stack[0] = end
        while at < count:
            far = self.back[self.stack[at]]
            other = self.ring[far]
            while other != far:
                if not self.valid[other]:
                    self.stack[count] = other
                    count += 1
                other = self.ring[other]
            at += 1
        for at in range(count - 1, -1, -1):
            self.compute(self.stack[at])
            self.valid[self.stack[at]] = True

    cdef void spoil(self, Py_ssize_t end) noexcept nogil:
        cdef Py_ssize_t other, count = self.valid[end]
        self.stack[0], self.valid[end] = end, False
        while count:
            count -= 1
            end = self.stack[count]
            other = self.ring[end]
            while other != end:
                if self.valid[self.back[other]]:
                    self.stack[count], self.valid[self.back[other]] = self.back[other], False
                    count += 1
                other = self.ring[other]

    cdef void spoil_all(self) noexcept nogil:
        cdef Py_ssize_t end
        for end in range(self.ends):
            self.valid[end] = False

    cdef void link(self, Py_ssize_t a, Py_ssize_t b, double length) noexcept nogil:
        self.back[a], self.back[b] = b, a
        self.lengths[a] = self.lengths[b] = length
        self.spoil(a)
        self.spoil(b)

    cdef Py_ssize_t detach(self, Py_ssize_t end) noexcept nogil:
        """Take out the node of three that has this end, with what lies beyond the end.

        Returns an end of the branch that closes the gap.
        """
        cdef Py_ssize_t a = self.ring[end], b = self.ring[a]
        self.spoil(a)
        self.spoil(b)
        self.link(self.back[a], self.back[b], self.lengths[a] + self.lengths[b])
        return self.back[a]

    cdef void insert(self, Py_ssize_t end, Py_ssize_t target) noexcept nogil:
        """Put a node that is out in the middle of a branch. `detach` and this undo each other."""
        cdef Py_ssize_t far = self.back[target]
        cdef double half = self.lengths[target] / 2
        self.link(self.ring[end], target, half)
        self.link(self.ring[self.ring[end]], far, half)

    cdef Py_ssize_t walk(self, Py_ssize_t start) noexcept nogil:
        """List in `order` the far end of each branch from `start` outwards, depth first."""
        cdef Py_ssize_t far, other, count = 0, waiting = 1
        self.stack[0] = start
        while waiting:
            waiting -= 1
            far = self.order[count] = self.back[self.stack[waiting]]
            count += 1
            other = self.ring[far]
            while other != far:
                self.stack[waiting] = other
                waiting += 1
                other = self.ring[other]
        return count

    def state(self):
        return self.arrays[0][1].copy(), self.arrays[1].copy()

    def restore(self, const int64_t[::1] back, const double[::1] lengths):
        """Take another `state` with the same rings. Messages that it does not touch are kept."""
        cdef Py_ssize_t end, at, count = 0
        with nogil:
            for end in range(self.ends):
                if back[end] != self.back[end] or lengths[end] != self.lengths[end]:
                    self.back[end], self.lengths[end] = back[end], lengths[end]
                    self.order[count] = end
                    count += 1
            for at in range(count):
                self.spoil(self.order[at])

    def move(self, Py_ssize_t end, Py_ssize_t target):
        """Move what lies beyond an end to the branch of `target`, which is on the near side."""
        self.detach(end)
        self.insert(end, target)

    def swap(self, Py_ssize_t a, Py_ssize_t b):
        """Exchange what lies beyond two ends, with their branches."""
        cdef Py_ssize_t beyond_a = self.back[a], beyond_b = self.back[b]
        cdef double length = self.lengths[a]
        self.link(a, beyond_b, self.lengths[b])
        self.link(b, beyond_a, length)
