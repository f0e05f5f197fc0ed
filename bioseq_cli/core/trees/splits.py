"""A tree as its splits: the ways in which one branch parts the taxa. The root plays no part."""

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
    """Split s parts order[starts[s]:stops[s]] from the other taxa, among which is taxon 0.

    `of_node` is the split of the branch above each node, or -1. Several branches may make one
    split, as those beside a root do, and then their lengths add up. `weight` is the tree's.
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
        sizes = self.stops - self.starts
        return (sizes > 1) & (sizes < len(self.order) - 1)

    def members(self, split: int) -> Integers:
        return self.order[self.starts[split] : self.stops[split]]

    def redundant(self, tree: Tree) -> Flags:
        """The nodes to collapse so that each split has one branch: a tip's, if there is one."""
        nodes, kept = np.arange(len(tree.parents)), np.zeros(len(self.keys) + 1, np.int64)
        np.maximum.at(kept, self.of_node, nodes + len(nodes) * tree.is_tip)
        return np.asarray(np.bincount(kept[:-1] % len(nodes), minlength=len(nodes)) == 0)

    def with_lengths(self, tree: Tree, lengths: Floats) -> Tree:
        """The tree with a length for each split. Branches that make one split share it."""
        branches = np.bincount(self.of_node + 1, minlength=len(lengths) + 1)[1:]
        shared = np.append(lengths / branches, 0)[self.of_node]
        shared[0] = np.nan
        return replace(tree, lengths=shared)

    def with_labels(self, tree: Tree, texts: Sequence[str]) -> Tree:
        """With a support for each inner split, beside any name. Every tree has the other splits."""
        texts = [text * inner for text, inner in zip(texts, self.is_inner.tolist(), strict=True)]
        each = zip(tree.labels, tree.is_tip.tolist(), self.of_node.tolist(), strict=True)
        labels = [
            label
            if tip
            else parse_label(label)._replace(support=texts[split] if split >= 0 else "").text
            for label, tip, split in each
        ]
        return replace(tree, labels=labels)


class Taxa:
    """The names that some trees must share, and `where` they come from.

    A set of taxa is known by the sum of a random 128-bit code for each, so that a tree of any
    shape takes linear time. Two given sets have the same key with the chance 2^-128.
    """

    def __init__(self, names: Sequence[str], where: str) -> None:
        self.names, self._where = names, where
        self._numbers = {name: number for number, name in enumerate(names)}

    @cached_property
    def _codes(self) -> np.ndarray:
        return np.frombuffer(random.Random(0).randbytes(16 * len(self.names)), "u8").reshape(-1, 2)

    def numbers(self, tree: Tree, where: str) -> Integers:
        """The taxon of each tip."""
        tree.require_names(where)
        numbers = np.array([self._numbers.get(name, -1) for name in tree.tip_names])
        if len(numbers) != len(self.names) or numbers.min() < 0:
            require_same_taxa(self.names, self._where, tree.tip_names, where)
        return numbers

    def splits(self, tree: Tree, where: str) -> Splits:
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
