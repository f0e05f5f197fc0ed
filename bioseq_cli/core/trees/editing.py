"""Edits that keep a tree's tips: reroot it at the midpoint or on an outgroup, or collapse branches.

Each takes time about linear in the number of nodes. When a tree is rerooted, supports stay with
their splits, and not with their nodes (Czech, Huerta-Cepas and Stamatakis 2017).
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bioseq_cli.core.runtime.arrays import Flags, offsets_of
from bioseq_cli.core.runtime.errors import DataError, name_list
from bioseq_cli.core.trees.labels import InnerLabel, parse_label
from bioseq_cli.core.trees.tree import Tree, tree_from_children


def without_negative_lengths(tree: Tree) -> tuple[Tree, int]:
    """Return the tree with negative lengths set to 0, and how many there were."""
    negative = tree.lengths < 0
    return replace(tree, lengths=np.where(negative, 0, tree.lengths)), int(negative.sum())


def _sum(a: float, b: float) -> float:
    """Add two lengths without the noise of binary fractions, so that 0.1 and 0.2 make 0.3."""
    return float(f"{a + b:.15g}")


def collapsed(tree: Tree, gone: Flags, keep_depths: bool = False) -> Tree:
    """Return the tree with the inner branches above the `gone` nodes collapsed into polytomies.

    Their lengths are lost, unless `keep_depths` adds them to the branches below.
    """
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
    return Tree(numbers[np.array(parents)[kept]], np.array(lengths)[kept], labels, tree.weight)


def has_clock(tree: Tree) -> bool:
    """Tell whether the tree is ultrametric, with two children at its root."""
    depths = tree.depths(tree.lengths)[tree.tips]
    return np.count_nonzero(tree.parents == 0) == 2 and bool(np.ptp(depths) < 1e-6 * depths.max())


def clade_names(tree: Tree) -> list[str]:
    """List the names and marks that hold only for the tips below a node; GTDB's ranks singly."""
    labels = [parse_label(tree.labels[node]) for node in np.flatnonzero(~tree.is_tip).tolist()]
    names = [name.strip() for x in labels if x.name and x.names_clade for name in x.name.split(";")]
    return names + [x.mark for x in labels if x.mark.startswith("$")]


def _branch_parts(label: InnerLabel) -> tuple[str, str]:
    """Return the support and the mark that describe the branch above a node."""
    return label.support, label.mark if label.mark.startswith("#") else ""


