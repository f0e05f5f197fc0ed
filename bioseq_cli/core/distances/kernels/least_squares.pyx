"""Non-negative least-squares branch lengths, and an SPR search for the tree that fits best.

All that a fit needs of the distances is each branch's cut: their sum over the pairs that it parts.
The sum of squares is then a constant less the gain, which is the sum of cut times length. With
some branches held at 0, the others follow node by node in linear time (Bryant and Waddell 1998),
and block pivoting (Judice and Pires 1994) finds which to hold.
"""

from libc.stdint cimport int64_t, uint8_t

import numpy as np


cdef class LengthFit:
    """The non-negative least-squares fit of one topology. `held` marks the branches kept at 0.

    Nodes come after their parents, and each inner one has three branches or more.
    """

    cdef Py_ssize_t nodes
    cdef int64_t[::1] parents, cluster, offending
    cdef uint8_t[::1] held
    cdef double[::1] cuts, lengths, sizes, totals, weights, below

    def __init__(self, Py_ssize_t nodes):
        self.nodes, self.held = nodes, np.zeros(nodes, np.uint8)
        self.parents, self.cluster, self.offending = np.zeros((3, nodes), np.int64)
        self.cuts, self.lengths, self.sizes = np.zeros((3, nodes))
        self.totals, self.weights, self.below = np.zeros((3, nodes))

    cdef void solve(self) noexcept nogil:
        """Held branches join nodes into clusters. `totals` gets a node's distance to all tips.

        Seen from a cluster, a branch with s of the n tips beyond it carries the part
        (cut - s total) / (n - 2s) of that total. A branch that halves the tips gives the total.
        """
        cdef Py_ssize_t node, upper, half = 0
        cdef double size, cut, inverse, tips = self.sizes[0]
        self.cluster[0], self.totals[0], self.weights[0] = 0, 0, 1
        for node in range(1, self.nodes):
            upper, size, cut = self.cluster[self.parents[node]], self.sizes[node], self.cuts[node]
            self.cluster[node] = upper if self.held[node] else node
            self.totals[node], self.weights[node], self.lengths[node] = 0, 1, 0
            if self.held[node]:
                continue
            if tips == 2 * size:
                half = node
                continue
            inverse = 1 / (tips - 2 * size)
            self.totals[upper] += cut * inverse
            self.weights[upper] += size * inverse
            self.totals[node] -= cut * inverse
            self.weights[node] -= (tips - size) * inverse
        if half:
            upper, size = self.cluster[self.parents[half]], self.sizes[half]
            cut = self.cuts[half] / size
            self.lengths[half] = (
                cut * (self.weights[upper] + self.weights[half] - 1)
                - self.totals[upper] - self.totals[half]
            ) / size
            self.totals[upper] = self.totals[half] = cut
            self.weights[upper] = self.weights[half] = 1
        self.totals[0] /= self.weights[0]
        for node in range(1, self.nodes):
            upper = self.parents[node]
            if self.held[node]:
                self.totals[node] = self.totals[upper]
                continue
            self.totals[node] /= self.weights[node]
            if node != half:
                self.lengths[node] = (
                    (self.totals[node] - self.totals[upper]) / (tips - 2 * self.sizes[node])
                )

    cdef Py_ssize_t offenders(self, double noise) noexcept nogil:
        """List in `offending` the free branches below 0, and the held ones that would grow."""
        cdef Py_ssize_t node, count = 0
        cdef double size, reached, tips = self.sizes[0]
        for node in range(self.nodes):
            self.below[node] = 0
        for node in range(self.nodes - 1, 0, -1):
            size = self.sizes[node]
            self.below[self.parents[node]] += self.below[node] + size * self.lengths[node]
            reached = (tips - 2 * size) * self.below[node] + size * self.totals[node]
            if (self.cuts[node] - reached) / size > noise * tips if self.held[node] else (
                self.lengths[node] < -noise
            ):
                self.offending[count] = node
                count += 1
        return count

    cdef double gain(self) noexcept nogil:
        """Fit `lengths` to `parents` and `cuts`, starting from `held`, and return the gain."""
        cdef Py_ssize_t node, count, fewest = self.nodes, stalls = 0
        cdef double total = 0, largest = 0
        for node in range(self.nodes):
            self.sizes[node] = 0
        for node in range(self.nodes - 1, 0, -1):
            self.sizes[node] = max(self.sizes[node], 1)
            self.sizes[self.parents[node]] += self.sizes[node]
            largest = max(largest, self.cuts[node])
        cdef double noise = 1e-14 * largest / self.sizes[0]
        while True:
            self.solve()
            count = self.offenders(noise)
            if count == 0:
                break
            fewest, stalls = min(fewest, count), 0 if count < fewest else stalls + 1
            # Changing all at once may go in circles, but changing only the last cannot.
            for node in range(count if stalls < 4 else 1):
                self.held[self.offending[node]] ^= 1
            if stalls > self.nodes:  # Only rounding keeps it going.
                noise *= 2
        for node in range(1, self.nodes):
            total += self.cuts[node] * self.lengths[node]
        return total


