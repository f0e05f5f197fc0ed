"""How far apart unrooted trees are: Robinson and Foulds 1981, and Kuhner and Felsenstein 1994."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats, Integers, offsets_of
from bioseq_cli.core.runtime.resources import Growth
from bioseq_cli.core.trees.splits import Splits

# What a held split takes, with its key and its place in a dictionary.
_SPLIT_BYTES = 200


class Comparison(NamedTuple):
    rf: Integers
    normalised: Floats
    branch_score: Floats


class Forest:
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

    def compare(self, tree: Splits, first: int = 0) -> Comparison:
        """With each held tree from `first` on."""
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
        return Comparison(rf, rf / np.maximum(most, 1), np.sqrt(squares))


def splits_only_in(tree: Splits, other: Splits) -> Iterator[tuple[float, Integers]]:
    """The length of each, and the taxa of its smaller side."""
    others = set(other.keys)
    for split, key in enumerate(tree.keys):
        if key not in others:
            side = np.sort(tree.members(split))
            if 2 * len(side) > len(tree.order):
                side = np.setdiff1d(tree.order, side)
            yield tree.lengths[split], side