class _Rerooting:
    """A tree as lists that can be edited, to reroot it once. Node 0 is the old root."""

    def __init__(self, tree: Tree) -> None:
        self.parents, self.lengths = tree.parents.tolist(), tree.lengths.tolist()
        self.children = tree.children()
        self._tree = tree
        each = zip(tree.labels, tree.is_tip.tolist(), strict=True)
        self.labels = [parse_label("" if tip else label) for label, tip in each]
        # Supports and PAML's # marks go with branches; the rest of a label stays with its node.
        self.branches = [_branch_parts(label) for label in self.labels]
        # What is left of the old root, or of a stem below it, when the new one is elsewhere.
        self._top = 0
        while len(self.children[self._top]) == 1:
            [self._top] = self.children[self._top]
        self.parents[self._top] = -1
        if len(self.children[self._top]) == 2:
            a, b = self.children[self._top]
            (support, mark), other = self.branches[a], self.branches[b]
            self.branches[a] = self.branches[b] = support or other[0], mark or other[1]

    def _new_node(
        self, parent: int, children: list[int], length: float, branch: tuple[str, str]
    ) -> int:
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
        self.labels.append(InnerLabel())
        self.branches.append(branch)
        return node

    def resolve(self, parent: int, children: list[int]) -> int:
        """Group some children of a polytomy under a new node, on a branch of no length."""
        return self._new_node(parent, children, 0 * self.lengths[children[0]], ("", ""))

    def _keep_names_of_clades(self, path: list[int], node: int) -> None:
        """Take such names off the nodes from the new root to the old, whose clades are broken up.

        Two clades survive: that of all tips, and that of `node` under nodes with one child.
        """
        heirs = dict.fromkeys([self._top, *range(self._top)], path[0])
        for upper in path[1:-1]:
            if len(self.children[upper]) > 1:
                break
            heirs[upper] = node
        for upper in [*path[1:], *reversed(range(self._top))]:
            label = self.labels[upper]
            if not label.names_clade:
                self.labels[upper] = label._replace(mark="")
                continue
            self.labels[upper] = InnerLabel()
            if (heir := heirs.get(upper)) is not None and self.children[heir]:
                names = "; ".join(filter(None, (label.name, self.labels[heir].name)))
                self.labels[heir] = label._replace(name=names, mark=self.labels[heir].mark)

    def _label_text(self, node: int) -> str:
        if not self.children[node]:
            return self._tree.labels[node]
        label, (support, mark) = self.labels[node], self.branches[node]
        if not (label.name or label.mark or mark):
            return support
        clade_mark = label.mark if label.mark.startswith("$") else ""
        return InnerLabel(label.name, support, mark or clade_mark, label.support_first).text

    def rooted_above(self, node: int, height: float | None, node_first: bool = True) -> Tree:
        """Reroot at this height above a node, or if that is None half way along its branch.

        The node's side becomes the root's first child if `node_first`, and else its second.
        """
        parent, whole = self.parents[node], self.lengths[node]
        if height is None:
            if parent == self._top and len(self.children[parent]) == 2:
                [other] = [child for child in self.children[parent] if child != node]
                whole = self.lengths[node] = _sum(whole, self.lengths[other])
                self.lengths[other] = 0 * whole
            height = whole / 2
        root = self._new_node(parent, [node], _sum(whole, -height), self.branches[node])
        self.lengths[node] = height
        path = [root]
        while self.parents[path[-1]] >= 0:
            path.append(self.parents[path[-1]])
        self._keep_names_of_clades(path, node)
        for upper, lower in zip(path[:0:-1], path[-2::-1], strict=True):
            self.children[upper].remove(lower)
            self.children[lower].append(upper)
            self.lengths[upper], self.branches[upper] = self.lengths[lower], self.branches[lower]
        if len(self.children[self._top]) == 1:
            [child], above = self.children[self._top], path[-2]
            self.children[above][-1] = child
            self.lengths[child] = _sum(self.lengths[child], self.lengths[self._top])
        self.lengths[root], self.branches[root] = np.nan, ("", "")
        if not node_first:
            self.children[root].reverse()
        labels = [self._label_text(each) for each in range(len(self.labels))]
        tree = tree_from_children(root, self.children, np.array(self.lengths), labels)
        return replace(tree, weight=self._tree.weight)


def rerooted_at_midpoint(tree: Tree, where: str) -> Tree:
    """Reroot half way along the longest path between two tips. `where` names the tree in errors."""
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


def repeated_names(tree: Tree, names: Sequence[str]) -> list[str]:
    """Return those of these names that several tips have."""
    counts = Counter(tree.tip_names)
    return [name for name in dict.fromkeys(names) if counts[name] > 1]


def rerooted_on_outgroup(tree: Tree, outgroup: Sequence[str], where: str) -> Tree:
    """Reroot half way along the branch that parts the outgroup from the other tips.

    The outgroup is written first, and a name stands for every tip that has it. A polytomy is
    resolved if that makes such a branch; if there can be none, the error names the tips in the way.
    """
    wanted, known, size = set(outgroup), set(tree.tip_names), len(tree.tips)
    if unknown := [name for name in outgroup if name not in known]:
        from difflib import get_close_matches

        near = get_close_matches(unknown[0], tree.tip_names, 1, 0.5)
        advice = f"; did you mean {name_list(near)}?" if near else ""
        raise DataError(f"{where} has no tip named {name_list(unknown)}{advice}")
    if wanted == known:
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
            return editor.rooted_above(editor.resolve(int(node), children), None, is_outgroup)
    # The smallest side of any branch that holds the whole outgroup.
    held = intruders[0][1]
    sides = np.where(held == 0, size - (stop - first), size)
    sides = np.where(held == is_out.sum(), stop - first, sides)
    node = int(sides.argmin())
    within = (first[node] <= np.arange(size)) & (np.arange(size) < stop[node])
    others = [tree.tip_names[tip] for tip in np.flatnonzero((within == bool(held[node])) & ~is_out)]
    repeated = repeated_names(tree, outgroup)
    cause = f" (several tips are named {name_list(repeated)})" if repeated else ""
    raise DataError(
        f"{where}: no branch parts the outgroup from the rest{cause}; the smallest group with "
        f"all of it also has {name_list(others)}"
    )
