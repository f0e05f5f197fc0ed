"""Changes to a tree that leave its tips alone: rooting, and the removal of branches."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bioseq_cli.core.arrays import Flags, offsets_of
from bioseq_cli.core.errors import DataError
from bioseq_cli.core.trees.tree import Tree, arranged, inner_label, name_and_support, name_list


def without_negative_lengths(tree: Tree) -> tuple[Tree, int]:
    """The tree with negative lengths set to 0, and how many there were."""
    negative = tree.lengths < 0
    return replace(tree, lengths=np.where(negative, 0, tree.lengths)), int(negative.sum())


def _sum(a: float, b: float) -> float:
    """Without the noise of binary fractions, so that 0.1 and 0.2 make 0.3."""
    return float(f"{a + b:.15g}")


def collapsed(tree: Tree, gone: Flags, keep_depths: bool = False) -> Tree:
    """Without the inner branches above these nodes. `keep_depths` gives children their lengths."""
    gone = gone & ~tree.is_tip
    gone[0] = False
    parents, lengths, flags = tree.parents.tolist(), tree.lengths.tolist(), gone.tolist()
    for node, parent in enumerate(parents[1:], 1):
        if flags[parent]:
            parents[node] = parents[parent]
            if keep_depths:
                lengths[node] = _sum(lengths[node], lengths[parent])
    kept, numbers = np.flatnonzero(~gone), np.append(np.cumsum(~gone) - 1, -1)
    labels = [tree.labels[node] for node in kept.tolist()]
    return Tree(numbers[np.array(parents)[kept]], np.array(lengths)[kept], labels)


def has_clock(tree: Tree) -> bool:
    """Whether the root has two children, and all tips are equally far from it."""
    depths = tree.depths(tree.lengths)[tree.tips]
    return np.count_nonzero(tree.parents == 0) == 2 and bool(np.ptp(depths) < 1e-6 * depths.max())


class _Rerooting:
    """A tree as lists that can be edited. Node 0 is the old root."""

    def __init__(self, tree: Tree) -> None:
        self.parents, self.lengths = tree.parents.tolist(), tree.lengths.tolist()
        self.children = tree.children()
        # Supports belong to branches, but the names of tips and clades to nodes.
        each = zip(tree.labels, tree.is_tip.tolist(), strict=True)
        parts = [(label, "") if tip else name_and_support(label) for label, tip in each]
        self.names, self.supports = [x for x, _ in parts], [x for _, x in parts]
        # What is left of the old root, or of a stem below it, when the new one is elsewhere.
        self._top = 0
        while len(self.children[self._top]) == 1:
            [self._top] = self.children[self._top]
        self.parents[self._top] = -1
        if len(self.children[self._top]) == 2:
            a, b = self.children[self._top]
            self.supports[a] = self.supports[b] = self.supports[a] or self.supports[b]

    def _new_node(self, parent: int, children: list[int], length: float, support: str) -> int:
        """Put a node between a parent and some of its children."""
        node, moving = len(self.parents), set(children)
        siblings = self.children[parent]
        siblings[siblings.index(children[0])] = node
        self.children[parent] = [child for child in siblings if child not in moving]
        for child in children:
            self.parents[child] = node
        self.parents.append(parent)
        self.children.append(children)
        self.lengths.append(length)
        self.names.append("")
        self.supports.append(support)
        return node

    def gather(self, parent: int, children: list[int]) -> int:
        """Resolve a polytomy by a branch of no length."""
        return self._new_node(parent, children, 0 * self.lengths[children[0]], "")

    def rooted_above(self, node: int, height: float | None, node_first: bool = True) -> Tree:
        """With the root at this height above a node, or else half way along its branch."""
        parent, whole = self.parents[node], self.lengths[node]
        if height is None:
            if parent == self._top and len(self.children[parent]) == 2:
                [other] = [child for child in self.children[parent] if child != node]
                whole = self.lengths[node] = _sum(whole, self.lengths[other])
                self.lengths[other] = 0 * whole
            height = whole / 2
        root = self._new_node(parent, [node], _sum(whole, -height), self.supports[node])
        self.lengths[node] = height
        path = [root]
        while self.parents[path[-1]] >= 0:
            path.append(self.parents[path[-1]])
        for upper, lower in zip(path[:0:-1], path[-2::-1], strict=True):
            self.children[upper].remove(lower)
            self.children[lower].append(upper)
            self.lengths[upper], self.supports[upper] = self.lengths[lower], self.supports[lower]
        if len(self.children[self._top]) == 1:
            [child], above = self.children[self._top], path[-2]
            self.children[above][-1] = child
            self.lengths[child] = _sum(self.lengths[child], self.lengths[self._top])
        self.lengths[root], self.supports[root] = np.nan, ""
        if not node_first:
            self.children[root].reverse()
        each = zip(self.names, self.supports, self.children, strict=True)
        labels = [inner_label(name, support * bool(children)) for name, support, children in each]
        return arranged(root, self.children, np.array(self.lengths), labels)


def rooted_at_midpoint(tree: Tree, where: str) -> Tree:
    """Half way along the longest path between two tips."""
    if len(tree.tips) < 2:
        return tree
    tree.require_lengths(where, "rooting at the midpoint")
    depths, parents = tree.depths(tree.lengths), tree.parents.tolist()
    # Going up, each node learns its deepest tip, and the longest path that turns at it.
    deepest = np.where(tree.is_tip, np.arange(len(parents)), -1).tolist()
    below, longest, turn, start = depths.tolist(), -np.inf, 0, 0
    for node in range(len(parents) - 1, 0, -1):
        parent, tip = parents[node], deepest[node]
        if (other := deepest[parent]) < 0 or below[tip] >= below[other]:
            deepest[parent] = tip
        if other >= 0 and (path := below[tip] + below[other] - 2 * below[parent]) >= longest:
            longest, turn, start = path, parent, tip if below[tip] >= below[other] else other
    middle, node = below[start] - longest / 2, start
    while parents[node] != turn and below[parents[node]] > middle:
        node = parents[node]
    height = float(f"{below[node] - middle:.12g}")
    for end in (0, float(tree.lengths[node])):
        height = end if abs(height - end) < 1e-12 * abs(below[start]) else height
    return _Rerooting(tree).rooted_above(node, height)


def rooted_on(tree: Tree, outgroup: Sequence[str], where: str) -> Tree:
    """Half way along the branch that parts these tips from the others. They are written first."""
    wanted, known, size = set(outgroup), set(tree.tip_names), len(tree.tips)
    if unknown := [name for name in outgroup if name not in known]:
        from difflib import get_close_matches

        near = get_close_matches(unknown[0], tree.tip_names, 1, 0.5)
        advice = f"; did you mean {name_list(near)}?" if near else ""
        raise DataError(f"{where} has no tip named {name_list(unknown)}{advice}")
    if len(wanted) == size:
        if size == 1:
            return tree
        raise DataError(f"{where}: the outgroup is the whole tree")
    is_out = np.array([name in wanted for name in tree.tip_names])
    (first, stop), editor, intruders = tree.tip_ranges, _Rerooting(tree), []
    # With the present root, either the outgroup or the rest lies below a node.
    for marked, is_outgroup in ((is_out, True), (~is_out, False)):
        before = offsets_of(marked.astype(np.int64))
        inside = before[stop] - before[first]
        pure, covering = inside == stop - first, np.flatnonzero(inside == before[-1])
        if (exact := covering[pure[covering]]).size:
            return editor.rooted_above(int(exact[0]), None, is_outgroup)
        intruders.append((covering[-1], inside, is_outgroup))
    for node, inside, is_outgroup in intruders:
        children = [child for child in editor.children[node] if inside[child]]
        if all(inside[child] == stop[child] - first[child] for child in children):
            return editor.rooted_above(editor.gather(int(node), children), None, is_outgroup)
    # The smallest side of any branch that holds the whole outgroup.
    held = intruders[0][1]
    sides = np.where(held == 0, size - (stop - first), size)
    sides = np.where(held == len(wanted), stop - first, sides)
    node = int(sides.argmin())
    within = (first[node] <= np.arange(size)) & (np.arange(size) < stop[node])
    others = [tree.tip_names[tip] for tip in np.flatnonzero((within == bool(held[node])) & ~is_out)]
    raise DataError(
        f"{where}: no branch parts the outgroup from the rest; the smallest group with all of it "
        f"also has {name_list(others)}"
    )
