"""Trees from distances, by joining the closest clusters. Among ties, the earliest pair joins."""

import numpy as np

from bioseq_cli.core.distances.kernels.joining import AverageJoiner, Joiner, NeighbourJoiner
from bioseq_cli.core.distances.matrix import DistanceMatrix
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.trees.tree import Tree, star, tidy, tree_from_joins


def _noise(matrix: DistanceMatrix) -> float:
    return 1e-13 * float(matrix.triangle.max(initial=0))


def _join_all(job: Job, matrix: DistanceMatrix, joiner: Joiner, noise: float) -> Tree:
    with job.progress("joining", joiner.clusters**2) as advance:
        while (before := joiner.clusters) > 1:
            joiner.join(64)
            advance(before**2 - joiner.clusters**2)
    parents = np.asarray(joiner.parents)
    nodes = parents.max() + 1
    lengths = tidy(np.asarray(joiner.lengths)[:nodes], noise)
    return tree_from_joins(matrix.names, parents[:nodes].tolist(), lengths)


def upgma(job: Job, matrix: DistanceMatrix) -> Tree:
    """The rooted average-linkage tree, usually in O(n^2) time. This overwrites the matrix."""
    if len(matrix.names) == 1:
        return star(matrix.names, 0)
    noise = _noise(matrix)
    return _join_all(job, matrix, AverageJoiner(matrix.triangle, len(matrix.names)), noise)


def neighbour_joining(job: Job, matrix: DistanceMatrix, weighted: bool = False) -> Tree:
    """Saitou and Nei's unrooted tree, or if `weighted` Gascuel's BIONJ. This overwrites the matrix.

    The search is exact. It takes O(n^3) time at worst, and near O(n^2) on real data.
    """
    if (tips := len(matrix.names)) < 3:
        return upgma(job, matrix)
    noise, variances = _noise(matrix), matrix.copy().triangle if weighted else None
    return _join_all(job, matrix, NeighbourJoiner(matrix.triangle, tips, noise, variances), noise)
