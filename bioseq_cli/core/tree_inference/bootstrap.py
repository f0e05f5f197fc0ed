"""Felsenstein's bootstrap: trees from the columns of an alignment, drawn with replacement."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.distances.all_pairs import cap_saturated, matrix_of
from bioseq_cli.core.distances.matrix import DistanceMatrix, row_start
from bioseq_cli.core.distances.measures import AlignedRows
from bioseq_cli.core.parsimony.column_support import supported_part
from bioseq_cli.core.runtime.arrays import Flags, Integers, Random, slices
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.alphabet import UNKNOWN
from bioseq_cli.core.substitution.site_patterns import SitePatterns, distinct_rows
from bioseq_cli.core.trees.tree import Tree

Builder = Callable[[Job, DistanceMatrix], Tree]


class Replicate(NamedTuple):
    """`trouble` is why there is no tree, or which distances had to be capped to get one."""

    tree: Tree | None
    trouble: str | None


# It must take the rows in a random order, so that a tie favours no split, and return only the
# `supported_part` of its tree.
Method = Callable[[Random], Replicate]


class Informative(NamedTuple):
    """The `columns` in which two letters each occur twice, and which pattern each of them shows."""

    patterns: SitePatterns
    columns: Flags
    kinds: Integers


def informative_columns(rows: AlignedRows) -> Informative:
    alphabet, (taxa, columns) = rows.estimator.alphabet, rows.codes.shape
    wanted = np.zeros(columns, bool)
    for part in slices(columns, 1024 + (1 << 20) // taxa):
        codes = rows.codes[:, part]
        repeated = [(codes == x).sum(axis=0, dtype=np.int32) > 1 for x in range(len(alphabet))]
        wanted[part] = np.sum(repeated, axis=0) > 1
        if rows.complete:
            wanted[part] &= (codes != UNKNOWN).all(axis=0)
    codes = np.minimum(rows.codes.compress(wanted, axis=1), len(alphabet))
    firsts, kinds = distinct_rows(codes.T)
    weights = np.bincount(kinds).astype(float)
    patterns = SitePatterns(rows.names, alphabet, codes.take(firsts, axis=1), weights)
    return Informative(patterns, wanted, kinds)


def by_distances(job: Job, rows: AlignedRows, informative: Informative, build: Builder) -> Method:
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
        times = np.bincount(drawn, minlength=columns)[informative.columns]
        seen = informative.patterns.weighted(np.bincount(informative.kinds, times).astype(float))
        return Replicate(supported_part(build(Job(), matrix), seen), trouble)

    return replicate


def replicates(job: Job, method: Method, count: int) -> Iterator[Replicate]:
    """Yield the job's share of `count` replicates, in order."""

    def replicate(number: int) -> Replicate:
        return method(np.random.default_rng([job.seed, number]))

    with job.progress("bootstrapping", len(numbers := job.shard.of(count))) as advance:
        for found in job.spread(replicate, numbers):
            yield found
            advance(1)
