"""Neighbour joining (NJ, also spelled neighbor joining), BIONJ and UPGMA trees from distances.

Each joins the closest two clusters until one is left, usually in near O(n^2) time for n taxa. Among
ties, the earliest pair joins.
"""

import numpy as np

from bioseq_cli.core.distances.kernels.joining import Joiner, NeighbourJoiner, UpgmaJoiner
from bioseq_cli.core.distances.matrix import DistanceMatrix
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.trees.tree import Tree, rounded_lengths, star, tree_from_joins


def _noise(matrix: DistanceMatrix) -> float:
    """Return the size below which a difference between distances is only rounding."""
    return 1e-13 * float(matrix.triangle.max(initial=0))


def _join_all(job: Job, matrix: DistanceMatrix, joiner: Joiner, noise: float) -> Tree:
    with job.progress("joining", joiner.clusters**2) as advance:
        while (before := joiner.clusters) > 1:
            joiner.join(64)
            advance(before**2 - joiner.clusters**2)
    parents = np.asarray(joiner.parents)
    nodes = parents.max() + 1
    lengths = rounded_lengths(np.asarray(joiner.lengths)[:nodes], noise)
    return tree_from_joins(matrix.names, parents[:nodes].tolist(), lengths)


def upgma(job: Job, matrix: DistanceMatrix) -> Tree:
    """Return the rooted average-linkage tree (Sokal and Michener 1958), overwriting the matrix."""
    if len(matrix.names) == 1:
        return star(matrix.names, 0)
    noise = _noise(matrix)
    return _join_all(job, matrix, UpgmaJoiner(matrix.triangle, len(matrix.names)), noise)


def neighbour_joining(job: Job, matrix: DistanceMatrix, weighted: bool = False) -> Tree:
    """Return the unrooted neighbour joining tree (Saitou and Nei 1987), overwriting the matrix.

    If `weighted`, it is the BIONJ tree (Gascuel 1997), which takes twice the memory. Branch lengths
    may be negative. The search is exact; it takes O(n^3) time at worst, and near O(n^2) on real
    data.
    """
    if (tips := len(matrix.names)) < 3:
        return upgma(job, matrix)
    noise, variances = _noise(matrix), matrix.copy().triangle if weighted else None
    return _join_all(job, matrix, NeighbourJoiner(matrix.triangle, tips, noise, variances), noise)
