"""Branch supports, such as bootstrap percentages: how many of some trees have each split."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats
from bioseq_cli.core.trees.labels import parse_label
from bioseq_cli.core.trees.splits import Splits
from bioseq_cli.core.trees.tree import Tree, inner_label


def support_label(count: float, trees: float) -> str:
    """Return the percentage, to a tenth, that a count or weight is of that of all the trees.

    Only all of the trees make 100, and only none 0.
    """
    percent = round(100 * count / trees, 1)
    return f"{min(max(percent, 0.1), 99.9) if 0 < count < trees else percent:g}"


def supports_of(tree: Tree) -> Floats:
    """Return the support of the branch above each node, or NaN. Of 88.5/97, the last counts."""
    found = np.full(len(tree.parents), np.nan)
    for node in np.flatnonzero(~tree.is_tip)[1:].tolist():
        found[node] = parse_label(tree.labels[node]).support_value
    return found


class SplitSupport:
    """Counts the trees that have each split of one tree, each tree by its weight."""

    def __init__(self, tree: Tree, splits: Splits) -> None:
        self._tree, self._splits = tree, splits
        self._weights = dict.fromkeys(splits.keys, 0.0)
        self.trees, self._total = 0, 0.0

    def add(self, keys: Iterable[bytes], weight: float = 1) -> None:
        """Count one tree, given the keys of its splits."""
        self.trees += 1
        self._total += weight
        for key in self._weights.keys() & keys:
            self._weights[key] += weight

    def labelled(self) -> Tree:
        """Return the tree with the percentage for each inner split as its support."""
        texts = [support_label(weight, self._total) for weight in self._weights.values()]
        return self._splits.with_labels(self._tree, texts)


def with_supports(tree: Tree, splits: Splits, sample: Iterable[Splits]) -> Tree:
    """Label each of the tree's `splits` with its percentage in the sample, by weight."""
    votes = SplitSupport(tree, splits)
    for other in sample:
        votes.add(other.keys, other.weight)
    return votes.labelled()


def side_by_side(first: Tree, second: Tree) -> Tree:
    """Merge two copies of a tree into one that has the supports of both, as in 88.5/97."""
    labels = list(first.labels)
    for node in np.flatnonzero(~first.is_tip).tolist():
        own, other = parse_label(labels[node]), parse_label(second.labels[node])
        labels[node] = own._replace(support=inner_label(own.support, other.support)).text
    return replace(first, labels=labels)
