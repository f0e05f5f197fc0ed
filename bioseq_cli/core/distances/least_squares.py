"""Trees by ordinary least squares with no negative length (Cavalli-Sforza and Edwards 1967).

Fitting one topology takes O(n^2) time for n taxa. The search is hill climbing by SPR moves, each of
which is fitted exactly in about O(n) time.
"""

import math

import numpy as np

from bioseq_cli.core.distances.clustering import neighbour_joining
from bioseq_cli.core.distances.kernels.least_squares import SprSearch, fit_lengths
from bioseq_cli.core.distances.matrix import DistanceMatrix, pair_index
from bioseq_cli.core.distances.path_lengths import PathLengths
from bioseq_cli.core.runtime.arrays import Floats, Integers, slices
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.trees.editing import collapsed
from bioseq_cli.core.trees.splits import Taxa
from bioseq_cli.core.trees.tree import Tree, rounded_lengths, tree_from_joins

# The SPR radius, in branches, for up to so many taxa; with more it is 1, which is NNI. A wider
# radius escapes more local optima, and takes longer. Chosen ad hoc; no script tuned it.
_SPR_RADIUS = {100: 100, 300: 6, 1000: 3}


def _taxa(matrix: DistanceMatrix) -> Taxa:
    return Taxa(matrix.names, "the matrix")


def _cuts(square: Floats, tree: Tree, numbers: Integers) -> Floats:
    """Return for each branch the sum of the distances between the taxa that it parts."""
    ordered = square[np.ix_(numbers, numbers)]
    first, stop = (side.tolist() for side in tree.tip_ranges)
    cuts, parents = np.zeros(len(first)), tree.parents.tolist()
    cuts[tree.tips] = ordered.sum(axis=1)
    for node in range(len(first) - 1, 0, -1):
        later = ordered[first[node] : stop[node], stop[node] : stop[parents[node]]]
        cuts[parents[node]] += cuts[node] - 2 * later.sum()
    return cuts


def fitted(matrix: DistanceMatrix, tree: Tree) -> Tree:
    """Return the same tree with least-squares lengths. Branches of one split share its length."""
    taxa = _taxa(matrix)
    splits = taxa.splits(tree, "the tree")
    if len(matrix.names) < 3:
        lengths = matrix.triangle
    else:
        # The fit needs a tree with no node of degree two.
        plain, lengths = collapsed(tree, splits.redundant(tree)), np.zeros(len(splits.keys))
        square = matrix.square()
        found = fit_lengths(plain.parents, _cuts(square, plain, taxa.numbers(plain, "the tree")))
        found = rounded_lengths(found, 1e-15 * (100 + len(square)) * float(square.max()))
        lengths[taxa.splits(plain, "the tree").of_node[1:]] = found[1:]
    return splits.with_lengths(tree, lengths)


def least_squares(job: Job, matrix: DistanceMatrix) -> Tree:
    """Return a locally best tree, found by SPR hill climbing from the neighbour joining tree."""
    size = len(matrix.names)
    start = neighbour_joining(job, matrix.copy())
    if size < 4:
        return fitted(matrix, start)
    square, numbers = matrix.square(), _taxa(matrix).numbers(start, "the tree")
    nodes = np.cumsum(~start.is_tip) + size - 1
    nodes[start.tips] = numbers
    search = SprSearch(
        square, nodes[1:], nodes[start.parents[1:]], _cuts(square, start, numbers)[1:]
    )
    widest = next((radius for most, radius in _SPR_RADIUS.items() if size <= most), 1)
    # NNIs, which are the SPR moves of radius 1, are cheap, so they come first.
    for radius in sorted({1, widest}):
        improved = True
        while improved:
            improved = False
            with job.progress("rearranging", size - 2) as advance:
                for junction in range(size, 2 * size - 2):
                    improved |= search.try_spr_moves(junction, radius)
                    advance(1)
    tree = tree_from_joins(matrix.names, search.joins(), np.zeros(2 * size - 2))
    return fitted(matrix, tree)


def sum_of_squares(matrix: DistanceMatrix, tree: Tree) -> float:
    """Return the sum of (distance - path length)^2 over the pairs of taxa, each once."""
    numbers, paths, sums = _taxa(matrix).numbers(tree, "the tree"), PathLengths(tree), []
    for part in slices(len(numbers), max(1, paths.pairs_at_once // len(numbers))):
        second, first = np.nonzero(np.arange(part.stop) < np.arange(part.start, part.stop)[:, None])
        second += part.start
        given = matrix.triangle[pair_index(numbers[first], numbers[second])]
        sums.append(np.square(given - paths.between(first, second, False).distances).sum())
    return math.fsum(sums)
