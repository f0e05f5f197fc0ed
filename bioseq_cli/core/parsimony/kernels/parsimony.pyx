"""Parsimony on a binary tree: stepwise addition, SPR hill climbing, and branch and bound.

Each works with either `Scorer`: Sankoff's (1975), which is here, or Fitch's, in `fitch`. Trying a
subtree on one branch costs a join and a meeting, whatever the size of the tree. Inner node k has
the half-edges tips + 3k to tips + 3k + 2.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy

from bioseq_cli.core.trees.kernels.topology cimport Topology

import numpy as np

cdef enum:
    MAX_DEPTH = 64  # scratch partials, one for each step; this caps the SPR radius at 63
    MAX_BRANCHES = 64  # of a tree that branch and bound searches

# Costs that are not whole add up with rounding.
cdef double ROUNDING = 1e-7


cdef class Scorer:
    """A way to count changes. A tree costs the sum of its joins, and then one meeting."""

    cdef const void* tip(self, Py_ssize_t number) noexcept nogil:
        """Return the partial of a tip."""

    cdef double join(self, const void* a, const void* b, void* out) noexcept nogil:
        """Write to `out` the partial of a node with these children, and return the cost it adds."""

    cdef double meet(self, const void* a, const void* b, const void* c) noexcept nogil:
        """Return what it costs, beyond joining a and b, to put c on the branch between them."""


cdef class Sankoff(Scorer):
    """The scorer for a matrix of `costs` [state, state], with `tips` as [tip, state, pattern].

    A partial is [state, pattern]: the least cost of the subtree beyond a half-edge, given the state
    at its own node. It holds the whole cost, so a join adds none.
    """

    cdef const double[:, :, ::1] tips
    cdef const double[:, ::1] costs
    cdef const double[::1] weights
    cdef double[::1] least

    def __init__(self, tips, costs, weights):
        self.tips, self.costs, self.weights = tips, costs, weights
        self.taxa, self.partial_bytes, self.least = len(tips), tips[0].nbytes, np.array(weights)

    cdef const void* tip(self, Py_ssize_t number) noexcept nogil:
        return &self.tips[number, 0, 0]

    cdef double join(self, const void* a, const void* b, void* out) noexcept nogil:
        cdef Py_ssize_t i, j, k, states = self.costs.shape[0], count = self.weights.shape[0]
        cdef const double* x = <const double*>a
        cdef const double* y = <const double*>b
        cdef double* row
        cdef double cost
        for i in range(states):
            row = <double*>out + i * count
            for k in range(count):
                row[k] = INFINITY
            for j in range(states):
                cost = self.costs[i, j]
                for k in range(count):
                    row[k] = min(row[k], x[j * count + k] + y[j * count + k] + cost)
        return 0

    cdef double meet(self, const void* a, const void* b, const void* c) noexcept nogil:
        cdef Py_ssize_t i, k, at, count = self.weights.shape[0]
        cdef double* least = &self.least[0]
        cdef double total = 0
        for k in range(count):
            least[k] = INFINITY
        for i in range(self.costs.shape[0]):
            for k in range(count):
                at = i * count + k
                least[k] = min(least[k], (<double*>a)[at] + (<double*>b)[at] + (<double*>c)[at])
        for k in range(count):
            total += least[k] * self.weights[k]
        return total


cdef class Parsimony(Topology):
    """A binary tree with a partial for each half-edge, and the searches that rearrange it."""

    cdef Scorer scorer
    cdef uint8_t[::1] space
    cdef uint8_t* partials
    cdef double[::1] costs  # of the joins behind each partial
    cdef double best
    cdef Py_ssize_t radius, target, found
    cdef int64_t[::1] ties
    cdef const int64_t[::1] taxa
    cdef const double[::1] still_to_add
    cdef int64_t[:, ::1] trees
    cdef int64_t budget

    def __init__(self, Scorer scorer, next_edge, opposite):
        super().__init__(scorer.taxa, next_edge, opposite, np.zeros(len(next_edge)))
        self.scorer = scorer
        self.costs, self.ties = np.zeros(self.half_edges), np.zeros(self.half_edges, int)
        slots = self.half_edges + MAX_DEPTH + 1
        self.space = np.empty(slots * scorer.partial_bytes + 64, np.uint8)
        self.partials = &self.space[-<size_t>&self.space[0] % 64]

    cdef inline void* slot(self, Py_ssize_t number) noexcept nogil:
        return self.partials + number * self.scorer.partial_bytes

    cdef inline const void* partial(self, Py_ssize_t edge) noexcept nogil:
        if not self.valid[edge]:
            self.update_partials(edge)
        cdef Py_ssize_t far = self.opposite[edge]
        return self.scorer.tip(far) if far < self.tips else self.slot(edge)

    cdef void compute_partial(self, Py_ssize_t edge) noexcept nogil:
        cdef Py_ssize_t a = self.next[self.opposite[edge]], b = self.next[a]
        self.costs[edge] = 0 if a == b else (
            self.scorer.join(self.partial(a), self.partial(b), self.slot(edge))
            + self.costs[a] + self.costs[b]
        )

    cdef double across(self, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
        """Return the cost of the joins behind two half-edges' partials, and of joining the two."""
        cdef void* scratch = self.slot(self.half_edges)
        cdef double own = self.scorer.join(self.partial(a), self.partial(b), scratch)
        return own + self.costs[a] + self.costs[b]

    def score(self):
        """Return the parsimony score: the least cost of the changes that the tree needs."""
        cdef Py_ssize_t a = self.tips, b = a + 1, c = a + 2
        cdef double met = self.scorer.meet(self.partial(a), self.partial(b), self.partial(c))
        return met + self.across(a, b) + self.costs[c]

    cdef void begin(self, const int64_t[::1] taxa) noexcept nogil:
        """Start afresh with the tree of the first three taxa."""
        cdef Py_ssize_t k
        self.invalidate_all()
        for k in range(3):
            self.link(self.tips + k, taxa[k], 0)

    cdef inline double cost_at(self, Py_ssize_t edge, Py_ssize_t taxon) noexcept nogil:
        return self.scorer.meet(
            self.partial(edge), self.partial(self.opposite[edge]), self.scorer.tip(taxon)
        )

    cdef Py_ssize_t add(self, Py_ssize_t count, Py_ssize_t taxon, Py_ssize_t target) noexcept nogil:
        """Add a taxon to a tree of `count` taxa, and return the new half-edge that leads to it."""
        cdef Py_ssize_t edge = self.tips + 3 * (count - 2)
        self.link(edge, taxon, 0)
        self.regraft(edge, target)
        return edge

    def stepwise_addition(self, const int64_t[::1] taxa):
        """Start afresh, and put each taxon on the first of the branches where it costs least."""
        cdef Py_ssize_t count, at
        cdef double cost
        with nogil:
            self.begin(taxa)
            for count in range(3, self.tips):
                self.best = INFINITY
                for at in range(self.traverse(taxa[count - 1])):
                    cost = self.cost_at(self.order[at], taxa[count])
                    if cost < self.best - ROUNDING:
                        self.best, self.target = cost, self.order[at]
                self.add(count, taxa[count], self.target)

    cdef void explore(
        self, Py_ssize_t arrival, const void* incoming, const void* subtree, Py_ssize_t depth
    ) noexcept nogil:
        """Try `subtree` on the other two branches at the node of `arrival`, and so on outwards.

        `incoming` is the partial of the way back, without the subtree.
        """
        cdef Py_ssize_t _, edge = self.next[arrival], other = self.next[edge]
        cdef void* onward = self.slot(self.half_edges + depth)
        cdef double cost
        for _ in range(2 if arrival >= self.tips and depth <= self.radius else 0):
            self.scorer.join(incoming, self.partial(other), onward)
            cost = self.scorer.meet(onward, self.partial(edge), subtree)
            if cost < self.best - ROUNDING:
                self.best, self.target, self.found = cost, edge, 0
            if cost < self.best + ROUNDING:
                self.ties[self.found] = edge
                self.found += 1
            self.explore(self.opposite[edge], onward, subtree, depth + 1)
            edge, other = other, edge

    cdef void find_regrafts(self, Py_ssize_t edge) noexcept nogil:
        """Find for the subtree beyond `edge` a better `target` or -1, and the `ties` for best."""
        cdef Py_ssize_t a = self.next[edge], b = self.next[a]
        self.best = self.scorer.meet(self.partial(a), self.partial(b), self.partial(edge))
        self.target, self.found = -1, 0
        self.explore(self.opposite[a], self.partial(b), self.partial(edge), 1)
        self.explore(self.opposite[b], self.partial(a), self.partial(edge), 1)

    def hill_climb(self, Py_ssize_t radius):
        """Make SPR moves of up to `radius` branches, until no move lowers the score."""
        cdef Py_ssize_t edge = self.tips, idle = 0
        self.radius = min(radius, MAX_DEPTH - 1)
        with nogil:
            while idle < self.half_edges - self.tips:
                self.find_regrafts(edge)
                idle = idle + 1 if self.target < 0 else 0
                if self.target >= 0:
                    self.prune(edge)
                    self.regraft(edge, self.target)
                edge = edge + 1 if edge + 1 < self.half_edges else self.tips

    def best_regrafts(self, Py_ssize_t edge):
        """Return the best targets for the subtree beyond `edge`, if they are no worse than now."""
        self.radius = MAX_DEPTH - 1
        self.find_regrafts(edge)
        return np.array(self.ties[:self.found])

    cdef void branch_out(self, Py_ssize_t count) noexcept nogil:
        """Add the next taxon to a tree of `count` wherever the bound allows, and recurse."""
        cdef int64_t[MAX_BRANCHES] targets
        cdef double[MAX_BRANCHES] costs
        cdef Py_ssize_t at, edge, taxon = self.taxa[count], branches = self.traverse(self.taxa[0])
        cdef double base = self.across(self.order[0], self.taxa[0]) + self.still_to_add[count]
        for at in range(branches):
            targets[at] = self.order[at]
            costs[at] = base + self.cost_at(targets[at], taxon)
        self.budget -= branches
        for at in range(branches):
            # Ties matter only while there is room to list them.
            if self.budget < 0 or costs[at] > self.best + (
                ROUNDING if self.found < self.trees.shape[0] else -ROUNDING
            ):
                continue
            edge = self.add(count, taxon, targets[at])
            if count + 1 < self.tips:
                self.branch_out(count + 1)
            else:
                if costs[at] < self.best - ROUNDING:
                    self.best, self.found = costs[at], 0
                memcpy(&self.trees[self.found, 0], self.opposite, 8 * self.half_edges)
                self.found += 1
            self.prune(edge)

    def branch_and_bound(self, taxa, still_to_add, Py_ssize_t max_trees, int64_t budget):
        """Search all trees, with this one as the first bound (Hendy and Penny 1982).

        Taxa are added in the order of `taxa`. Once taxa[k] is in, the rest will cost at least
        still_to_add[k]. Returns the `opposite` of up to `max_trees` best trees, as rows, and
        whether trying `budget` branches was enough to finish.
        """
        trees = np.empty((max_trees, self.half_edges), np.int64)
        trees[0] = self.snapshot()[0]
        self.best, self.found, self.budget = self.score(), max_trees == 1, budget
        self.taxa, self.still_to_add, self.trees = taxa, still_to_add, trees
        with nogil:
            self.begin(self.taxa)
            self.branch_out(3)
        self.arrays[0][1] = trees[0]
        self.invalidate_all()
        return trees[:max(self.found, 1)], self.budget >= 0
