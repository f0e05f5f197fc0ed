"""Trees as `kernels.topology` takes them: branches with two ends, and a ring of ends at a node."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats, Integers, run_starts
from bioseq_cli.core.trees.splits import Taxa
from bioseq_cli.core.trees.tree import Tree, arranged, star, tree_from_joins


class UnrootedTopology(NamedTuple):
    ring: Integers
    back: Integers
    lengths: Floats


def binary_ring(tips: int) -> Integers:
    """Inner node k has the ends tips + 3k to tips + 3k + 2."""
    inner = np.arange(3 * (tips - 2))
    return np.append(np.arange(tips), tips + inner - inner % 3 + (inner + 1) % 3)


def topology_of(tree: Tree, names: Sequence[str]) -> tuple[UnrootedTopology, Integers]:
    """For a tree of more than one node. Also an end at each node: below the root, its upper one."""
    nodes = len(tree.parents)
    owners = np.arange(nodes) + len(names)
    owners[tree.tips] = Taxa(names, "the alignment").numbers(tree, "the tree")
    # Each branch's lower end, and then each one's upper end.
    owned = np.append(owners[1:], owners[tree.parents[1:]])
    order = np.argsort(owned, kind="stable")
    ends = np.argsort(order)
    ring, firsts = np.arange(1, len(ends) + 1), run_starts(owned[order])
    ring[np.append(firsts[1:], len(ends)) - 1] = firsts
    back, lengths = np.roll(ends, nodes - 1)[order], np.tile(tree.lengths[1:], 2)[order]
    return UnrootedTopology(ring, back, lengths), np.append(ends[nodes - 1], ends[: nodes - 1])


def tree_from(wiring: UnrootedTopology, names: Sequence[str]) -> Tree:
    """Drawn from the node next to the first taxon, with children in the order of their taxa."""
    ring, back, lengths = (field.tolist() for field in wiring)
    arrivals, above = [back[0], 0], [-1, 0]
    for at, arrival in enumerate(arrivals):
        end = ring[arrival]
        while end != arrival:
            arrivals.append(back[end])
            above.append(at)
            end = ring[end]
    ends = np.array(arrivals)
    inner = ends >= len(names)
    numbers = np.where(inner, len(ends) - np.cumsum(inner), ends)
    parents, own = np.empty_like(ends), np.empty(len(ends))
    parents[numbers], own[numbers] = numbers[above], np.array(lengths)[ends]
    own[-1] = np.nan
    return tree_from_joins(names, parents.tolist(), own)


def with_copies(tree: Tree, names: Sequence[str], firsts: Integers, kinds: Integers) -> Tree:
    """Put each taxon that was left out beside the first of its kind, on branches of no length."""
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
    return arranged(0, children, lengths, labels)
