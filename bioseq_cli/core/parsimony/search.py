"""Maximum parsimony: the trees with the fewest changes (Fitch), or the cheapest (Sankoff).

Few taxa are searched exactly, by branch and bound, in exponential time. More are searched by random
stepwise addition, SPR hill climbing and the parsimony ratchet (Nixon 1999). Wherever `costs` is
taken, it is a symmetric matrix [state, state] for Sankoff's algorithm, or None for Fitch's.

How the numbers were chosen: all were set ad hoc, and no script sweeps them. After a change, run
benchmarks/likelihood.py, which compares the scores and times on DS1 to DS4 with phangorn's ratchet.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.parsimony import kernels
from bioseq_cli.core.parsimony.kernels.parsimony import Parsimony, Sankoff, Scorer
from bioseq_cli.core.runtime.arrays import Floats, Integers, Random, slices
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.substitution.site_patterns import SitePatterns, distinct_rows
from bioseq_cli.core.trees.splits import Taxa
from bioseq_cli.core.trees.topology import UnrootedTopology, binary_next, tree_from, with_duplicates
from bioseq_cli.core.trees.tree import Tree, rounded_lengths, star

# The most distinct sequences for branch and bound. One more multiplies the trees by about 20.
EXACT_UP_TO = 12
# Bytes of partials that branch and bound may read before it gives up: a minute or two.
_EXACT_BUDGET = 4e11
# The SPR radius: the most branches that a subtree moves at once. A larger one escapes more local
# optima, in slower climbs; kernels/parsimony.pyx has room for 63. Chosen ad hoc, as are all here.
SPR_RADIUS = 12
# How many independent ratchets run, and after how many resamplings in a row with no gain each
# ends. Both trade time for the probability of reaching the least score.
_RATCHETS, _RATCHET_PATIENCE = 4, 25
# Scores that differ by less are equal: costs that are not whole add up with rounding.
_ROUNDING = 1e-7


class BestTrees(NamedTuple):
    """Equally parsimonious binary trees with no lengths yet, `exact` if none can be better."""

    trees: list[Tree]
    exact: bool


def _scorer(patterns: SitePatterns, costs: Floats | None) -> Scorer:
    """Return the Fitch or the Sankoff kernel, loaded with these patterns."""
    taxa, states = len(patterns.names), len(patterns.alphabet)
    size = patterns.sites // 8 + 64 if costs is None else 8 * len(patterns.weights)
    require_memory((6 * taxa + 64) * states * size + 2 * taxa * patterns.sites, "parsimony")
    if costs is not None:
        # [code, state]: the least cost of a change from the state to one that the code allows.
        least = np.where(patterns.state_sets[:, None], costs, np.inf).min(axis=2)
        tips = least[patterns.codes].transpose(0, 2, 1)
        return Sankoff(np.ascontiguousarray(tips), costs, patterns.weights)
    width = kernels.fitch.WIDTH
    codes = np.full((taxa, -(-patterns.sites // width) * width), states, np.uint8)
    codes[:, : patterns.sites] = np.repeat(patterns.codes, patterns.weights.astype(int), axis=1)
    planes = [
        np.packbits(own.take(codes)).reshape(taxa, -1, width // 8) for own in patterns.state_sets.T
    ]
    return kernels.fitch.Fitch(np.stack(planes, axis=2))


class ParsimonySearch:
    """One binary tree of four taxa or more, and the searches that rearrange it.

    It scores only the informative patterns. All its trees have the same `next`, so a tree is passed
    as its array of `opposite` half-edges.
    """

    def __init__(self, patterns: SitePatterns, costs: Floats | None = None) -> None:
        self.patterns, self.costs = patterns.informative(costs is not None), costs
        self.next = binary_next(len(patterns.names))
        self.scorer = _scorer(self.patterns, costs)
        self.kernel = Parsimony(self.scorer, self.next, self.next)

    def load(self, opposite: Integers) -> None:
        """Make this the current tree."""
        self.kernel.restore(opposite, np.zeros(len(opposite)))

    def random_start(self, random: Random, radius: int = SPR_RADIUS) -> Integers:
        """Return a tree by stepwise addition in a random order, and then SPR hill climbing."""
        self.kernel.stepwise_addition(random.permutation(self.scorer.taxa))
        self.kernel.hill_climb(radius)
        return self.kernel.snapshot()[0]

    def ratchet(self, random: Random, patience: int) -> tuple[float, list[Integers]]:
        """Run the parsimony ratchet, and return the least score with the trees that had it.

        It climbs on resampled sites and then on the true ones, until `patience` resamplings in a
        row have not helped.
        """
        trees, best, idle = [self.random_start(random)], self.kernel.score(), 0
        while idle < patience:
            drawn = self.patterns.weighted(self.patterns.bootstrap_weights(random))
            reweighted = Parsimony(_scorer(drawn, self.costs), self.next, self.kernel.snapshot()[0])
            reweighted.hill_climb(SPR_RADIUS)
            self.load(reweighted.snapshot()[0])
            self.kernel.hill_climb(SPR_RADIUS)
            if (score := self.kernel.score()) < best - _ROUNDING:
                trees, best, idle = [], score, -1
            if score < best + _ROUNDING:
                trees.append(self.kernel.snapshot()[0])
            self.load(trees[-1])
            idle += 1
        return best, trees

    def branch_and_bound(self, max_trees: int) -> tuple[list[Integers], bool]:
        """Return up to `max_trees` best trees, and whether the search finished in its budget.

        The current tree gives the first bound. The taxa that are least like those before them are
        added first, which tightens it.
        """
        patterns = self.patterns
        sets, weights = patterns.state_sets[patterns.codes], patterns.weights
        apart = ~(sets[:, None] & sets).any(axis=3) @ weights
        order = [int(apart.sum(axis=1).argmax())]
        while len(order) < len(apart):
            nearest = apart[order].min(axis=0)
            nearest[order] = -1
            order.append(int(nearest.argmax()))
        # A taxon with a state that none before it allows must add a change.
        remaining = np.zeros(len(order))
        if self.costs is None:
            seen = np.logical_or.accumulate(sets[order])
            new = ~(sets[order[1:]] & seen[:-1]).any(axis=2) @ weights
            remaining[:-1] = new[::-1].cumsum()[::-1]
        budget = int(_EXACT_BUDGET / (self.scorer.partial_bytes + 256))
        trees, finished = self.kernel.branch_and_bound(
            np.array(order), remaining, max_trees, budget
        )
        return list(trees), finished

    def tree(self, opposite: Integers) -> Tree:
        topology = UnrootedTopology(self.next, opposite, np.zeros(len(opposite)))
        return tree_from(topology, self.patterns.names)

    def spr_neighbours(self, opposite: Integers) -> Iterator[Integers]:
        """Yield the trees that each subtree's best SPR moves lead to, if they are no worse."""
        for edge in range(self.scorer.taxa, len(opposite)):
            self.load(opposite)
            for target in self.kernel.best_regrafts(edge).tolist():
                self.load(opposite)
                self.kernel.spr(edge, target)
                yield self.kernel.snapshot()[0]


