"""Reads streams of trees that must all have the same taxa, as their splits."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain

from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.trees.samples import PlacedTrees, after_burn_in, with_weight
from bioseq_cli.core.trees.splits import Splits, Taxa
from bioseq_cli.formats.io.source import Source
from bioseq_cli.formats.trees.reader import placed_trees

SplitStream = tuple[Taxa, Iterator[Splits]]


def _as_splits(trees: PlacedTrees, taxa: Taxa | None) -> SplitStream:
    first, where = next(trees)
    known = taxa or Taxa(first.tip_names, where)
    return known, (known.splits(*placed) for placed in chain([(first, where)], trees))


def read_splits(inputs: Iterable[Source], taxa: Taxa | None = None) -> SplitStream:
    """Return the taxa, which by default are the first tree's, and the splits of every tree."""
    return _as_splits(placed_trees(inputs), taxa)


def read_sample(
    job: Job, inputs: Iterable[Source], burn_in: Fraction, taxa: Taxa | None = None
) -> SplitStream:
    """Read as `read_splits` does, without each file's burn-in and without trees of weight 0."""
    runs = (after_burn_in(job, placed_trees([x]), x.name, burn_in) for x in inputs)
    trees = chain.from_iterable(runs) if burn_in else placed_trees(inputs)
    return _as_splits(with_weight(job, trees), taxa)
