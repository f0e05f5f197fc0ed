"""Local branch supports by RELL, and marginal reconstruction of ancestral sequences.

Both read a fitted tree, and search for no other. Supports cost three small fits for each branch;
ancestors cost one partial likelihood for each half-edge.
"""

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

# The most site log-likelihoods of one NNI that are held at once. It bounds memory only.
_CELLS = 1 << 23


def _leads_over_nni(engine: LikelihoodEngine, edge: int) -> Floats:
    """Return by how much each pattern's log-likelihood favours a branch over its two NNIs.

    The result is [2, pattern]. Each arrangement has the five lengths at the branch fitted.
    """
    kernel, (next_edge, opposite, lengths) = engine.kernel, engine.topology
    near, far, found = next_edge[edge], next_edge[opposite[edge]], []
    five = np.array([edge, near, next_edge[near], far, next_edge[far]])
    for other in (None, far, next_edge[far]):
        if other is not None:
            kernel.nni(near, other)
        best = -np.inf
        for _ in range(10):
            before, best = best, kernel.optimise_branches(five, 0.001)
            if best - before < 0.01:
                break
        found.append(engine.site_logliks(edge))
        kernel.restore(opposite, lengths)
    return found[0] - np.array(found[1:])


def with_local_supports(
    job: Job, tree: Tree, patterns: SitePatterns, model: SubstitutionModel, count: int
) -> Tree:
    """Label each branch with the percentage of `count` resamplings in which it beats both NNIs.

    Only the sites' log-likelihoods are resampled (RELL; Kishino, Miyata and Hasegawa 1990). A
    branch at a polytomy has no two NNIs, and gets no label. One that no column supports gets 0.
    """
    taxa = Taxa(patterns.names, "the alignment")
    splits = taxa.splits(tree, "the tree")
    texts = [""] * len(splits.keys)
    if not splits.is_inner.any():
        return splits.with_labels(tree, texts)
    plain = collapsed(tree, splits.redundant(tree))
    own = taxa.splits(plain, "the tree").of_node
    plain = Tree(plain.parents, splits.lengths[own], plain.labels)
    topology, edges = topology_of(plain, patterns.names)
    engine = LikelihoodEngine(patterns, topology, model, single_precision=True)
    branches = np.bincount(plain.parents[1:], minlength=len(edges)) + (plain.parents >= 0)
    nodes = 1 + np.flatnonzero((branches[1:] == 3) & (branches[plain.parents[1:]] == 3))
    kept = supported_part(plain, patterns.informative(), 2 * engine.min_length)
    supported = set(taxa.splits(kept, "the tree").keys)
    with job.progress("testing branches", len(nodes)) as advance:
        for part in slices(len(nodes), 1 + _CELLS // len(patterns.weights)):
            leads, wins = [], np.zeros(part.stop - part.start, np.int64)
            for node in nodes[part].tolist():
                is_supported = splits.keys[own[node]] in supported
                leads.append(is_supported * _leads_over_nni(engine, int(edges[node])))
                advance(1)
            random, table = np.random.default_rng(job.seed), np.vstack(leads).T
            for some in slices(count, 1 + _CELLS // (8 * sum(table.shape))):
                drawn = [patterns.bootstrap_weights(random) for _ in range(some.start, some.stop)]
                wins += (np.array(drawn) @ table > 1e-3).reshape(len(drawn), -1, 2).all(2).sum(0)
            for split, won in zip(own[nodes[part]].tolist(), wins.tolist(), strict=True):
                texts[split] = support_label(won, count)
    return splits.with_labels(tree, texts)


def marginal_ancestors(
    tree: Tree, patterns: SitePatterns, model: SubstitutionModel
) -> Iterator[Bytes]:
    """Yield for each inner node, in preorder, the most probable state at each pattern."""
    topology, edges = topology_of(tree, patterns.names)
    engine = LikelihoodEngine(patterns, topology, model)
    for edge in edges[~tree.is_tip].tolist():
        yield np.round(engine.posteriors(edge), 9).argmax(axis=1).astype(np.uint8)
