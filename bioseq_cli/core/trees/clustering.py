"""Trees from distances, by joining the closest clusters. Among ties, the earliest pair joins."""

from dataclasses import replace

import numpy as np

from bioseq_cli.core.evolution.matrix import DistanceMatrix
from bioseq_cli.core.job import Job
from bioseq_cli.core.kernels.joining import AverageJoiner, Joiner, NeighbourJoiner
from bioseq_cli.core.trees.tree import Tree, tree_from_joins

_DIGITS = 10


def _join_all(job: Job, matrix: DistanceMatrix, kind: type[Joiner], power: int) -> Tree:
    tips = len(matrix.names)
    if tips == 1:
        return Tree(np.array([-1, 0]), np.array([np.nan, 0]), ["", *matrix.names])
    noise = 1e-13 * matrix.triangle.max()
    joiner = kind(matrix.triangle, tips)
    with job.progress("joining", tips**power) as advance:
        while (before := joiner.clusters) > 1:
            joiner.join(32)
            advance(before**power - joiner.clusters**power)
    parents = np.asarray(joiner.parents)
    nodes = parents.max() + 1
    # Digits past these are rounding, which would turn equal sequences' 0 into 1e-17.
    lengths = np.array([float(f"{x:.{_DIGITS}g}") for x in np.asarray(joiner.lengths)[:nodes]])
    lengths[np.abs(lengths) <= noise] = 0
    return tree_from_joins(matrix.names, parents[:nodes].tolist(), lengths)


def neighbour_joining(job: Job, matrix: DistanceMatrix) -> Tree:
    """Saitou and Nei's unrooted tree, in O(n^3) time. This overwrites the matrix."""
    return _join_all(job, matrix, NeighbourJoiner if len(matrix.names) > 2 else AverageJoiner, 3)


def upgma(job: Job, matrix: DistanceMatrix) -> Tree:
    """The rooted average-linkage tree, usually in O(n^2) time. This overwrites the matrix."""
    return _join_all(job, matrix, AverageJoiner, 1)


def without_negative_lengths(tree: Tree) -> tuple[Tree, int]:
    """The tree with negative lengths set to 0, and how many there were."""
    negative = tree.lengths < 0
    return replace(tree, lengths=np.where(negative, 0, tree.lengths)), int(negative.sum())
