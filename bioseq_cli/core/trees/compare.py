"""Distances between unrooted trees: Robinson-Foulds (1981), and the branch score.

The branch score is Kuhner and Felsenstein's (1994). With hashed splits, a pair of trees of n taxa
takes O(n) time.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats, Integers, offsets_of
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.resources import Growth
from bioseq_cli.core.trees.splits import Splits

# An estimate of what a held split takes, with its key and its place in a dictionary.
_SPLIT_BYTES = 200


class TreeDistances(NamedTuple):
    """The distances from one tree to each of some others.

    `robinson_foulds` counts the splits that only one of the two has, and `normalised` divides that
    by the inner splits of both. `branch_score` is in the units of the branch lengths.
    """

    robinson_foulds: Integers
    normalised: Floats
    branch_score: Floats


class TreeSet:
    """Trees that are held, so that another can be compared with all of them at once."""

    def __init__(self, trees: Iterable[Splits]) -> None:
        self.trees: list[Splits] = []
        self._numbers: dict[bytes, int] = {}
        numbers, size, growth = [], 0, Growth("holding the trees")
        for tree in trees:
            growth.require(size := size + _SPLIT_BYTES * len(tree.keys))
            self.trees.append(tree)
            numbers += [self._numbers.setdefault(key, len(self._numbers)) for key in tree.keys]
        self._splits = np.array(numbers, np.int64)
        self._offsets = offsets_of([len(tree.keys) for tree in self.trees])
        self._lengths = np.concatenate([tree.lengths for tree in self.trees])
        self._inner = np.array([tree.is_inner.sum() for tree in self.trees])

    def distances_to(self, tree: Splits, first: int = 0) -> TreeDistances:
        """Return the distances from this tree to each held tree from number `first` on."""
        # The last place is for splits that no held tree has.
        places = np.full(len(self._numbers) + 1, -1)
        places[[self._numbers.get(key, -1) for key in tree.keys]] = np.arange(len(tree.keys))
        held, sizes = slice(self._offsets[first], None), np.diff(self._offsets[first:])
        own, owners = places[self._splits[held]], np.repeat(np.arange(len(sizes)), sizes)
        lacking = np.ones((len(sizes), len(tree.keys) + 1))
        lacking[owners, own] = 0
        lacked = lacking[:, :-1].sum(axis=1).astype(np.int64)
        rf = 2 * lacked + sizes - len(tree.keys)
        gaps = self._lengths[held] - np.append(tree.lengths, 0)[own]
        squares = np.bincount(owners, gaps**2, len(sizes)) + lacking[:, :-1] @ tree.lengths**2
        # Sums of lengths beside a root may differ by rounding alone.
        squares[squares < 1e-28 * (tree.lengths @ tree.lengths)] = 0
        most = self._inner[first:] + tree.is_inner.sum()
        return TreeDistances(rf, rf / np.maximum(most, 1), np.sqrt(squares))


def splits_only_in(tree: Splits, other: Splits) -> Iterator[tuple[float, Integers]]:
    """Yield each split of `tree` that `other` lacks, as its length and its smaller side's taxa."""
    others = set(other.keys)
    for split, key in enumerate(tree.keys):
        if key not in others:
            side = np.sort(tree.members(split))
            if 2 * len(side) > len(tree.order):
                side = np.setdiff1d(tree.order, side)
            yield tree.lengths[split], side


class TreePairs(NamedTuple):
    """One tree, to be compared with each of `others` but the first `skipped`.

    `number` is the tree's place in its input, counted from 1, and `other_number` is that of the
    first tree that it is compared with.
    """

    tree: Splits
    number: int
    others: TreeSet
    other_number: int
    skipped: int = 0


def _one_to_one(trees: Iterator[Splits], others: Iterator[Splits]) -> Iterator[TreePairs]:
    number = 1
    for number, tree in enumerate(trees, 1):
        if not (other := next(others, None)):
            raise DataError(f"--paired: B ends after tree {number - 1:,}, and A does not")
        yield TreePairs(tree, number, TreeSet([other]), number)
    if next(others, None):
        raise DataError(f"--paired: A ends after tree {number:,}, and B does not")


def pair_trees(
    trees: Iterator[Splits], others: Iterator[Splits] | None, one_to_one: bool
) -> Iterator[TreePairs]:
    """Pair each tree with each of the `others`, or if there are none with each later tree.

    Those are held in memory. With `one_to_one`, first goes with first and so on, and none is held.
    """
    if others and one_to_one:
        return _one_to_one(trees, others)
    held = TreeSet(others or trees)
    if others:
        return (TreePairs(tree, a, held, 1) for a, tree in enumerate(trees, 1))
    if len(held.trees) < 2:
        raise DataError("there is only one tree; give a second file to compare it with")
    return (TreePairs(x, a, held, a + 1, skipped=a) for a, x in enumerate(held.trees[:-1], 1))
