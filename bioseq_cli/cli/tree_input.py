"""Streams of trees that must all have the same taxa."""

from collections.abc import Iterable, Iterator
from itertools import chain

from bioseq_cli.core.trees.splits import Splits, Taxa
from bioseq_cli.formats.source import Source
from bioseq_cli.formats.trees import placed_trees


def read_splits(
    inputs: Iterable[Source], taxa: Taxa | None = None
) -> tuple[Taxa, Iterator[Splits]]:
    """The taxa, which by default are the first tree's, and the splits of every tree."""
    trees = placed_trees(inputs)
    first, where = next(trees)
    known = taxa or Taxa(first.tip_names, where)
    return known, (known.splits(*placed) for placed in chain([(first, where)], trees))