def _equally_good_trees(
    job: Job, searcher: ParsimonySearch, found: list[Integers], max_trees: int
) -> list[Integers]:
    """Return up to `max_trees` distinct trees: these, and those that free SPR moves lead to."""
    taxa = Taxa(searcher.patterns.names, "")
    kept: dict[frozenset[bytes], Integers] = {}
    waiting, best = [iter(found)], np.inf
    with job.progress("listing equal trees", max_trees) as advance:
        while waiting and len(kept) < max_trees:
            if (opposite := next(waiting[0], None)) is None:
                del waiting[0]
                continue
            searcher.load(opposite)
            if (score := searcher.kernel.score()) < best - _ROUNDING:
                kept, best = {}, score
            key = frozenset(taxa.splits(searcher.tree(opposite), "").keys)
            if score < best + _ROUNDING and key not in kept:
                kept[key] = opposite
                waiting.append(searcher.spr_neighbours(opposite))
                advance(1)
    return list(kept.values())


def search(
    job: Job,
    patterns: SitePatterns,
    costs: Floats | None,
    seed: list[int],
    fast: bool,
    max_trees: int = 1,
    ratchets: int = _RATCHETS,
) -> BestTrees:
    """Return up to `max_trees` most parsimonious trees. Identical sequences stay together.

    `fast` makes one stepwise addition and one hill climb, with no ratchet and no branch and bound.
    `seed` starts all the random draws.
    """
    firsts, kinds = distinct_rows(patterns.codes)
    distinct, small = patterns.of_taxa(firsts), len(firsts) <= EXACT_UP_TO
    restored = partial(with_duplicates, names=patterns.names, firsts=firsts, kinds=kinds)
    if len(firsts) <= 3:
        return BestTrees([restored(star(distinct.names, 0))], exact=True)
    searcher, exact = ParsimonySearch(distinct, costs), False

    def ratchet(number: int) -> tuple[float, list[Integers]]:
        random = np.random.default_rng([*seed, number])
        # Before branch and bound, a short ratchet is enough: it only gives the first bound.
        patience = 0 if fast else 3 if small else _RATCHET_PATIENCE
        return ParsimonySearch(distinct, costs).ratchet(random, patience)

    runs, count = [], 1 if fast or small else ratchets
    with job.progress("searching", count) as advance:
        for run in job.map(ratchet, range(count)):
            runs.append(run)
            advance(1)
        least = min(score for score, _ in runs)
        found = [tree for score, trees in runs if score < least + _ROUNDING for tree in trees]
        searcher.load(found[0])
        if small and not fast:
            found, exact = searcher.branch_and_bound(max_trees)
            if not exact:
                job.note("these data are too noisy for the exact search, so it was cut short")
    if not exact:
        found = _equally_good_trees(job, searcher, found, max_trees) if max_trees > 1 else found[:1]
    return BestTrees([restored(searcher.tree(opposite)) for opposite in found], exact)


