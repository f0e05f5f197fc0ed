"""What a fitted tree says about its inside: local supports, and ancestral sequences."""

from collections.abc import Iterator

import numpy as np

from bioseq_cli.core.likelihood.engine import LikelihoodEngine
from bioseq_cli.core.parsimony.column_support import supported_part
from bioseq_cli.core.runtime.arrays import Bytes, Floats, slices
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.substitution.models import SubstitutionModel
from bioseq_cli.core.substitution.site_patterns import SitePatterns
from bioseq_cli.core.trees.editing import collapsed
from bioseq_cli.core.trees.splits import Taxa
from bioseq_cli.core.trees.supports import support_label
from bioseq_cli.core.trees.topology import topology_of
from bioseq_cli.core.trees.tree import Tree

_CELLS = 1 << 23


def _advantages(engine: LikelihoodEngine, end: int) -> Floats:
    """[2, pattern]: the lead of a branch over each swap across it, with five lengths fitted."""
    kernel, ring, kept = engine.kernel, engine.ring, engine.kernel.state()
    far, found = kept[0][end], []
    five = np.array([end, ring[end], ring[ring[end]], ring[far], ring[ring[far]]])
    for other in (None, *five[3:].tolist()):
        if other is not None:
            kernel.swap(five[1], other)
        best = -np.inf
        for _ in range(10):
            before, best = best, kernel.optimise_each(five, 0.001)
            if best - before < 0.01:
                break
        found.append(engine.site_logliks(end))
        kernel.restore(*kept)
    return found[0] - np.array(found[1:])


def locally_supported(
    job: Job, tree: Tree, patterns: SitePatterns, model: SubstitutionModel, count: int
) -> Tree:
    """Label each branch with the share of resamplings in which it beats both swaps across it.

    Only the sites' log-likelihoods are resampled (Kishino, Miyata and Hasegawa 1990). A branch at
    a polytomy has no two swaps, and gets no label. One that no column supports gets 0.
    """
    taxa = Taxa(patterns.names, "the alignment")
    splits = taxa.splits(tree, "the tree")
    texts = [""] * len(splits.keys)
    if not splits.is_inner.any():
        return splits.with_labels(tree, texts)
    plain = collapsed(tree, splits.redundant(tree))
    own = taxa.splits(plain, "the tree").of_node
    plain = Tree(plain.parents, splits.lengths[own], plain.labels)
    wiring, ends = topology_of(plain, patterns.names)
    engine = LikelihoodEngine(patterns, wiring, model, rough=True)
    branches = np.bincount(plain.parents[1:], minlength=len(ends)) + (plain.parents >= 0)
    nodes = 1 + np.flatnonzero((branches[1:] == 3) & (branches[plain.parents[1:]] == 3))
    kept = supported_part(plain, patterns.informative(), 2 * engine.shortest)
    supported = set(taxa.splits(kept, "the tree").keys)
    with job.progress("testing branches", len(nodes)) as advance:
        for part in slices(len(nodes), 1 + _CELLS // len(patterns.weights)):
            advantages, wins = [], np.zeros(part.stop - part.start, np.int64)
            for node in nodes[part].tolist():
                real = splits.keys[own[node]] in supported
                advantages.append(real * _advantages(engine, int(ends[node])))
                advance(1)
            random, table = np.random.default_rng(job.seed), np.vstack(advantages).T
            for some in slices(count, 1 + _CELLS // (8 * sum(table.shape))):
                drawn = [patterns.drawn_weights(random) for _ in range(some.start, some.stop)]
                wins += (np.array(drawn) @ table > 1e-3).reshape(len(drawn), -1, 2).all(2).sum(0)
            for split, won in zip(own[nodes[part]].tolist(), wins.tolist(), strict=True):
                texts[split] = support_label(won, count)
    return splits.with_labels(tree, texts)


def ancestors(tree: Tree, patterns: SitePatterns, model: SubstitutionModel) -> Iterator[Bytes]:
    """For each inner node in turn, the code of the likeliest state at each pattern, on its own."""
    wiring, ends = topology_of(tree, patterns.names)
    engine = LikelihoodEngine(patterns, wiring, model)
    for end in ends[~tree.is_tip].tolist():
        yield np.round(engine.posteriors(end), 9).argmax(axis=1).astype(np.uint8)
