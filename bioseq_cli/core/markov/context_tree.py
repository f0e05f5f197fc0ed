"""Variable-length Markov chains: the context tree with the best BIC (Csiszar and Talata 2006).

The full tree is pruned from the leaves up, with one pass over the observed contexts of each depth.
"""

import math
from collections.abc import Sequence

import numpy as np

from bioseq_cli.core.kmers.counts import KmerCounts, Spectrum
from bioseq_cli.core.markov.fit import (
    best_order,
    compare_orders_fairly,
    deepest_tree,
    highest_useful_order,
    loglik_of,
    positions,
    require_transitions,
)
from bioseq_cli.core.markov.model import MOST_CONTEXTS, Level, MarkovModel
from bioseq_cli.core.markov.smoothing import Smoothing, contexts_of, transition_counts
from bioseq_cli.core.runtime.arrays import Codes, Flags, log, normalised
from bioseq_cli.core.stats.fit_quality import FitQuality


def _splits(by_depth: Sequence[KmerCounts], penalty: float) -> list[tuple[Codes, Flags]]:
    """Return, for each depth, the contexts seen and whether their children have a better BIC.

    by_depth[d] counts the (d + 1)-mers, and `penalty` is what one leaf adds to BIC.
    """
    base, found = len(by_depth[0].alphabet), []
    children, costs = np.zeros(0, np.uint64), np.zeros(0)
    for depth in range(len(by_depth) - 1, -1, -1):
        contexts = contexts_of(by_depth[depth])
        table = transition_counts(by_depth[depth], contexts)
        logs = log(np.where(table > 0, normalised(table, 0), 1))
        as_leaf = penalty - 2 * (table * logs).sum(axis=1)
        parents = np.searchsorted(contexts, children % np.uint64(base**depth))
        as_parent = np.bincount(parents, costs, len(contexts)) if len(children) else as_leaf
        split = as_parent < as_leaf - 1e-9
        found.append((contexts, split))
        children, costs = contexts, np.where(split, as_parent, as_leaf)
    return found[::-1]


def _leaves(by_depth: Sequence[KmerCounts], penalty: float, smoothing: Smoothing) -> list[Level]:
    """Return the leaves of the pruned tree, as a level for each depth that has any."""
    base, levels = len(by_depth[0].alphabet), []
    nodes = np.zeros(1, np.uint64)
    for depth, (contexts, split) in enumerate(_splits(by_depth, penalty)):
        inner = np.isin(nodes, contexts[split])
        if len(leaves := nodes[~inner]):
            counts = transition_counts(by_depth[depth], leaves).sum(axis=1)
            probabilities = smoothing.probabilities(by_depth[depth], leaves)
            if depth:  # A leaf that was never seen follows its parent.
                parents = leaves[counts == 0] % np.uint64(base ** (depth - 1))
                probabilities[counts == 0] = smoothing.probabilities(by_depth[depth - 1], parents)
            levels.append(Level(depth, leaves, probabilities, counts))
        earlier = np.arange(base, dtype=np.uint64)[:, None] * np.uint64(base**depth)
        nodes = (earlier + nodes[inner]).ravel()
    return levels


def fit_context_tree(
    longest: Sequence[KmerCounts], smoothing: Smoothing
) -> tuple[MarkovModel, FitQuality]:
    """Return the best pruned tree and its fit, from the (depth + 1)-mer counts of each phase."""
    alphabet, total = longest[0].alphabet, require_transitions(longest)
    phases, roots, loglik, leaves = [], [], 0.0, 0
    for transitions in longest:
        by_depth = [transitions]
        while by_depth[0].length > 1:
            by_depth.insert(0, by_depth[0].suffixes(by_depth[0].length - 1))
        phases.append(_leaves(by_depth, (len(alphabet) - 1) * math.log(total), smoothing))
        for level in phases[-1]:
            table = transition_counts(by_depth[level.length], level.contexts)
            loglik += loglik_of(table, level.probabilities)
            leaves += int(table.any(axis=1).sum())
        empty = np.zeros(1, np.uint64)
        roots.append(Level(0, empty, smoothing.probabilities(by_depth[0], empty), np.zeros(1)))
    model = MarkovModel(alphabet, phases)
    if len(alphabet) ** model.order > MOST_CONTEXTS:  # too deep to start from stationarity
        rooted = [x if x[0].length == 0 else [r, *x] for r, x in zip(roots, phases, strict=True)]
        model = MarkovModel(alphabet, rooted)
    return model, FitQuality(loglik, leaves * (len(alphabet) - 1), total)


def tree_depth(spectrum: Spectrum) -> int:
    """Return the depth to prune from: one that keeps most positions, unless the data need more.

    Short records have few positions for any deep tree, yet may be many enough to show one.
    """
    depth, totals = deepest_tree(spectrum), positions(spectrum)
    deeper = sorted(order for order, total in totals.items() if order > depth and total)
    if not deeper:
        return depth
    fixed = best_order(compare_orders_fairly(spectrum, highest_useful_order(spectrum)))
    for candidate in deeper:
        counts = spectrum[candidate + 1]
        if candidate <= fixed or fit_context_tree(counts, Smoothing())[0].order > depth:
            depth = candidate
    return depth
