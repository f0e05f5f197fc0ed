"""Supports: the labels that say in what percentage of some trees a split occurs."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from bioseq_cli.core.arrays import Floats
from bioseq_cli.core.trees.splits import Splits
from bioseq_cli.core.trees.tree import Tree, inner_label, name_and_support


def support_label(count: int, trees: int) -> str:
    """To a tenth; but only all of the trees make 100, and only none 0."""
    percent = round(100 * count / trees, 1)
    return f"{min(max(percent, 0.1), 99.9) if 0 < count < trees else percent:g}"


def supports_of(tree: Tree) -> Floats:
    """For each node, or NaN. Of a label such as 88.5/97 it is the last number."""
    found = np.full(len(tree.parents), np.nan)
    for node in np.flatnonzero(~tree.is_tip)[1:].tolist():
        if support := name_and_support(tree.labels[node])[1]:
            found[node] = float(support.rpartition("/")[2].rstrip("%"))
    return found


class Votes:
    """Counts the trees that have each split of one tree."""

    def __init__(self, tree: Tree, splits: Splits) -> None:
        self._tree, self._splits = tree, splits
        self._counts = dict.fromkeys(splits.keys, 0)
        self.trees = 0

    def add(self, keys: Iterable[bytes]) -> None:
        self.trees += 1
        for key in self._counts.keys() & keys:
            self._counts[key] += 1

    def labelled(self) -> Tree:
        texts = [support_label(count, self.trees) for count in self._counts.values()]
        return self._splits.with_labels(self._tree, texts)


def side_by_side(first: Tree, second: Tree) -> Tree:
    """One tree with the inner labels of two copies, as in 88.5/97."""
    each = zip(first.labels, second.labels, first.is_tip.tolist(), strict=True)
    return replace(
        first, labels=[a if tip else inner_label(a, name_and_support(b)[1]) for a, b, tip in each]
    )
