"""The trees that need the fewest changes, or with a matrix of costs the cheapest."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.parsimony import kernels
from bioseq_cli.core.parsimony.kernels.parsimony import Parsimony, Sankoff, Steps
from bioseq_cli.core.runtime.arrays import Floats, Integers, Random, slices
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.substitution.site_patterns import SitePatterns, distinct_rows
from bioseq_cli.core.trees.splits import Taxa
from bioseq_cli.core.trees.topology import UnrootedTopology, binary_ring, tree_from, with_copies
from bioseq_cli.core.trees.tree import Tree, star, tidy

EXACT_UP_TO = 12
# Bytes of messages that an exact search may read: a minute or two.
_EXACT_BUDGET = 4e11
_RATCHETS, _PATIENCE, _RADIUS = 4, 25, 12
_SLACK = 1e-7


class Best(NamedTuple):
    """Equally good binary trees, whose lengths mean nothing yet."""

    trees: list[Tree]
    exact: bool


def _tip_costs(patterns: SitePatterns, costs: Floats) -> Floats:
    """[code, state]: of the cheapest change from the state to one that the code allows."""
    found: Floats = np.where(patterns.sets[:, None], costs, np.inf).min(axis=2)
    return found


def _steps(patterns: SitePatterns, costs: Floats | None) -> Steps:
    taxa, states = len(patterns.names), len(patterns.alphabet)
    size = patterns.sites // 8 + 64 if costs is None else 8 * len(patterns.weights)
    require_memory((6 * taxa + 64) * states * size + 2 * taxa * patterns.sites, "parsimony")
    if costs is not None:
        tips = _tip_costs(patterns, costs)[patterns.codes].transpose(0, 2, 1)
        return Sankoff(np.ascontiguousarray(tips), costs, patterns.weights)
    width = kernels.fitch.WIDTH
    codes = np.full((taxa, -(-patterns.sites // width) * width), states, np.uint8)
    codes[:, : patterns.sites] = np.repeat(patterns.codes, patterns.weights.astype(int), axis=1)
    planes = [np.packbits(own.take(codes)).reshape(taxa, -1, width // 8) for own in patterns.sets.T]
    return kernels.fitch.Fitch(np.stack(planes, axis=2))


class Climber:
    """For four taxa or more."""

    def __init__(self, patterns: SitePatterns, costs: Floats | None = None) -> None:
        self.patterns, self.costs = patterns.informative(costs is not None), costs
        self.ring = binary_ring(len(patterns.names))
        self.steps = _steps(self.patterns, costs)
        self.kernel = Parsimony(self.steps, self.ring, self.ring)

    def load(self, back: Integers) -> None:
        self.kernel.restore(back, np.zeros(len(back)))

    def start(self, random: Random, radius: int = _RADIUS) -> Integers:
        """Add the taxa in a random order, and climb."""
        self.kernel.add_in_turn(random.permutation(self.steps.taxa))
        self.kernel.climb(radius)
        return self.kernel.state()[0]

    def ratchet(self, random: Random, patience: int) -> tuple[float, list[Integers]]:
        """Climb on resampled sites and then on the true ones, while that helps (Nixon 1999).

        Returns the least score, and the trees that had it.
        """
        trees, best, idle = [self.start(random)], self.kernel.score(), 0
        while idle < patience:
            drawn = self.patterns.weighted(self.patterns.drawn_weights(random))
            shaken = Parsimony(_steps(drawn, self.costs), self.ring, self.kernel.state()[0])
            shaken.climb(_RADIUS)
            self.load(shaken.state()[0])
            self.kernel.climb(_RADIUS)
            if (score := self.kernel.score()) < best - _SLACK:
                trees, best, idle = [], score, -1
            if score < best + _SLACK:
                trees.append(self.kernel.state()[0])
            self.load(trees[-1])
            idle += 1
        return best, trees

    def exhaust(self, most: int) -> tuple[list[Integers], bool]:
        """The taxa that are least like those before them come first, which tightens the bound."""
        patterns = self.patterns
        sets, weights = patterns.sets[patterns.codes], patterns.weights
        apart = ~(sets[:, None] & sets).any(axis=3) @ weights
        order = [int(apart.sum(axis=1).argmax())]
        while len(order) < len(apart):
            nearest = apart[order].min(axis=0)
            nearest[order] = -1
            order.append(int(nearest.argmax()))
        # A taxon with a state that none before it allows must add a change.
        to_come = np.zeros(len(order))
        if self.costs is None:
            seen = np.logical_or.accumulate(sets[order])
            new = ~(sets[order[1:]] & seen[:-1]).any(axis=2) @ weights
            to_come[:-1] = new[::-1].cumsum()[::-1]
        budget = int(_EXACT_BUDGET / (self.steps.message_bytes + 256))
        trees, finished = self.kernel.exhaust(np.array(order), to_come, most, budget)
        return list(trees), finished

    def tree(self, back: Integers) -> Tree:
        return tree_from(
            UnrootedTopology(self.ring, back, np.zeros(len(back))), self.patterns.names
        )

    def neighbours(self, back: Integers) -> Iterator[Integers]:
        """The trees that one move leads to, if they are no worse."""
        for end in range(self.steps.taxa, len(back)):
            self.load(back)
            for target in self.kernel.best_places(end).tolist():
                self.load(back)
                self.kernel.move(end, target)
                yield self.kernel.state()[0]


def _plateau(job: Job, climber: Climber, found: list[Integers], most: int) -> list[Integers]:
    """Up to `most` distinct trees: these, and those that moves of no cost lead to."""
    taxa = Taxa(climber.patterns.names, "")
    kept: dict[frozenset[bytes], Integers] = {}
    waiting, best = [iter(found)], np.inf
    with job.progress("listing equal trees", most) as advance:
        while waiting and len(kept) < most:
            if (back := next(waiting[0], None)) is None:
                del waiting[0]
                continue
            climber.load(back)
            if (score := climber.kernel.score()) < best - _SLACK:
                kept, best = {}, score
            key = frozenset(taxa.splits(climber.tree(back), "").keys)
            if score < best + _SLACK and key not in kept:
                kept[key] = back
                waiting.append(climber.neighbours(back))
                advance(1)
    return list(kept.values())


def _search(
    job: Job,
    patterns: SitePatterns,
    costs: Floats | None,
    seed: list[int],
    fast: bool,
    most: int,
    ratchets: int,
) -> Best:
    climber, small = Climber(patterns, costs), len(patterns.names) <= EXACT_UP_TO

    def ratchet(number: int) -> tuple[float, list[Integers]]:
        random = np.random.default_rng([*seed, number])
        return Climber(patterns, costs).ratchet(random, 0 if fast else 3 if small else _PATIENCE)

    runs, count = [], 1 if fast or small else ratchets
    with job.progress("searching", count) as advance:
        for run in job.map(ratchet, range(count)):
            runs.append(run)
            advance(1)
        least = min(score for score, _ in runs)
        found = [back for score, trees in runs if score < least + _SLACK for back in trees]
        climber.load(found[0])
        exact = False
        if small and not fast:
            found, exact = climber.exhaust(most)
            if not exact:
                job.note("these data are too noisy for the exact search, so it was cut short")
    found = found if exact else found[:1] if most == 1 else _plateau(job, climber, found, most)
    return Best(list(map(climber.tree, found)), exact)


def search(
    job: Job,
    patterns: SitePatterns,
    costs: Floats | None,
    seed: list[int],
    fast: bool,
    most: int = 1,
    ratchets: int = _RATCHETS,
) -> Best:
    """Up to `most` best trees. Identical sequences stay together."""
    firsts, kinds = distinct_rows(patterns.codes)
    distinct = patterns.of_taxa(firsts)
    best = Best([star(distinct.names, 0)], True)
    if len(firsts) > 3:
        best = _search(job, distinct, costs, seed, fast, most, ratchets)
    return best._replace(trees=[with_copies(x, patterns.names, firsts, kinds) for x in best.trees])


def with_changes(tree: Tree, patterns: SitePatterns, costs: Floats | None) -> Tree:
    """Any tree, with the cost on each branch of one cheapest history (Sankoff 1975).

    A change is put off for as long as that costs nothing.
    """
    tree = star(tree.labels, 0) if len(tree.labels) == 1 else tree
    states, nodes = len(patterns.alphabet), len(tree.parents)
    table = 1 - np.eye(states) if costs is None else costs
    taxa = Taxa(patterns.names, "the alignment").numbers(tree, "the tree")
    parents, lengths = tree.parents.tolist(), np.zeros(nodes)
    for part in slices(len(patterns.weights), 1 + (1 << 22) // (nodes * states)):
        weights = patterns.weights[part]
        below = np.zeros((nodes, len(weights), states))
        below[tree.tips] = np.where(patterns.sets, 0, np.inf)[patterns.codes[taxa, part]]
        for node in range(nodes - 1, 0, -1):
            if costs is None:
                below[parents[node]] += np.minimum(
                    below[node], below[node].min(1, keepdims=True) + 1
                )
            else:
                below[parents[node]] += (below[node, :, None] + costs).min(axis=2)
        chosen = [below[0].argmin(axis=1)]
        for node in range(1, nodes):
            change = table[chosen[parents[node]]]
            chosen.append((below[node] + change * (1 + 1e-9)).argmin(axis=1))
            lengths[node] += table[chosen[parents[node]], chosen[node]] @ weights
    lengths[0] = np.nan
    return replace(tree, lengths=tidy(lengths))
