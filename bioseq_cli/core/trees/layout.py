"""Places the nodes of a tree from left to right, as a phylogram or else a cladogram."""

import math
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats, Integers
from bioseq_cli.core.trees.tree import Tree

NO_SCALE = "not to scale: no branch has a length above 0"


class Layout(NamedTuple):
    """Each node's place from 0 at the root to 1, and the branch length `depth` that 1 stands for.

    A cladogram has the depth 0.
    """

    places: Floats
    depth: float

    @property
    def bar(self) -> float:
        """A round length for a scale bar, from an eighth to a third of the depth."""
        power = 10.0 ** math.floor(math.log10(self.depth / 3))
        return power * max(step for step in (1, 2, 5) if step * power <= self.depth / 2.999)


def layout_of(tree: Tree) -> Layout:
    """Lay out a tree, with missing and negative lengths as 0. If all are, tips are put in line."""
    depths = tree.depths(np.where(tree.lengths > 0, np.minimum(tree.lengths, 1e290), 0))
    if (depth := float(depths.max())) > 1e-290:
        return Layout(depths / depth, depth)
    parents, heights = tree.parents.tolist(), [0] * len(depths)
    for node in range(len(parents) - 1, 0, -1):
        heights[parents[node]] = max(heights[parents[node]], heights[node] + 1)
    return Layout(1 - np.array(heights) / max(heights[0], 1) - (len(parents) == 1), 0)


def outer_children(tree: Tree) -> tuple[Integers, Integers]:
    """Return the first and the last child of each node. For a tip, both are itself."""
    nodes = np.arange(len(tree.parents))
    lasts = nodes.copy()
    np.maximum.at(lasts, tree.parents[1:], nodes[1:])
    return nodes + ~tree.is_tip, lasts
