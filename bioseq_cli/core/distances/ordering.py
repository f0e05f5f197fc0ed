"""Orders the taxa by their neighbour joining tree, so that a heat map puts like with like."""

import numpy as np

from bioseq_cli.core.distances.clustering import neighbour_joining
from bioseq_cli.core.distances.matrix import DistanceMatrix, pair_index
from bioseq_cli.core.runtime.arrays import Floats
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.trees.editing import rerooted_at_midpoint, without_negative_lengths
from bioseq_cli.core.trees.splits import Taxa
from bioseq_cli.core.trees.tree import Tree

# A picture has no more pixels than this.
_MOST_ROWS = 2000


def in_tree_order(job: Job, matrix: DistanceMatrix) -> tuple[Tree, Floats]:
    """Return the midpoint-rooted neighbour joining tree, and the square matrix in its tips' order.

    A large matrix is thinned to evenly spaced taxa. For the tree alone, an undefined distance
    counts as the largest.
    """
    filled, defined = matrix.copy(), np.isfinite(matrix.triangle)
    filled.triangle[~defined] = matrix.triangle.max(where=defined, initial=0)
    tree = rerooted_at_midpoint(without_negative_lengths(neighbour_joining(job, filled))[0], "")
    order = Taxa(matrix.names, "").numbers(tree, "")
    rows = min(len(order), _MOST_ROWS)
    order = order[(2 * np.arange(rows) + 1) * len(order) // (2 * rows)]
    table, (a, b) = np.zeros((rows, rows)), np.tril_indices(rows, -1)
    table[a, b] = table[b, a] = matrix.triangle[pair_index(order[a], order[b])]
    return tree, table
