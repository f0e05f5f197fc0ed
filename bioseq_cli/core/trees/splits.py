"""A tree as its splits (bipartitions): the ways in which one branch parts the taxa.

The root plays no part. Splits are hashed, so a tree of n taxa takes O(n) space and O(n log n) time.
"""

import random
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Flags, Floats, Integers
from bioseq_cli.core.trees.labels import parse_label
from bioseq_cli.core.trees.tree import Tree, require_same_taxa


class Splits(NamedTuple):
    """The splits of one tree. Split s parts order[starts[s]:stops[s]] from a side with taxon 0.

    `keys` identify a split among trees of the same `Taxa`. `of_node` is the split of the branch
    above each node, or -1. Several branches may make one split, as those beside a root do, and then
    their `lengths` add up. `weight` is the tree's.
    """

    order: Integers
    starts: Integers
    stops: Integers
    keys: list[bytes]
    lengths: Floats
    of_node: Integers
    weight: float = 1

    @property
    def is_inner(self) -> Flags:
        """Whether each split has two taxa or more on both sides."""
        sizes = self.stops - self.starts
        return (sizes > 1) & (sizes < len(self.order) - 1)

    def members(self, split: int) -> Integers:
        """Return the taxa on the side of a split that lacks taxon 0."""
        return self.order[self.starts[split] : self.stops[split]]

    def redundant(self, tree: Tree) -> Flags:
        """Flag the nodes to collapse so that each split has one branch, a tip's if possible."""
        nodes, kept = np.arange(len(tree.parents)), np.zeros(len(self.keys) + 1, np.int64)
        np.maximum.at(kept, self.of_node, nodes + len(nodes) * tree.is_tip)
        return np.asarray(np.bincount(kept[:-1] % len(nodes), minlength=len(nodes)) == 0)

    def with_lengths(self, tree: Tree, lengths: Floats) -> Tree:
        """Return the tree with these lengths, one for each split, which its branches share."""
        branches = np.bincount(self.of_node + 1, minlength=len(lengths) + 1)[1:]
        shared = np.append(lengths / branches, 0)[self.of_node]
        shared[0] = np.nan
        return replace(tree, lengths=shared)

    def with_labels(self, tree: Tree, texts: Sequence[str]) -> Tree:
        """Return the tree with these supports, one for each split, beside any names of nodes.

        The split of a tip is in every tree, and gets none.
        """
        labels, is_inner = list(tree.labels), self.is_inner.tolist()
        for node in np.flatnonzero(~tree.is_tip).tolist():
            split = int(self.of_node[node])
            support = texts[split] if split >= 0 and is_inner[split] else ""
            labels[node] = parse_label(labels[node])._replace(support=support).text
        return replace(tree, labels=labels)


class Taxa:
    """The names that some trees must share, and `where` they come from.

    A set of taxa is known by the sum of a random 128-bit code for each, so that no tree needs a bit
    set for each branch. Two given sets have the same key with the probability 2^-128.
    """

    def __init__(self, names: Sequence[str], where: str) -> None:
        self.names, self._where = names, where
        self._numbers = {name: number for number, name in enumerate(names)}

    @cached_property
    def _codes(self) -> np.ndarray:
        return np.frombuffer(random.Random(0).randbytes(16 * len(self.names)), "u8").reshape(-1, 2)

    def numbers(self, tree: Tree, where: str) -> Integers:
        """Return the number of each tip's taxon. The tree must have exactly these taxa."""
        tree.require_names(where)
        numbers = np.array([self._numbers.get(name, -1) for name in tree.tip_names])
        if len(numbers) != len(self.names) or numbers.min() < 0:
            require_same_taxa(self.names, self._where, tree.tip_names, where)
        return numbers

    def splits(self, tree: Tree, where: str) -> Splits:
        """Return the splits of a tree of these taxa. `where` names it in errors."""
        numbers, size = self.numbers(tree, where), len(self.names)
        # Seen from taxon 0, the far side of every branch is a stretch of the circle of tips.
        turn = int(numbers.argmin())
        first, stop = (side - turn for side in tree.tip_ranges)
        around = (first <= 0) & (stop > 0)
        starts = np.where(around, stop, first % size)
        stops = np.where(around, first + size, (stop - 1) % size + 1)
        nodes = np.flatnonzero(stops > starts)
        found, which = np.unique((starts * (size + 1) + stops)[nodes], return_inverse=True)
        starts, stops = np.divmod(found, size + 1)
        of_node = np.full(len(tree.parents), -1)
        of_node[nodes] = which
        order = np.roll(numbers, -turn)
        sums = self._codes[order].cumsum(axis=0)
        keys = (sums[stops - 1] - sums[starts - 1]).view("V16").ravel().tolist()
        lengths = np.bincount(which, tree.lengths[nodes], len(found)).astype(float)
        return Splits(order, starts, stops, keys, lengths, of_node, tree.weight)
