"""Lazy SPR, subtree pruning and regrafting (Stamatakis and others 2005), on a binary tree.

A subtree is tried in the middle of each branch nearby, with no length changed, at the cost of about
one partial likelihood for each. Only the best place gets its lengths fitted, and the move stands if
the likelihood has risen. The SPR radius and the thresholds are set in `likelihood/search.py`.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uint8_t

from .likelihood cimport Likelihood, Operand

cdef enum:
    MAX_DEPTH = 24  # scratch partials, one for each step; this caps the SPR radius at 23

# A move that loses less log-likelihood than this gets four more branches fitted before it is
# judged. More finds more moves, and takes longer. Chosen ad hoc, with those of `search.py`.
cdef double NEAR_TIE = 1.5


cdef class LazySpr(Likelihood):
    """A likelihood with SPR moves. Inner node k has the half-edges tips + 3k to tips + 3k + 2."""

    cdef Py_ssize_t radius, target, changes
    cdef Py_ssize_t[4] changed
    cdef double[4] former
    cdef double current, best, cutoff, margin, tolerance
    cdef uint8_t* pending

    def __init__(self, *arguments):
        super().__init__(*arguments, MAX_DEPTH + 3)

    cdef void explore(
        self, Py_ssize_t arrival, Operand incoming, Operand subtree, Py_ssize_t depth
    ) noexcept nogil:
        """Try `subtree` on the other two branches at the node of `arrival`, and so on outwards.

        `incoming` has the partials of the way back, without the subtree. The best place so far is
        kept in `target`, and its log-likelihood in `best`.
        """
        cdef Operand[5] five
        cdef Py_ssize_t edge, far, turn, spare = self.half_edges + 3 + depth
        cdef double found
        cdef bint onward
        for turn in range(2):
            edge = self.next[arrival] if turn == 0 else self.next[self.next[arrival]]
            far = self.opposite[edge]
            five[0], five[4] = incoming, subtree
            five[1] = self.partial(self.next[edge] if turn == 0 else self.next[arrival])
            self.side(far, five + 2, 0)
            onward = far >= self.tips and depth < self.radius
            found = self.loops.regraft_loglik(
                five, self.lengths[edge], self.slot(spare) if onward else NULL
            )
            if found > self.best:
                self.best, self.target = found, edge
            if onward and found > self.current - self.cutoff:
                self.explore(far, self.stored(spare), subtree, depth + 1)

    cdef void mark_pending(self, Py_ssize_t edge, int reach) noexcept nogil:
        """Mark the node of this half-edge, and those up to `reach` branches further out."""
        if edge >= self.tips:
            self.pending[(edge - self.tips) // 3] = True
            if reach:
                self.mark_pending(self.opposite[self.next[edge]], reach - 1)
                self.mark_pending(self.opposite[self.next[self.next[edge]]], reach - 1)

    cdef double optimise_node(self, Py_ssize_t edge) noexcept nogil:
        """Fit the three branches at this half-edge's node, and return the log-likelihood."""
        self.optimise_branch(edge, self.tolerance)
        self.optimise_branch(self.next[edge], self.tolerance)
        return self.optimise_branch(self.next[self.next[edge]], self.tolerance)

    cdef void optimise_beyond(self, Py_ssize_t edge) noexcept nogil:
        """Fit the other branches at this half-edge's node, and record their former lengths."""
        cdef Py_ssize_t other = self.next[edge]
        while other != edge:
            self.changed[self.changes], self.former[self.changes] = other, self.lengths[other]
            self.changes += 1
            self.optimise_branch(other, self.tolerance)
            other = self.next[other]

    cdef bint try_spr(self, Py_ssize_t edge) noexcept nogil:
        """Move the subtree beyond this half-edge if it has a better place, and say whether so."""
        cdef Py_ssize_t a = self.next[edge], b = self.next[a], turn, own, gap
        cdef Py_ssize_t spare = self.half_edges + 3
        cdef Operand[2] two
        self.best, self.target = -INFINITY, -1
        for turn in range(2):
            own = b if turn else a
            if self.opposite[own] >= self.tips:
                two[0], two[1] = self.partial(a if turn else b), self.loops.ones()
                self.loops.propagate(two, self.lengths[own], self.slot(spare))
                self.explore(self.opposite[own], self.stored(spare), self.partial(edge), 1)
        if not self.best > self.current - self.margin:
            return False

        cdef Py_ssize_t beyond_a = self.opposite[a], beyond_b = self.opposite[b]
        cdef double[4] lengths = [
            self.lengths[edge], self.lengths[a], self.lengths[b], self.lengths[self.target]
        ]
        gap = self.prune(edge)
        self.regraft(edge, self.target)
        cdef double found = self.optimise_node(edge)
        if found > self.current - self.margin / 4:
            self.optimise_branch(gap, self.tolerance)
            found = self.optimise_node(edge)
        # A near tie may turn on the next branches, unless the move has changed nothing.
        self.changes = 0
        if self.current - NEAR_TIE < found < self.current - 2 * self.tolerance:
            self.optimise_beyond(self.opposite[a])
            self.optimise_beyond(self.opposite[b])
            found = self.optimise_node(edge)
        if found > self.current + 2 * self.tolerance:
            self.current = found
            self.mark_pending(gap, 1)
            self.mark_pending(self.opposite[gap], 1)
            self.mark_pending(edge, 2)
            self.mark_pending(self.opposite[edge], 1)
            return True
        while self.changes:
            self.changes -= 1
            own = self.changed[self.changes]
            self.link(own, self.opposite[own], self.former[self.changes])
        self.link(self.opposite[a], self.opposite[b], lengths[3])
        self.link(a, beyond_a, lengths[1])
        self.link(b, beyond_b, lengths[2])
        self.link(edge, self.opposite[edge], lengths[0])
        return False

    def spr_round(
        self, uint8_t[::1] pending, Py_ssize_t radius, double cutoff, double margin,
        double tolerance,
    ):
        """Try the three subtrees at each inner node that is `pending`; return the log-likelihood.

        A subtree moves up to `radius` branches, but no further once it has lost `cutoff` units of
        log-likelihood. Its best place is fitted, to `tolerance`, if it has lost less than `margin`.
        A node that was tried is cleared in `pending`, and those near a move are marked.
        """
        cdef Py_ssize_t at, edge, _
        self.pending, self.radius = &pending[0], min(radius, MAX_DEPTH - 1)
        self.cutoff, self.margin, self.tolerance = cutoff, margin, tolerance
        with nogil:
            for at in range(self.traverse(0)):
                edge = self.order[at]
                if edge >= self.tips and pending[(edge - self.tips) // 3]:
                    pending[(edge - self.tips) // 3] = False
                    self.current = self.optimise_node(edge)
                    for _ in range(3):
                        self.try_spr(edge)
                        edge = self.next[edge]
        return self.current
