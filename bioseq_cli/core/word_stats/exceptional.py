"""Finds the words that are too frequent or too rare: their scores, p-values, ranks and FDR."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.kmers.counts import canonical
from bioseq_cli.core.kmers.sources import KmerSource
from bioseq_cli.core.kmers.table_source import TableKmers
from bioseq_cli.core.runtime.arrays import Codes
from bioseq_cli.core.runtime.errors import DataError, UsageError, counted
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.word_stats.families import NamedFamily, families_of, single_words
from bioseq_cli.core.word_stats.ranking import Ranking, rank
from bioseq_cli.core.word_stats.scorer import WordScorer
from bioseq_cli.core.word_stats.scores import GAUSSIAN_MIN_MEAN, Scores, joined, masked_by_fit
from bioseq_cli.core.word_stats.settings import WordScoreSettings

# A word that dominates its own steps is among the most frequent, so only this many rows are checked
# for that. Chosen ad hoc.
_CHECKED_ROWS = 64


class ScoredWords(NamedTuple):
    """The words in alphabetical order, and the scores and ranks of their rows.

    `words` has the names of families, or else the numbers of all the words of `length` letters.
    """

    words: list[str] | Codes
    length: int
    scores: Scores
    ranking: Ranking


def _every_word(
    source: KmerSource, settings: WordScoreSettings, length: int
) -> tuple[Codes, Scores]:
    """Score all the words of a length, and warn if a fitted chain hides the most frequent."""
    alphabet, per_word = source.alphabet, settings.rows_per_word
    settings.require_memory_for_all(alphabet, length, "name the words with -w")
    words = np.arange(len(alphabet) ** length, dtype=np.uint64)
    words = words[words == canonical(words, length)] if settings.both_strands else words
    scorer = WordScorer(source, settings, {length: words})
    null = scorer.statistics.null(length)
    found = scorer.scores(null, length)
    if settings.method.endswith("poisson") and not settings.model:
        top = max(len(found.counts) - _CHECKED_ROWS, 0)
        frequent = words[np.argpartition(found.counts, top)[top:] // per_word]
        rows = settings.rows(single_words(frequent, alphabet, length))
        if len(hidden := np.flatnonzero(masked_by_fit(null, rows, scorer.statistics.counts_of))):
            word = alphabet.word(int(frequent[hidden[-1] // per_word]), length)
            source.job.warn(
                f"the chain has learnt most of the count of {word}, so --method {settings.method} "
                "scores it far too low; use --method auto, or a lower -m"
            )
    return words, found


def _named_families(
    source: KmerSource, settings: WordScoreSettings, families: Sequence[NamedFamily]
) -> tuple[list[str], Scores]:
    """Score families one word length at a time, and put their rows in the order of the names."""
    families = sorted(families, key=lambda family: family.name)
    lengths = np.array([family.members.shape[1] for family in families])
    groups = {
        length: families_of([families[at].members for at in np.flatnonzero(lengths == length)])
        for length in sorted(set(lengths.tolist()))
    }
    scorer = WordScorer(source, settings, groups)
    parts = [scorer.scores(scorer.statistics.null(length), length) for length in groups]
    rows = np.argsort(np.argsort(np.repeat(lengths, settings.rows_per_word), kind="stable"))
    return [family.name for family in families], joined(parts, len(rows)).select(rows)


def _warn_of_doubtful_scores(job: Job, settings: WordScoreSettings, found: Scores) -> None:
    if settings.method in ("gauss", "skew"):
        advice = "; use --method auto" if settings.method == "gauss" else ""
        if rare := int(((found.expected < GAUSSIAN_MIN_MEAN) & (found.variances > 0)).sum()):
            job.warn(
                f"the expected count is under {GAUSSIAN_MIN_MEAN} for {counted(rare, 'word')}, "
                f"which is too small for a Gaussian score{advice}"
            )
    if settings.model and (impossible := int(((found.expected == 0) & (found.counts > 0)).sum())):
        job.warn(f"the model rules out {counted(impossible, 'word')} that the input has; smooth it")


def score_words(
    source: KmerSource,
    settings: WordScoreSettings,
    length: int | None,
    families: Sequence[NamedFamily],
) -> ScoredWords:
    """Score these families, or else every word of `length` letters, in one pass over the input.

    With neither, the longest words of a count table are scored.
    """
    if source.reading.canonical and not (settings.model and settings.both_strands):
        raise DataError(
            "the table is canonical; count one strand, and give --both-strands to zscore"
        )
    length = length or (source.longest if isinstance(source, TableKmers) else 0)
    if not families and not length:
        raise UsageError("give a k-mer length with -k, or words with -w or --families")
    words, found = (
        _named_families(source, settings, families)
        if families
        else _every_word(source, settings, length)
    )
    _warn_of_doubtful_scores(source.job, settings, found)
    return ScoredWords(words, length, found, rank(found.scores, found.log_p))
