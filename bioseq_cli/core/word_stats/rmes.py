"""Word scores with the conventions of R'MES 3.1.0, from the same scorer as those of zscore.

R'MES takes the pieces of a sequence as one, has an approximate normal quantile, uses P(X > count)
for the upper Poisson tail, and writes 0 for a score that is undefined.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from bioseq_cli.core.kmers.counts import kmers_in_order
from bioseq_cli.core.kmers.member_counts import CountsOf
from bioseq_cli.core.kmers.sources import SequenceKmers
from bioseq_cli.core.runtime.arrays import Codes, Flags, Floats, Integers
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.stats.kernels.tails import normal_quantiles
from bioseq_cli.core.word_stats import clumps, scores
from bioseq_cli.core.word_stats.extent import StretchLengths
from bioseq_cli.core.word_stats.families import Families, NamedFamily, families_of
from bioseq_cli.core.word_stats.nulls import NullModel
from bioseq_cli.core.word_stats.scorer import WordScorer
from bioseq_cli.core.word_stats.settings import WordScoreSettings

Columns = list[Floats | Integers]
# A word length, the order of its chain, and the columns of R'MES's result file.
LengthScores = tuple[int, int, Columns]

# The ends of pieces get a warning if they make up this fraction of an expected count, or move a
# score by this much. Chosen ad hoc: a genome with a few gaps stays far below both.
_MOST_EXCESS, _MOST_SHIFT = 0.05, 0.1


def _quantiles(log_tails: Floats, upper: Flags) -> Floats:
    return normal_quantiles(log_tails, exact=False) * np.where(upper, 1, -1)


def _columns(method: str, null: NullModel, rows: Families, counts_of: CountsOf) -> Columns:
    """Return the columns that `formats.words.rmes.METHODS` names, with a value for each row."""
    if method == "gauss":
        found = scores.gauss(null, rows, counts_of)
        return [found.counts, found.expected, found.variances, found.scores]
    if method == "skew":
        found = scores.skew(null, rows, counts_of)
        return [found.counts, found.detail, found.scores]
    counts = scores.total_counts(rows, counts_of)
    if method == "poisson":
        counts, means = clumps.count_clumps(null, rows, counts, counts_of)
        upper = counts > means
        log_tails = clumps.poisson_tails(counts + upper, means, upper)
        return [counts, means, means, _quantiles(log_tails, upper)]
    means, _, mean_clumps, upper, log_tails = clumps.compound_poisson(null, rows, counts)
    overlap = np.maximum(1 - mean_clumps / np.maximum(means, 1e-300), 0) * (means > 0)
    return [counts, means, mean_clumps, overlap, _quantiles(log_tails, upper)]


def _warn_of_ends(job: Job, extent: StretchLengths, found: list[LengthScores]) -> None:
    """R'MES expects a word wherever a step of the chain fits, though near an end it has no room."""
    for length, order, (_, expected, *_) in found:
        steps, places = (int(extent.places(n).sum()) for n in (order + 1, length))
        if steps - places < length - order:  # one piece
            continue
        excess = 1 - places / steps
        if excess > _MOST_EXCESS or excess * np.sqrt(expected.max()) > _MOST_SHIFT:
            job.warn(
                f"the input is in many pieces, and R'MES's formulas ignore their ends: "
                f"{excess:.2%} of each expected count for length {length} has no room, so scores "
                "are too low; use bsq zscore, which allows for ends"
            )
            return


def score_as_rmes(
    source: SequenceKmers,
    settings: WordScoreSettings,
    lengths: range,
    letters: str,
    families: Sequence[NamedFamily],
) -> tuple[list[LengthScores], list[LengthScores]]:
    """Score these families of one length, or else all the words, in the order of `letters`.

    Returns the scores of each length, and the skews. The method `skew` gives Gaussian scores as the
    first, and any other method gives no skews.
    """
    words: dict[int, Codes | Families] = {}
    for length in lengths:
        if families:
            words[length] = families_of([family.members for family in families])
        else:
            settings.require_memory_for_all(source.alphabet, length, "use a shorter length")
            words[length] = kmers_in_order(source.alphabet, letters, length)
    scorer = WordScorer(source, settings, words)
    statistics = scorer.statistics

    def scored(method: str, length: int) -> LengthScores:
        order = statistics.order(length)
        parts = scorer.map(partial(_columns, method), statistics.unbroken_null(order), length)
        # A count that cannot vary is not exceptional.
        return length, order, [np.nan_to_num(np.concatenate(x)) for x in zip(*parts, strict=True)]

    skew = settings.method == "skew"
    found = [scored("gauss" if skew else settings.method, length) for length in lengths]
    _warn_of_ends(source.job, statistics.extent, found)
    return found, [scored("skew", length) for length in lengths] if skew else []
