"""The `Tree` type: flat arrays in preorder, so that no depth needs recursion.

Everything here takes time about linear in the number of nodes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bioseq_cli.core.runtime.arrays import Flags, Floats, Integers, offsets_of
from bioseq_cli.core.runtime.errors import DataError, name_list, shown
from bioseq_cli.core.trees.labels import parse_label

# A message lists this many names, and counts the rest.
# The significant digits that a computed branch length keeps.
_DIGITS = 10


@dataclass(frozen=True, eq=False, repr=False)
class Tree:
    """A tree whose nodes are in preorder: the root is node 0, and each subtree is consecutive.

    `parents`, `lengths` and `labels` have an entry for each node. The root's parent is -1. A length
    is that of the branch above the node, or NaN if there is none. A tip's label is its name, and an
    inner node's is often a support. `weight` is how much the tree counts in a consensus.
    """

    parents: Integers
    lengths: Floats
    labels: Sequence[str]
    weight: float = 1

    @cached_property
    def is_tip(self) -> Flags:
        """Whether each node is a tip (a leaf)."""
        return np.append(self.parents[1:] != np.arange(len(self.parents) - 1), True)

    @cached_property
    def tips(self) -> Integers:
        """The nodes that are tips, from left to right."""
        return np.flatnonzero(self.is_tip)

    @cached_property
    def tip_names(self) -> list[str]:
        return [self.labels[node] for node in self.tips.tolist()]

    @cached_property
    def ends(self) -> Integers:
        """For each node, the first node after its subtree."""
        parents, ends = self.parents.tolist(), list(range(1, len(self.parents) + 1))
        for node in range(len(parents) - 1, 0, -1):
            if ends[node] > ends[parents[node]]:
                ends[parents[node]] = ends[node]
        return np.array(ends)

    @cached_property
    def tip_ranges(self) -> tuple[Integers, Integers]:
        """For each node, the first of `tips` below it, and the one after its last."""
        before = offsets_of(self.is_tip.astype(np.int64))
        return before[:-1], before[self.ends]

    @cached_property
    def levels(self) -> Integers:
        """For each node, the number of branches between it and the root."""
        nodes = len(self.parents)
        return np.asarray(np.arange(nodes) - np.bincount(self.ends).cumsum()[:nodes])

    def children(self) -> list[list[int]]:
        """Return the children of each node, in new lists that the caller may edit."""
        children: list[list[int]] = [[] for _ in self.labels]
        for node, parent in enumerate(self.parents[1:].tolist(), 1):
            children[parent].append(node)
        return children

    def depths(self, lengths: Floats) -> Floats:
        """Return for each node the sum of these branch lengths on its path from the root."""
        depths = [0.0]
        for parent, length in zip(self.parents[1:].tolist(), lengths[1:].tolist(), strict=True):
            depths.append(depths[parent] + length)
        return np.array(depths)

    def require_lengths(self, where: str, purpose: str) -> None:
        """Refuse a branch without a length. The message names the tree and what needs them."""
        if len(missing := np.flatnonzero(np.isnan(self.lengths[1:]))):
            branch = self.branch_name(int(missing[0]) + 1)
            raise DataError(f"{where}: {branch} has no length, and {purpose} needs every length")

    def require_no_negative(self, where: str) -> None:
        if len(negative := np.flatnonzero(self.lengths[1:] < 0)):
            branch = self.branch_name(int(negative[0]) + 1)
            raise DataError(f"{where}: {branch} is negative; bsq tree --negative zero mends that")

    def require_names(self, where: str) -> None:
        if "" in self.tip_names:
            raise DataError(f"{where}: tip {self.tip_names.index('') + 1:,} has no name")

    def branch_name(self, node: int) -> str:
        """Describe the branch above a node by its outermost tips, for a message."""
        first, stop = (int(side[node]) for side in self.tip_ranges)
        ends = dict.fromkeys(shown(self.tip_names[tip]) for tip in (first, stop - 1))
        return f"the branch above {' and '.join(ends)}"


def star(names: Sequence[str], length: float) -> Tree:
    """Return the star tree, in which each tip hangs from the root by a branch of this length."""
    lengths = np.array([np.nan, *[length] * len(names)])
    return Tree(np.array([-1, *[0] * len(names)]), lengths, ["", *names])


def name_and_support(label: str) -> tuple[str, str]:
    """Split an inner label such as Node7/88.5/97 into its name and support. Either may be empty."""
    parts = parse_label(label)
    return parts.name, parts.support


def inner_label(*parts: str) -> str:
    """Join the parts that are not empty into a label such as Node7/88.5/97."""
    return "/".join(filter(None, parts))


def rounded_lengths(lengths: Floats, noise: float = 0) -> Floats:
    """Round computed lengths to ten digits, and those within `noise` of 0, such as 1e-17, to 0."""
    rounded = np.array([float(f"{length:.{_DIGITS}g}") for length in lengths.tolist()])
    rounded[np.abs(rounded) <= noise] = 0
    return rounded


def require_same_taxa(a: Sequence[str], a_name: str, b: Sequence[str], b_name: str) -> None:
    """Refuse two lists of taxa that differ, and name those that only one has."""
    differences = []
    for own, where, others in ((a, a_name, set(b)), (b, b_name, set(a))):
        if alone := [name for name in own if name not in others]:
            differences.append(f"only {where} has {name_list(alone)}")
    if differences:
        raise DataError(f"the taxa differ: {'; '.join(differences)}")


def tree_from_children(
    root: int, children: Sequence[Sequence[int]], lengths: Floats, labels: Sequence[str]
) -> Tree:
    """Return the tree below `root` in preorder, from nodes that are numbered in any way."""
    order: list[int] = []
    parents = []
    stack = [(root, -1)]
    while stack:
        node, parent = stack.pop()
        stack += [(child, len(order)) for child in reversed(children[node])]
        order.append(node)
        parents.append(parent)
    return Tree(np.array(parents), lengths[order], [labels[node] for node in order])


def tree_from_joins(
    names: Sequence[str], parents: Sequence[int], lengths: Floats, supports: Sequence[str] = ()
) -> Tree:
    """Build a tree from nodes that come before their parents: first the tips, and last the root.

    Children are ordered by their earliest tip. The root's parent is ignored, and a length of NaN
    leaves it without one.
    """
    children: list[list[int]] = [[] for _ in parents]
    earliest = list(range(len(parents)))
    for node, parent in enumerate(parents[:-1]):
        children[parent].append(node)
        earliest[parent] = min(earliest[parent], earliest[node])
    for own in children:
        own.sort(key=earliest.__getitem__)
    return tree_from_children(
        len(parents) - 1, children, lengths, [*names, *supports, *[""] * len(parents)]
    )