def with_parsimony_lengths(tree: Tree, patterns: SitePatterns, costs: Floats | None) -> Tree:
    """Give each branch of any tree its cost in one most parsimonious history (Sankoff 1975).

    The lengths add up to the parsimony score. A change is put off towards the tips for as long as
    that costs nothing.
    """
    tree = star(tree.labels, 0) if len(tree.labels) == 1 else tree
    states, nodes = len(patterns.alphabet), len(tree.parents)
    table = 1 - np.eye(states) if costs is None else costs
    taxa = Taxa(patterns.names, "the alignment").numbers(tree, "the tree")
    parents, lengths = tree.parents.tolist(), np.zeros(nodes)
    for part in slices(len(patterns.weights), 1 + (1 << 22) // (nodes * states)):
        weights = patterns.weights[part]
        below = np.zeros((nodes, len(weights), states))
        below[tree.tips] = np.where(patterns.state_sets, 0, np.inf)[patterns.codes[taxa, part]]
        for node in range(nodes - 1, 0, -1):
            if costs is None:
                with_a_change = below[node].min(1, keepdims=True) + 1
                below[parents[node]] += np.minimum(below[node], with_a_change)
            else:
                below[parents[node]] += (below[node, :, None] + costs).min(axis=2)
        chosen = [below[0].argmin(axis=1)]
        for node in range(1, nodes):
            change = table[chosen[parents[node]]]
            chosen.append((below[node] + change * (1 + 1e-9)).argmin(axis=1))
            lengths[node] += table[chosen[parents[node]], chosen[node]] @ weights
    lengths[0] = np.nan
    return replace(tree, lengths=rounded_lengths(lengths))
