"""Searches for the binary tree of fewest changes: by adding taxa, moving subtrees, or exhaustion.

Inner node k has the ends tips + 3k to tips + 3k + 2.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy

from bioseq_cli.core.trees.kernels.topology cimport Topology

import numpy as np

cdef enum:
    MOST_STEPS = 64
    MOST_BRANCHES = 64  # of a tree that is searched exhaustively

# Costs that are not whole add up with rounding.
cdef double SLACK = 1e-7


cdef class Steps:
    """How changes are counted. A tree costs the sum of its joins, and then one meeting."""

    cdef const void* tip(self, Py_ssize_t number) noexcept nogil:
        pass

    cdef double join(self, const void* a, const void* b, void* out) noexcept nogil:
        """Make the message of a node from those of its children."""

    cdef double meet(self, const void* a, const void* b, const void* c) noexcept nogil:
        """What it costs, beyond joining a and b, to put c on the branch between them."""


cdef class Sankoff(Steps):
    """A message is [state, pattern]: the least cost of the far side, given the near state."""

    cdef const double[:, :, ::1] tips
    cdef const double[:, ::1] costs
    cdef const double[::1] weights
    cdef double[::1] least

    def __init__(self, tips, costs, weights):
        self.tips, self.costs, self.weights = tips, costs, weights
        self.taxa, self.message_bytes, self.least = len(tips), tips[0].nbytes, np.array(weights)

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
    cdef Steps steps
    cdef uint8_t[::1] space
    cdef uint8_t* messages
    cdef double[::1] costs  # of the joins behind each message
    cdef double best
    cdef Py_ssize_t radius, target, found
    cdef int64_t[::1] ties
    cdef const int64_t[::1] taxa
    cdef const double[::1] to_come
    cdef int64_t[:, ::1] trees
    cdef int64_t budget

    def __init__(self, Steps steps, ring, back):
        super().__init__(steps.taxa, ring, back, np.zeros(len(ring)))
        self.steps, self.costs, self.ties = steps, np.zeros(self.ends), np.zeros(self.ends, int)
        self.space = np.empty((self.ends + MOST_STEPS + 1) * steps.message_bytes + 64, np.uint8)
        self.messages = &self.space[-<size_t>&self.space[0] % 64]

    cdef inline void* slot(self, Py_ssize_t number) noexcept nogil:
        return self.messages + number * self.steps.message_bytes

    cdef inline const void* message(self, Py_ssize_t end) noexcept nogil:
        if not self.valid[end]:
            self.refresh(end)
        return self.steps.tip(self.back[end]) if self.back[end] < self.tips else self.slot(end)

    cdef void compute(self, Py_ssize_t end) noexcept nogil:
        cdef Py_ssize_t a = self.ring[self.back[end]], b = self.ring[a]
        self.costs[end] = 0 if a == b else (
            self.steps.join(self.message(a), self.message(b), self.slot(end))
            + self.costs[a] + self.costs[b]
        )

    cdef double across(self, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
        """The joins behind two messages, and that of the two."""
        cdef double own = self.steps.join(self.message(a), self.message(b), self.slot(self.ends))
        return own + self.costs[a] + self.costs[b]

    def score(self):
        cdef Py_ssize_t a = self.tips, b = a + 1, c = a + 2
        cdef double met = self.steps.meet(self.message(a), self.message(b), self.message(c))
        return met + self.across(a, b) + self.costs[c]

    cdef void begin(self, const int64_t[::1] taxa) noexcept nogil:
        cdef Py_ssize_t k
        self.spoil_all()
        for k in range(3):
            self.link(self.tips + k, taxa[k], 0)

    cdef inline double cost_at(self, Py_ssize_t end, Py_ssize_t taxon) noexcept nogil:
        return self.steps.meet(
            self.message(end), self.message(self.back[end]), self.steps.tip(taxon)
        )

    cdef Py_ssize_t add(self, Py_ssize_t count, Py_ssize_t taxon, Py_ssize_t target) noexcept nogil:
        """Add a taxon to a tree of `count`, and return the new end that leads to it."""
        cdef Py_ssize_t end = self.tips + 3 * (count - 2)
        self.link(end, taxon, 0)
        self.insert(end, target)
        return end

    def add_in_turn(self, const int64_t[::1] taxa):
        """Start afresh, and put each taxon on the first of the branches where it costs least."""
        cdef Py_ssize_t count, at
        cdef double cost
        with nogil:
            self.begin(taxa)
            for count in range(3, self.tips):
                self.best = INFINITY
                for at in range(self.walk(taxa[count - 1])):
                    cost = self.cost_at(self.order[at], taxa[count])
                    if cost < self.best - SLACK:
                        self.best, self.target = cost, self.order[at]
                self.add(count, taxa[count], self.target)

    cdef void explore(
        self, Py_ssize_t arrival, const void* incoming, const void* moved, Py_ssize_t steps
    ) noexcept nogil:
        """Try the two branches beyond an end. The radius bounds the depth."""
        cdef Py_ssize_t _, end = self.ring[arrival], other = self.ring[end]
        cdef void* onward = self.slot(self.ends + steps)
        cdef double cost
        for _ in range(2 if arrival >= self.tips and steps <= self.radius else 0):
            self.steps.join(incoming, self.message(other), onward)
            cost = self.steps.meet(onward, self.message(end), moved)
            if cost < self.best - SLACK:
                self.best, self.target, self.found = cost, end, 0
            if cost < self.best + SLACK:
                self.ties[self.found] = end
                self.found += 1
            self.explore(self.back[end], onward, moved, steps + 1)
            end, other = other, end

    cdef void find_places(self, Py_ssize_t end) noexcept nogil:
        """For what lies beyond an end: a better `target` or -1, and the `ties` for the best."""
        cdef Py_ssize_t a = self.ring[end], b = self.ring[a]
        self.best = self.steps.meet(self.message(a), self.message(b), self.message(end))
        self.target, self.found = -1, 0
        self.explore(self.back[a], self.message(b), self.message(end), 1)
        self.explore(self.back[b], self.message(a), self.message(end), 1)

    def climb(self, Py_ssize_t radius):
        """Move subtrees by up to `radius` branches, until no move saves a change."""
        cdef Py_ssize_t end = self.tips, idle = 0
        self.radius = min(radius, MOST_STEPS - 1)
        with nogil:
            while idle < self.ends - self.tips:
                self.find_places(end)
                idle = idle + 1 if self.target < 0 else 0
                if self.target >= 0:
                    self.detach(end)
                    self.insert(end, self.target)
                end = end + 1 if end + 1 < self.ends else self.tips

    def best_places(self, Py_ssize_t end):
        """The targets that are best for what lies beyond an end, if they are no worse than now."""
        self.radius = MOST_STEPS - 1
        self.find_places(end)
        return np.array(self.ties[:self.found])

    cdef void branch_out(self, Py_ssize_t count) noexcept nogil:
        """The depth is the number of taxa."""
        cdef int64_t[MOST_BRANCHES] targets
        cdef double[MOST_BRANCHES] costs
        cdef Py_ssize_t at, end, taxon = self.taxa[count], branches = self.walk(self.taxa[0])
        cdef double base = self.across(self.order[0], self.taxa[0]) + self.to_come[count]
        for at in range(branches):
            targets[at] = self.order[at]
            costs[at] = base + self.cost_at(targets[at], taxon)
        self.budget -= branches
        for at in range(branches):
            # Ties matter only while there is room to list them.
            if self.budget < 0 or costs[at] > self.best + (
                SLACK if self.found < self.trees.shape[0] else -SLACK
            ):
                continue
            end = self.add(count, taxon, targets[at])
            if count + 1 < self.tips:
                self.branch_out(count + 1)
            else:
                if costs[at] < self.best - SLACK:
                    self.best, self.found = costs[at], 0
                memcpy(&self.trees[self.found, 0], self.back, 8 * self.ends)
                self.found += 1
            self.detach(end)

    def exhaust(self, taxa, to_come, Py_ssize_t most, int64_t budget):
        """Branch and bound, with this tree as the first bound (Hendy and Penny 1982).

        Once taxa[k] is in, the rest will add at least to_come[k]. Returns up to `most` of the best
        trees, and whether trying `budget` branches was enough to finish.
        """
        trees = np.empty((most, self.ends), np.int64)
        trees[0] = self.state()[0]
        self.best, self.found, self.budget = self.score(), most == 1, budget
        self.taxa, self.to_come, self.trees = taxa, to_come, trees
        with nogil:
            self.begin(self.taxa)
            self.branch_out(3)
        self.arrays[0][1] = trees[0]
        self.spoil_all()
        return trees[:max(self.found, 1)], self.budget >= 0
