"""The last steps for any tree, inferred or given: rerooting, naming ancestors, and collapsing."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from bioseq_cli.core.runtime.arrays import Bytes
from bioseq_cli.core.runtime.errors import DataError, UsageError, counted, name_list, shown
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.trees import editing
from bioseq_cli.core.trees.supports import supports_of
from bioseq_cli.core.trees.tree import Tree, inner_label, name_and_support

# What messages call a tree that was inferred, and not read.
INFERRED = "the tree"


def _rerooted(job: Job, tree: Tree, where: str, root: str) -> Tree:
    """Reroot at the midpoint, or on the branch to the outgroup whose tips `root` names."""
    if len(top := supports_of(tree)[tree.parents == 0]) == 2 and abs(top[0] - top[1]) > 0:
        job.warn(f"{where}: the root's two branches are one split, which keeps the first support")
    if root == "midpoint":
        return editing.rerooted_at_midpoint(tree, where)
    names = set(tree.tip_names)
    parts = [root] if root in names else filter(None, root.split(","))
    outgroup = [part if part in names else part.strip() for part in parts]
    if not outgroup:
        raise UsageError("--root takes midpoint, or the names of some tips")
    rooted = editing.rerooted_on_outgroup(tree, outgroup, where)
    if repeated := editing.repeated_names(tree, outgroup):
        job.note(f"{where}: the outgroup has every tip named {name_list(repeated)}")
    return rooted


def _collapsed(job: Job, tree: Tree, where: str, least: float, rerooted: bool) -> Tree:
    """Remove the branches whose support is below `least`."""
    supports = supports_of(tree)
    if np.isnan(supports).all():
        if np.count_nonzero(~tree.is_tip) > 1 and len(tree.tips) > 3:
            raise DataError(f"{where} has no supports for --collapse to go by")
    elif 0 < np.nanmax(supports) <= 1 < least and where != INFERRED:
        job.warn(f"{where} has no support above 1; is --collapse {least:g} on the same scale?")
    if rerooted and (supports[tree.parents == 0] < least).any():
        job.warn(f"{where}: the root is on a branch that --collapse removes, so it is a polytomy")
    return editing.collapsed(tree, supports < least, editing.has_clock(tree))


def _with_named_inner_nodes(tree: Tree) -> tuple[Tree, dict[str, str]]:
    """Give each inner node a name of its own, such as Node7, before any support.

    Also returns the name in each inner node's label, in preorder. A usable name is kept.
    """
    taken, labels, names = set(tree.tip_names), list(tree.labels), {}
    given = taken | {name_and_support(label)[0] for label in labels}
    fresh = (name for n in count(1) if (name := f"Node{n}") not in given)
    for node in np.flatnonzero(~tree.is_tip).tolist():
        name, support = name_and_support(labels[node])
        name = name if name.split() == [name] and name not in taken else next(fresh)
        taken.add(name)
        labels[node] = inner_label(name, support)
        names[labels[node]] = name
    return replace(tree, labels=labels), names


def finished(
    job: Job,
    given: Tree,
    where: str,
    root: str | None,
    collapse: float | None,
    ancestors: Callable[[Tree], Iterator[Bytes]] | None = None,
) -> tuple[Tree, Iterable[tuple[str, Bytes]]]:
    """Reroot a tree, and then collapse its branches with a support below `collapse`.

    `root` is "midpoint" or the names of an outgroup, with commas. With the `ancestors` of an
    `InferredTree`, the inner nodes are named, and those that remain are returned with their
    letters. Collapsing comes last, because it changes the lengths of paths and the likelihood.
    """
    full = given if root is None else _rerooted(job, given, where, root)
    tree, names = _with_named_inner_nodes(full) if ancestors else (full, {})
    if collapse is not None:
        tree = _collapsed(job, tree, where, collapse, rerooted=root is not None)
    clades = Counter(editing.clade_names(given) if tree is not given else ())
    if clades and (lost := clades - Counter(editing.clade_names(tree))):
        what = counted(lost.total(), "name")
        job.note(f"{where}: left out {what} whose clade is gone, such as {shown(next(iter(lost)))}")
    if not ancestors:
        return tree, ()
    kept, sequences = set(tree.labels), zip(names, ancestors(full), strict=True)
    return tree, ((names[label], letters) for label, letters in sequences if label in kept)
