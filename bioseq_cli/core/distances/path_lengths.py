"""Patristic distances: the lengths of the paths between the tips of a tree.

A sparse table, built in O(n log n) time, gives the lowest common ancestor of a pair in O(1).
"""

import numpy as np

from bioseq_cli.core.distances.matrix import PIECE_PAIRS, Estimates
from bioseq_cli.core.runtime.arrays import Integers
from bioseq_cli.core.trees.tree import Tree


class PathLengths:
    """A `Measure` for the tips of a tree, in their order in it. Every branch needs a length."""

    pairs_at_once = PIECE_PAIRS

    def __init__(self, tree: Tree) -> None:
        self.names, self._tips = tree.tip_names, tree.tips
        self._depths = tree.depths(tree.lengths)
        # Row r has the common ancestor of each tip and the 2^r after it. In preorder that is the
        # least of the ancestors of neighbours.
        rows = [tree.parents[tree.tips[:-1] + 1]]
        while (reach := 1 << len(rows) - 1) < len(self.names):
            ahead = np.minimum(np.arange(len(rows[0])) + reach, len(rows[0]) - 1)
            rows.append(np.minimum(rows[-1], rows[-1][ahead]))
        self._ancestors = np.array(rows)

    def between(self, first: Integers, second: Integers, variances: bool) -> Estimates:
        row = np.frexp(second - first)[1] - 1
        common = np.minimum(self._ancestors[row, first], self._ancestors[row, second - (1 << row)])
        a, b = (self._depths[self._tips[tips]] - self._depths[common] for tips in (first, second))
        return Estimates(a + b)
