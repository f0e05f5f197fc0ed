"""Prunes tips from a tree, or grafts new ones on, in time linear in its size."""

from collections.abc import Sequence

import numpy as np

from bioseq_cli.core.runtime.errors import name_list
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.trees.tree import (
    Tree,
    require_same_taxa,
    rounded_lengths,
    star,
    tree_from_children,
)


def pruned(tree: Tree, names: Sequence[str]) -> Tree:
    """Return the tree of only these tips, with the same path lengths between them.

    A node that is left with one child is removed. The joined branch keeps the lower node's label.
    """
    wanted, parents, lengths = set(names), tree.parents.tolist(), tree.lengths.copy()
    children: list[list[int]] = [[] for _ in parents]
    root = 0
    for node, tip in reversed(list(enumerate(tree.is_tip.tolist()))):
        own = children[node]
        if not (tree.labels[node] in wanted if tip else own):
            continue
        own.reverse()
        root = own[0] if len(own) == 1 else node
        if node:
            children[parents[node]].append(root)
            if root != node:
                [lengths[root]] = rounded_lengths(lengths[[root]] + lengths[node])
    if not children[root]:
        return star(names, 0)
    lengths[root] = tree.lengths[0]
    return tree_from_children(root, children, lengths, tree.labels)


def pruned_to_input(
    job: Job, tree: Tree, tree_name: str, names: Sequence[str], input_name: str
) -> Tree:
    """Return the tree without the tips that the input lacks, and warn of those.

    A name of the input that the tree lacks is an error.
    """
    wanted = set(names)
    if not wanted < set(tree.tip_names):
        require_same_taxa(names, input_name, tree.tip_names, tree_name)
        return tree
    extra = [name for name in tree.tip_names if name not in wanted]
    job.warn(f"pruned {name_list(extra)}, which {input_name} lacks, from {tree_name}")
    return pruned(tree, names)


def with_tips_beside(tree: Tree, names: Sequence[str], neighbour: str) -> Tree:
    """Return the tree with new tips, on branches of no length, at the node above `neighbour`."""
    if not names:
        return tree
    children, nodes = tree.children(), len(tree.parents)
    parent = tree.parents[tree.tips[tree.tip_names.index(neighbour)]]
    children[parent] += range(nodes, nodes + len(names))
    children += [[] for _ in names]
    lengths = np.append(tree.lengths, np.zeros(len(names)))
    return tree_from_children(0, children, lengths, [*tree.labels, *names])
