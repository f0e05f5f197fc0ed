"""Runs a scoring method over many words, in blocks and on threads, for zscore and rmes alike."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from bioseq_cli.core.kmers.member_counts import CountsOf
from bioseq_cli.core.kmers.sources import KmerSource
from bioseq_cli.core.runtime.arrays import Bytes, Codes, slices
from bioseq_cli.core.runtime.job import Result
from bioseq_cli.core.word_stats.families import Families, single_words
from bioseq_cli.core.word_stats.nulls import NullModel
from bioseq_cli.core.word_stats.scores import BY_NAME, Scores, joined
from bioseq_cli.core.word_stats.settings import WordScoreSettings
from bioseq_cli.core.word_stats.sufficient_statistics import SufficientStatistics

# Rows of single words, and families, that a thread scores at once. Larger blocks spend less time
# in Python, and smaller ones stay in cache. Chosen ad hoc; benchmarks/zscore.py times the result.
_BLOCK_ROWS, _BLOCK_FAMILIES = 1 << 13, 1 << 12


class WordScorer:
    """Reads the input once, and then scores the `words` of each length against a null model.

    Words that are given by their numbers are taken from a full count of that length. Families are
    sought one member at a time, so they may be longer than any k-mer that can be counted.
    """

    def __init__(
        self, source: KmerSource, settings: WordScoreSettings, words: Mapping[int, Codes | Families]
    ) -> None:
        self._source, self._settings, self._words = source, settings, words
        mirrored = settings.both_strands or settings.method == "skew"
        members: dict[int, Bytes | None] = dict.fromkeys(words)
        for length, chosen in words.items():
            if isinstance(chosen, Families):
                members[length] = (chosen.on_both_strands() if mirrored else chosen).members
        self.statistics = SufficientStatistics(source, settings, members)

    def _blocks(self, length: int) -> Iterator[Families]:
        words, alphabet = self._words[length], self._source.alphabet
        if isinstance(words, Families):
            parts = slices(len(words), _BLOCK_FAMILIES)
            return (words.select(np.arange(part.start, part.stop)) for part in parts)
        parts = slices(len(words), max(1, _BLOCK_ROWS // self._settings.rows_per_word))
        return (single_words(words[part], alphabet, length) for part in parts)

    def map(
        self,
        method: Callable[[NullModel, Families, CountsOf], Result],
        null: NullModel,
        length: int,
    ) -> Iterator[Result]:
        """Yield the method's result for the rows of each block of words of this length, in turn."""
        job, rows, counts_of = self._source.job, self._settings.rows, self.statistics.counts_of
        return job.map(lambda x: method(null, rows(x), counts_of), self._blocks(length))

    def scores(self, null: NullModel, length: int) -> Scores:
        """Return the scores of all the rows of this length, by the method of the settings."""
        rows = len(self._words[length]) * self._settings.rows_per_word
        with self._source.job.progress("scoring", rows) as advance:
            return joined(self.map(BY_NAME[self._settings.method], null, length), rows, advance)
