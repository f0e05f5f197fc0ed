"""Lazy subtree pruning and regrafting (Stamatakis and others 2005), on a binary tree.

A subtree is tried in the middle of each branch nearby, with no length changed. Only the best
place gets its lengths fitted, and the move stands if the likelihood has risen.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uint8_t

from .likelihood cimport Likelihood, Operand

cdef enum:
    MOST_STEPS = 24

cdef double NEAR = 1.5


cdef class Regrafting(Likelihood):
    """Inner node k has the ends tips + 3k to tips + 3k + 2."""

    cdef Py_ssize_t radius, target, changes
    cdef Py_ssize_t[4] changed
    cdef double[4] former
    cdef double current, best, cutoff, margin, tolerance
    cdef uint8_t* waiting

    def __init__(self, *arguments):
        super().__init__(*arguments, MOST_STEPS + 3)

    cdef void explore(
        self, Py_ssize_t arrival, Operand incoming, Operand moved, Py_ssize_t steps
    ) noexcept nogil:
        """Try the two branches beyond an end. The radius bounds the depth."""
        cdef Operand[5] five
        cdef Py_ssize_t end, far, turn, spare = self.ends + 3 + steps
        cdef double found
        cdef bint onward
        for turn in range(2):
            end = self.ring[arrival] if turn == 0 else self.ring[self.ring[arrival]]
            far = self.back[end]
            five[0], five[4] = incoming, moved
            five[1] = self.message(self.ring[end] if turn == 0 else self.ring[arrival])
            self.side(far, five + 2, 0)
            onward = far >= self.tips and steps < self.radius
            found = self.loops.insertion(
                five, self.lengths[end], self.slot(spare) if onward else NULL
            )
            if found > self.best:
                self.best, self.target = found, end
            if onward and found > self.current - self.cutoff:
                self.explore(far, self.stored(spare), moved, steps + 1)

    cdef void wake(self, Py_ssize_t end, int reach) noexcept nogil:
        """The node of this end, and those up to `reach` branches beyond it."""
        if end >= self.tips:
            self.waiting[(end - self.tips) // 3] = True
            if reach:
                self.wake(self.back[self.ring[end]], reach - 1)
                self.wake(self.back[self.ring[self.ring[end]]], reach - 1)

    cdef double optimise_node(self, Py_ssize_t end) noexcept nogil:
        self.optimise(end, self.tolerance)
        self.optimise(self.ring[end], self.tolerance)
        return self.optimise(self.ring[self.ring[end]], self.tolerance)

    cdef void optimise_beyond(self, Py_ssize_t end) noexcept nogil:
        """The other branches at the node of this end, with a record of their lengths."""
        cdef Py_ssize_t other = self.ring[end]
        while other != end:
            self.changed[self.changes], self.former[self.changes] = other, self.lengths[other]
            self.changes += 1
            self.optimise(other, self.tolerance)
            other = self.ring[other]

    cdef bint try_moving(self, Py_ssize_t end) noexcept nogil:
        """Move what lies beyond an end, if there is a better place for it."""
        cdef Py_ssize_t a = self.ring[end], b = self.ring[a], turn, own, gap
        cdef Operand[2] two
        self.best, self.target = -INFINITY, -1
        for turn in range(2):
            own = b if turn else a
            if self.back[own] >= self.tips:
                two[0], two[1] = self.message(a if turn else b), self.loops.ones()
                self.loops.propagate(two, self.lengths[own], self.slot(self.ends + 3))
                self.explore(self.back[own], self.stored(self.ends + 3), self.message(end), 1)
        if not self.best > self.current - self.margin:
            return False

        cdef Py_ssize_t beyond_a = self.back[a], beyond_b = self.back[b]
        cdef double[4] lengths = [
            self.lengths[end], self.lengths[a], self.lengths[b], self.lengths[self.target]
        ]
        gap = self.detach(end)
        self.insert(end, self.target)
        cdef double found = self.optimise_node(end)
        if found > self.current - self.margin / 4:
            self.optimise(gap, self.tolerance)
            found = self.optimise_node(end)
        # A near tie may turn on the next branches, unless the move has changed nothing.
        self.changes = 0
        if self.current - NEAR < found < self.current - 2 * self.tolerance:
            self.optimise_beyond(self.back[a])
            self.optimise_beyond(self.back[b])
            found = self.optimise_node(end)
        if found > self.current + 2 * self.tolerance:
            self.current = found
            self.wake(gap, 1)
            self.wake(self.back[gap], 1)
            self.wake(end, 2)
            self.wake(self.back[end], 1)
            return True
        while self.changes:
            self.changes -= 1
            own = self.changed[self.changes]
            self.link(own, self.back[own], self.former[self.changes])
        self.link(self.back[a], self.back[b], lengths[3])
        self.link(a, beyond_a, lengths[1])
        self.link(b, beyond_b, lengths[2])
        self.link(end, self.back[end], lengths[0])
        return False

    def round(
        self, uint8_t[::1] waiting, Py_ssize_t radius, double cutoff, double margin,
        double tolerance,
    ):
        """Work on each node that is waiting, and mark those near a move for the next round.

        A subtree moves up to `radius` branches, but no further once it has lost `cutoff`. Its best
        place is fitted if it has lost less than `margin`. Returns the log-likelihood.
        """
        cdef Py_ssize_t at, end, _
        self.waiting, self.radius = &waiting[0], min(radius, MOST_STEPS - 1)
        self.cutoff, self.margin, self.tolerance = cutoff, margin, tolerance
        with nogil:
            for at in range(self.walk(0)):
                end = self.order[at]
                if end >= self.tips and waiting[(end - self.tips) // 3]:
                    waiting[(end - self.tips) // 3] = False
                    self.current = self.optimise_node(end)
                    for _ in range(3):
                        self.try_moving(end)
                        end = self.ring[end]
        return self.current
