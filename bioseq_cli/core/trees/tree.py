"""Trees as flat arrays, so that no depth needs recursion."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bioseq_cli.core.arrays import Flags, Floats, Integers


@dataclass(frozen=True)
class Tree:
    """Nodes in preorder: the root is node 0, with parent -1, and each subtree is consecutive.

    lengths[node] is that of the branch above it, or NaN. An inner node's label is often a support.
    """

    parents: Integers
    lengths: Floats
    labels: Sequence[str]

    @cached_property
    def is_tip(self) -> Flags:
        return np.append(self.parents[1:] != np.arange(len(self.parents) - 1), True)

    @property
    def tip_names(self) -> list[str]:
        return [self.labels[node] for node in np.flatnonzero(self.is_tip).tolist()]


def tree_from_joins(names: Sequence[str], parents: Sequence[int], lengths: Floats) -> Tree:
    """Build a tree from nodes that come before their parents: first the tips, and last the root.

    Children are ordered by their earliest tip.
    """
    children: list[list[int]] = [[] for _ in parents]
    earliest = list(range(len(parents)))
    for node, parent in enumerate(parents[:-1]):
        children[parent].append(node)
        earliest[parent] = min(earliest[parent], earliest[node])
    order: list[int] = []
    new_parents = []
    stack = [(len(parents) - 1, -1)]
    while stack:
        node, parent = stack.pop()
        later_first = sorted(children[node], key=earliest.__getitem__, reverse=True)
        stack += [(child, len(order)) for child in later_first]
        order.append(node)
        new_parents.append(parent)
    labels = [names[node] if node < len(names) else "" for node in order]
    return Tree(np.array(new_parents), lengths[order], labels)
