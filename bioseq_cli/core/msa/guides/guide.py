"""Guide trees, which give the order in which a progressive alignment joins the sequences."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bioseq_cli.core.distances.clustering import upgma
from bioseq_cli.core.distances.matrix import DistanceMatrix
from bioseq_cli.core.runtime.arrays import Floats, Integers
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.trees.tree import Tree, tree_from_children


@dataclass(frozen=True, eq=False, repr=False)
class GuideTree:
    """A rooted binary tree, with the number of the record at each tip, from left to right."""

    tree: Tree
    records: Integers

    @cached_property
    def children(self) -> list[list[int]]:
        return self.tree.children()

    @cached_property
    def weights(self) -> Floats:
        """The weight of each record, with a sum of 1. The branches must have lengths.

        A branch's length is divided among the tips below it, as in Clustal W (Thompson, Higgins and
        Gibson 1994).
        """
        tree, (first, stop) = self.tree, self.tree.tip_ranges
        weights = tree.depths(tree.lengths / (stop - first))[tree.tips][np.argsort(self.records)]
        # A floor keeps the members of a tight cluster from counting for nothing. Chosen ad hoc.
        weights += weights.mean() / 2 + 1e-12
        return np.asarray(weights / weights.sum())

    def records_below(self, node: int) -> Integers:
        first, stop = self.tree.tip_ranges
        return self.records[first[node] : stop[node]]


def numbered_guide(tree: Tree) -> GuideTree:
    """Return the guide for a rooted binary tree whose tips are named by their records' numbers."""
    return GuideTree(tree, np.array(tree.tip_names, int))


def upgma_guide(job: Job, matrix: DistanceMatrix) -> GuideTree:
    """Return the UPGMA tree of the distances, which may be overwritten."""
    numbers = [str(record) for record in range(len(matrix.names))]
    return numbered_guide(upgma(job, DistanceMatrix(numbers, matrix.triangle)))


def guide_from(tree: Tree, records: dict[str, int]) -> GuideTree:
    """Return a guide with the root and the lengths of any tree, for the tips that `records` names.

    Other tips are left out, and a polytomy is resolved from left to right.
    """
    children: list[list[int]] = []
    lengths: list[float] = []
    labels: list[str] = []
    made: dict[int, int] = {}

    def new_node(below: list[int], label: str = "") -> int:
        children.append(below)
        lengths.append(0)
        labels.append(label)
        return len(labels) - 1

    for node, own in reversed(list(enumerate(tree.children()))):
        below = [made[child] for child in own if child in made]
        if not own and tree.labels[node] in records:
            below = [new_node([], str(records[tree.labels[node]]))]
        while len(below) > 1:
            below[:2] = [new_node(below[:2])]
        if below:
            made[node] = below[0]
            lengths[below[0]] += float(np.maximum(tree.lengths[node], 0))
    return numbered_guide(tree_from_children(made[0], children, np.array(lengths), labels))