def fit_lengths(parents, cuts):
    """Return the best length of the branch above each node, given the cut of each branch."""
    cdef LengthFit fit = LengthFit(len(parents))
    fit.parents, fit.cuts = np.array(parents), np.array(cuts)
    with nogil:
        fit.gain()
    return np.maximum(fit.lengths, 0)


cdef class SprSearch:
    """A binary unrooted tree, improved by SPR moves that are made as chains of NNIs.

    Tips are nodes 0 to n - 1. A `junction` is the inner node by which a moving subtree hangs.
    A node has three slots, each with a neighbour and the branch that leads to it.
    """

    cdef Py_ssize_t tips, nodes, best_steps
    cdef const double[:, ::1] square
    cdef int64_t[:, ::1] near, branch
    cdef int64_t[::1] order, came_from, branch_above, path, best_path
    cdef double[::1] cuts, shared
    cdef uint8_t[::1] held
    cdef double best, current
    cdef LengthFit fit

    def __init__(self, square, lower, upper, cuts):
        """Branch b joins lower[b] and upper[b]."""
        self.square, self.tips, self.nodes = square, len(square), len(cuts) + 1
        self.near, self.branch = np.full((2, self.nodes, 3), -1)
        self.order, self.came_from, self.branch_above = np.zeros((3, self.nodes), np.int64)
        self.path, self.best_path = np.zeros((2, self.nodes), np.int64)
        self.cuts, self.held = np.array(cuts), np.zeros(len(cuts), np.uint8)
        self.shared = np.zeros(self.nodes)
        self.fit = LengthFit(self.nodes)
        cdef Py_ssize_t node, other, slot
        for number, ends in enumerate(zip(lower.tolist(), upper.tolist())):
            for node, other in (ends, ends[::-1]):
                slot = self.slot_of(node, -1)
                self.near[node, slot], self.branch[node, slot] = other, number
        self.current = self.gain(True)

    cdef inline Py_ssize_t slot_of(self, Py_ssize_t node, Py_ssize_t other) noexcept nogil:
        return 0 if self.near[node, 0] == other else 1 if self.near[node, 1] == other else 2

    cdef Py_ssize_t walk(self, Py_ssize_t start, Py_ssize_t behind) noexcept nogil:
        """List the nodes from `start` outwards, away from `behind`, and return how many."""
        cdef Py_ssize_t node, other, slot, at = 0, count = 1
        self.order[0], self.came_from[0] = start, behind
        while at < count:
            node = self.order[at]
            for slot in range(3 if node >= self.tips else 0):
                other = self.near[node, slot]
                if other != self.came_from[at]:
                    self.order[count], self.came_from[count] = other, node
                    self.branch_above[count] = self.branch[node, slot]
                    self.fit.parents[count] = at
                    count += 1
            at += 1
        return count

    cdef double gain(self, bint keep) noexcept nogil:
        cdef Py_ssize_t at
        self.walk(self.tips, -1)
        for at in range(1, self.nodes):
            self.fit.cuts[at] = self.cuts[self.branch_above[at]]
            self.fit.held[at] = self.held[self.branch_above[at]]
        cdef double found = self.fit.gain()
        for at in range(1, self.nodes if keep else 0):
            self.held[self.branch_above[at]] = self.fit.held[at]
        return found

    cdef void sum_towards(self, Py_ssize_t junction, Py_ssize_t moving) noexcept nogil:
        """shared[node]: the sum of the distances from the moving tips to those beyond the node."""
        cdef Py_ssize_t at, tip
        cdef double* shared = &self.shared[0]
        cdef const double* row
        for at in range(self.nodes):
            shared[at] = 0
        for at in range(self.walk(moving, junction)):
            if self.order[at] < self.tips:
                row = &self.square[self.order[at], 0]
                for tip in range(self.tips):
                    shared[tip] += row[tip]
        for at in range(self.walk(junction, moving) - 1, 0, -1):
            shared[self.came_from[at]] += shared[self.order[at]]

    cdef void swap(
        self, Py_ssize_t a, Py_ssize_t a_slot, Py_ssize_t b, Py_ssize_t b_slot
    ) noexcept nogil:
        cdef Py_ssize_t of_a = self.near[a, a_slot], of_b = self.near[b, b_slot]
        self.near[of_a, self.slot_of(of_a, a)] = b
        self.near[of_b, self.slot_of(of_b, b)] = a
        self.near[a, a_slot], self.near[b, b_slot] = of_b, of_a
        self.branch[a, a_slot], self.branch[b, b_slot] = (
            self.branch[b, b_slot], self.branch[a, a_slot]
        )

    cdef Py_ssize_t step(
        self, Py_ssize_t junction, Py_ssize_t own, Py_ssize_t past, Py_ssize_t goal
    ) noexcept nogil:
        """Move the subtree in slot `own` past a neighbour, onto that one's branch to `goal`.

        Returns the node that the junction has left.
        """
        cdef Py_ssize_t ahead = self.slot_of(junction, past), behind = 3 - own - ahead
        cdef Py_ssize_t left = self.near[junction, behind]
        self.swap(junction, behind, past, self.slot_of(past, goal))
        self.cuts[self.branch[junction, ahead]] = (
            self.cuts[self.branch[junction, own]] + self.cuts[self.branch[junction, behind]]
            - 2 * self.shared[goal]
        )
        return left

    cdef void explore(
        self, Py_ssize_t junction, Py_ssize_t own, Py_ssize_t steps, Py_ssize_t radius
    ) noexcept nogil:
        """Try each way on past path[steps]. The depth is bounded by the radius."""
        cdef Py_ssize_t slot, goal, left, at, past = self.path[steps]
        if past < self.tips or steps == radius:
            return
        cdef Py_ssize_t crossed = self.branch[junction, self.slot_of(junction, past)]
        cdef double found, cut = self.cuts[crossed]
        cdef uint8_t was_held = self.held[crossed]
        self.held[crossed] = True  # as most wrong branches will be
        for slot in range(3):
            goal = self.path[steps + 1] = self.near[past, slot]
            if goal == junction:
                continue
            left = self.step(junction, own, past, goal)
            found = self.gain(False)
            if found > self.best + 1e-13 * self.current:
                self.best, self.best_steps = found, steps + 1
                for at in range(steps + 2):
                    self.best_path[at] = self.path[at]
            self.explore(junction, own, steps + 1, radius)
            self.swap(junction, self.slot_of(junction, goal), past, self.slot_of(past, left))
        self.cuts[crossed], self.held[crossed] = cut, was_held

    def try_spr_moves(self, Py_ssize_t junction, Py_ssize_t radius):
        """Regraft each subtree of an inner node at its best place within `radius` branches.

        Returns whether any has moved.
        """
        cdef Py_ssize_t own, side, at
        cdef bint moved = False
        with nogil:
            for own in range(3):
                self.sum_towards(junction, self.near[junction, own])
                self.best, self.best_steps = self.current, 0
                for side in range(1, 3):
                    self.path[0] = self.near[junction, (own + side) % 3]
                    self.explore(junction, own, 0, radius)
                for at in range(self.best_steps):
                    self.step(junction, own, self.best_path[at], self.best_path[at + 1])
                if self.best_steps:
                    self.current, moved = max(self.gain(True), self.best), True
        return moved

    def joins(self):
        """Return each node's parent, with inner nodes renumbered to follow their children."""
        self.walk(self.tips, -1)
        order, came_from = np.array(self.order), np.array(self.came_from)
        inner = order[order >= self.tips]
        numbers = np.arange(self.nodes + 1)
        numbers[inner[::-1]] = np.arange(self.tips, self.nodes)
        parents = np.empty(self.nodes, np.int64)
        parents[numbers[order]] = numbers[came_from]
        return parents.tolist()
