"""Felsenstein's bootstrap: trees from the columns of an alignment, drawn with replacement."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.arrays import Random
from bioseq_cli.core.errors import DataError
from bioseq_cli.core.evolution.distances import cap_saturated, matrix_of
from bioseq_cli.core.evolution.matrix import DistanceMatrix, row_start
from bioseq_cli.core.evolution.measures import AlignedRows
from bioseq_cli.core.job import Job
from bioseq_cli.core.resources import require_memory
from bioseq_cli.core.trees.editing import collapsed
from bioseq_cli.core.trees.tree import Tree

Builder = Callable[[Job, DistanceMatrix], Tree]


class Replicate(NamedTuple):
    """`trouble` is why there is no tree, or which distances had to be capped to get one."""

    tree: Tree | None
    trouble: str | None


Method = Callable[[Random], Replicate]


def by_distances(job: Job, rows: AlignedRows, build: Builder) -> Method:
    taxa, columns = rows.codes.shape
    each = 8 * row_start(taxa) + 3 * rows.codes.size + 8 * columns
    require_memory(job.threads * each, "a replicate on each thread", "lower -j")

    def replicate(random: Random) -> Replicate:
        order, drawn = random.permutation(taxa), random.integers(columns, size=columns)
        try:
            resampled = rows.resampled(order, np.sort(drawn))
        except DataError as error:
            return Replicate(None, str(error))
        # Running out of memory is not a failure of one replicate.
        matrix = matrix_of(Job(), resampled)
        try:
            trouble = cap_saturated(matrix, rows.estimator.model)
        except DataError as error:
            return Replicate(None, str(error))
        return Replicate(build(Job(), matrix), trouble)

    return replicate


def replicates(job: Job, method: Method, count: int, least: float = 0) -> Iterator[Replicate]:
    """A method must take the rows in a random order, so that a tie favours no split.

    Branches no longer than `least` are collapsed, because nothing in the data speaks for them.
    """

    def replicate(number: int) -> Replicate:
        tree, trouble = method(np.random.default_rng([job.seed, number]))
        return Replicate(tree and collapsed(tree, tree.lengths <= least), trouble)

    with job.progress("bootstrapping", len(numbers := job.shard.of(count))) as advance:
        for found in job.spread(replicate, numbers):
            yield found
            advance(1)
