"""Converts between a `Tree` and the unrooted topology of half-edges that tree searches work on.

`kernels/topology.pyx` describes half-edges, and has the SPR and NNI moves.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats, Integers, run_starts
from bioseq_cli.core.trees.splits import Taxa
from bioseq_cli.core.trees.tree import Tree, star, tree_from_children, tree_from_joins


class UnrootedTopology(NamedTuple):
    """An unrooted tree as three arrays over its half-edges, of which each branch has two.

    `next` is the next half-edge around the same node, `opposite` the other half of the same branch,
    and `lengths` the length of that branch. Taxon t is the tip with the half-edge t.
    """

    next: Integers
    opposite: Integers
    lengths: Floats


def binary_next(tips: int) -> Integers:
    """Return `next` for any binary tree: inner node k has half-edges tips + 3k to tips + 3k + 2."""
    inner = np.arange(3 * (tips - 2))
    return np.append(np.arange(tips), tips + inner - inner % 3 + (inner + 1) % 3)


def topology_of(tree: Tree, names: Sequence[str]) -> tuple[UnrootedTopology, Integers]:
    """Return the topology of a tree of two nodes or more, and a half-edge at each of its nodes.

    Taxa are numbered as in `names`. But for the root's, a node's half-edge leads to its parent.
    """
    nodes = len(tree.parents)
    owners = np.arange(nodes) + len(names)
    owners[tree.tips] = Taxa(names, "the alignment").numbers(tree, "the tree")
    # Each branch's lower half, and then each one's upper half.
    owned = np.append(owners[1:], owners[tree.parents[1:]])
    order = np.argsort(owned, kind="stable")
    edges = np.argsort(order)
    next_edge, firsts = np.arange(1, len(edges) + 1), run_starts(owned[order])
    next_edge[np.append(firsts[1:], len(edges)) - 1] = firsts
    opposite, lengths = np.roll(edges, nodes - 1)[order], np.tile(tree.lengths[1:], 2)[order]
    at_nodes = np.append(edges[nodes - 1], edges[: nodes - 1])
    return UnrootedTopology(next_edge, opposite, lengths), at_nodes


def tree_from(topology: UnrootedTopology, names: Sequence[str]) -> Tree:
    """Return the tree from the node next to the first taxon, with children in the order of taxa."""
    next_edge, opposite, lengths = (field.tolist() for field in topology)
    arrivals, above = [opposite[0], 0], [-1, 0]
    for at, arrival in enumerate(arrivals):
        edge = next_edge[arrival]
        while edge != arrival:
            arrivals.append(opposite[edge])
            above.append(at)
            edge = next_edge[edge]
    edges = np.array(arrivals)
    inner = edges >= len(names)
    numbers = np.where(inner, len(edges) - np.cumsum(inner), edges)
    parents, own = np.empty_like(edges), np.empty(len(edges))
    parents[numbers], own[numbers] = numbers[above], np.array(lengths)[edges]
    own[-1] = np.nan
    return tree_from_joins(names, parents.tolist(), own)


def with_duplicates(tree: Tree, names: Sequence[str], firsts: Integers, kinds: Integers) -> Tree:
    """Put back the taxa that a search left out as copies of others, on branches of length 0.

    The tree has the taxa `firsts`, and taxon t of `names` is identical to firsts[kinds[t]].
    """
    if len(firsts) == len(names):
        return tree
    if len(firsts) == 1:
        return star(names, 0)
    children = tree.children()
    labels, places = list(tree.labels), dict(zip(tree.tip_names, tree.tips.tolist(), strict=True))
    for name, first in zip(names, firsts[kinds].tolist(), strict=True):
        if name != names[first]:
            node, places[names[first]] = places[names[first]], len(labels)
            children[node], labels[node] = [len(labels), len(labels) + 1], ""
            labels += [names[first], name]
            children += [[], []]
    lengths = np.append(tree.lengths, np.zeros(len(labels) - len(tree.labels)))
    if len(firsts) == 2:  # The root needs a third branch, to be no root.
        inner, other = (1, 2) if children[1] else (2, 1)
        children[0], lengths[other] = [*children[inner], other], lengths[1] + lengths[2]
    return tree_from_children(0, children, lengths, labels)
