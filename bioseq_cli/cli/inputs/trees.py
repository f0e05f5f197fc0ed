"""Streams of trees that must all have the same taxa."""

import math
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain

from bioseq_cli.core.runtime.errors import DataError, counted
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import Growth
from bioseq_cli.core.trees.splits import Splits, Taxa
from bioseq_cli.core.trees.tree import Tree
from bioseq_cli.formats.io.source import Source
from bioseq_cli.formats.trees.reader import placed_trees

_Placed = Iterator[tuple[Tree, str]]
# What a held tree takes: a parent, a length and a pointer to a label for each node, in objects.
_NODE_BYTES, _TREE_BYTES = 24, 800


def _as_splits(trees: _Placed, taxa: Taxa | None) -> tuple[Taxa, Iterator[Splits]]:
    first, where = next(trees)
    known = taxa or Taxa(first.tip_names, where)
    return known, (known.splits(*placed) for placed in chain([(first, where)], trees))


def read_splits(
    inputs: Iterable[Source], taxa: Taxa | None = None
) -> tuple[Taxa, Iterator[Splits]]:
    """The taxa, which by default are the first tree's, and the splits of every tree."""
    return _as_splits(placed_trees(inputs), taxa)


def _after_burn_in(source: Source, burn_in: Fraction) -> _Placed:
    """A share is known as a number only at the end of the file, so until then trees are held."""
    held: deque[tuple[Tree, str]] = deque()
    growth = Growth(f"holding the trees of {source.name} for --burn-in as a share")
    weights: set[float] = set()
    count = skipped = 0
    for count, (tree, where) in enumerate(placed_trees([source]), 1):
        if len(weights) < 2:
            weights.add(tree.weight)
        skipped = int(burn_in) if burn_in >= 1 else math.floor(burn_in * count)
        if burn_in < 1:
            held.append((replace(tree, labels=list(map(sys.intern, tree.labels))), where))
            if len(held) > count - skipped:
                held.popleft()
            growth.require(len(held) * (_TREE_BYTES + _NODE_BYTES * len(tree.labels)))
        elif count > skipped:
            yield tree, where
    if skipped >= count:
        raise source.error(f"it has {counted(count, 'tree')}, and --burn-in {skipped} leaves none")
    source.job.note(f"{source.name}: skipped {skipped:,} of {counted(count, 'tree')} as burn-in")
    if skipped and len(weights) > 1:
        source.job.warn(
            f"{source.name} has weighted trees, and --burn-in skips the first whatever they weigh; "
            "leave it out for a summary such as MrBayes's .trprobs, which starts with the best"
        )
    while held:
        yield held.popleft()


def _with_weight(job: Job, trees: _Placed) -> _Placed:
    total, is_weighted = 0.0, False
    for tree, where in trees:
        total, is_weighted = total + tree.weight, is_weighted or tree.weight != 1
        if tree.weight:
            yield tree, where
    if not total:
        raise DataError("every tree has the weight 0, so there is nothing to sum up")
    if is_weighted:
        job.note(f"each tree counts by its weight; together they weigh {total:g}")


def read_sample(
    job: Job, inputs: Iterable[Source], burn_in: Fraction, taxa: Taxa | None = None
) -> tuple[Taxa, Iterator[Splits]]:
    """Read as `read_splits` does, without each file's burn-in and without trees of weight 0.

    A burn-in below 1 is a share of the file's trees, rounded down as in MrBayes; else a count.
    """
    if burn_in:
        trees: _Placed = chain.from_iterable(_after_burn_in(x, burn_in) for x in inputs)
    else:
        trees = placed_trees(inputs)
    return _as_splits(_with_weight(job, trees), taxa)
