"""Samples of trees, as from MCMC or the bootstrap: their burn-in and their weights."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from bioseq_cli.core.runtime.errors import DataError, counted
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import Growth
from bioseq_cli.core.trees.tree import Tree

# Each tree, with how a message names it.
PlacedTrees = Iterator[tuple[Tree, str]]
# What a held tree takes: a parent, a length and a pointer to a label for each node, in objects.
_NODE_BYTES, _TREE_BYTES = 24, 800


def after_burn_in(job: Job, trees: PlacedTrees, name: str, burn_in: Fraction) -> PlacedTrees:
    """Yield the trees of the file `name` that follow its burn-in.

    From 1 up that is a count. Below 1 it is a fraction of the trees, rounded down as in MrBayes.
    That is known as a number only at the end of the file, so until then trees are held.
    """
    held: deque[tuple[Tree, str]] = deque()
    growth = Growth(f"holding the trees of {name} for --burn-in as a fraction")
    weights: set[float] = set()
    one_copy: dict[str, str] = {}  # Trees repeat their labels, and need not each hold them.
    count = skipped = 0
    for count, (tree, where) in enumerate(trees, 1):
        if len(weights) < 2:
            weights.add(tree.weight)
        skipped = int(burn_in) if burn_in >= 1 else math.floor(burn_in * count)
        if burn_in < 1:
            labels = list(map(one_copy.setdefault, tree.labels, tree.labels))
            held.append((replace(tree, labels=labels), where))
            if len(held) > count - skipped:
                held.popleft()
            growth.require(len(held) * (_TREE_BYTES + _NODE_BYTES * len(tree.labels)))
        elif count > skipped:
            yield tree, where
    if skipped >= count:
        cause = f"it has {counted(count, 'tree')}, and --burn-in {skipped} leaves none"
        raise DataError(f"{name}: {cause}")
    job.note(f"{name}: skipped {skipped:,} of {counted(count, 'tree')} as burn-in")
    if skipped and len(weights) > 1:
        job.warn(
            f"{name} has weighted trees, and --burn-in skips the first whatever they weigh; "
            "leave it out for a summary such as MrBayes's .trprobs, which starts with the best"
        )
    while held:
        yield held.popleft()


def with_weight(job: Job, trees: PlacedTrees) -> PlacedTrees:
    """Yield the trees whose weight is above 0. It is an error if there is none."""
    total, is_weighted = 0.0, False
    for tree, where in trees:
        total, is_weighted = total + tree.weight, is_weighted or tree.weight != 1
        if tree.weight:
            yield tree, where
    if not total:
        raise DataError("every tree has the weight 0, so there is nothing to sum up")
    if is_weighted:
        job.note(f"each tree counts by its weight; together they weigh {total:g}")
