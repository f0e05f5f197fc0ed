"""A tree from pairwise distances by any builder, such as neighbour joining, with its bootstrap.

The whole matrix is held, at 4 x taxa^2 bytes, and each thread of a bootstrap holds one more.
"""

from collections.abc import Callable

import numpy as np

from bioseq_cli.core.distances import least_squares
from bioseq_cli.core.distances.all_pairs import cap_saturated, matrix_of
from bioseq_cli.core.distances.matrix import Comparison, DistanceMatrix, row_start
from bioseq_cli.core.distances.measures import AlignedRows
from bioseq_cli.core.runtime.arrays import Flags, Integers, Random, slices
from bioseq_cli.core.runtime.errors import DataError, counted
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.alphabet import UNKNOWN
from bioseq_cli.core.substitution.site_patterns import SitePatterns, distinct_rows
from bioseq_cli.core.tree_inference import bootstrap
from bioseq_cli.core.tree_inference.bootstrap import Replicate, Replicator
from bioseq_cli.core.tree_inference.settings import InferredTree, Report, TreeSettings
from bioseq_cli.core.trees.editing import without_negative_lengths
from bioseq_cli.core.trees.tree import Tree

# Builds a tree from a matrix, which it may overwrite. `trees.tree.tree_from_joins` makes the tree.
# Its lengths are printed as they are, so pass them through `trees.tree.rounded_lengths`.
Builder = Callable[[Job, DistanceMatrix], Tree]


def _informative_columns(rows: AlignedRows) -> tuple[SitePatterns, Flags, Integers]:
    """Find the columns in which two letters each occur twice.

    Returns their patterns, a flag for each column of the alignment, and each flagged one's pattern.
    """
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
    return SitePatterns(rows.names, alphabet, codes.take(firsts, axis=1), weights), wanted, kinds


def _replicator(job: Job, rows: AlignedRows, build: Builder) -> tuple[Replicator, SitePatterns]:
    """Return a function that builds a tree of resampled columns, and the informative patterns."""
    informative, is_informative, kinds = _informative_columns(rows)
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
        times = np.bincount(drawn, minlength=columns)[is_informative]
        seen = informative.weighted(np.bincount(kinds, times).astype(float))
        from bioseq_cli.core.parsimony.column_support import supported_part

        return Replicate(supported_part(build(Job(), matrix), seen), trouble)

    return replicate, informative


def infer(
    job: Job, data: Comparison, where: str, settings: TreeSettings, build: Builder, clock: bool
) -> InferredTree:
    """Build the tree of these distances, or fit a given topology to them by least squares.

    `where` names the data in messages. For a bootstrap, their measure must be `AlignedRows`.
    `clock` says that the builder assumes one, which only changes the warning about supports.
    """
    given = settings.given_tree(job, data.measure.names, where)
    matrix = matrix_of(job, data.measure)
    if capped := cap_saturated(matrix, data.model):
        job.warn(capped)
    if given:
        tree = given if settings.fixed_lengths else least_squares.fitted(matrix, given)
    else:
        tree = build(job, matrix.copy() if settings.full_report else matrix)
    if settings.negative != "keep" and not given:
        tree, changed = without_negative_lengths(tree)
        if changed:
            job.note(f"set {counted(changed, 'negative branch length')} to 0 (see --negative)")
    report: Report = [("model", data.model or "NA"), ("taxa", len(matrix.names))]
    report.append(("tree_length", float(tree.lengths[1:].sum())))
    if settings.full_report:
        report.append(("sum_of_squares", least_squares.sum_of_squares(matrix, tree)))
    del matrix  # The replicates need its memory.
    if settings.bootstrap:
        assert isinstance(data.measure, AlignedRows)
        replicate, informative = _replicator(job, data.measure, build)
        tree = bootstrap.with_bootstrap_supports(job, tree, replicate, settings, report)
        bootstrap.warn_of_doubtful_supports(job, tree, informative, settings, clock)
    return InferredTree(tree, report)
