"""Scores a whole set of words: all those of a length, or some named families."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.kmers.counts import canonical
from bioseq_cli.core.kmers.member_counts import CountsOf
from bioseq_cli.core.runtime.arrays import Codes, slices
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.word_stats import scores
from bioseq_cli.core.word_stats.families import Families, single_words
from bioseq_cli.core.word_stats.nulls import Null
from bioseq_cli.core.word_stats.scores import Scores

_BLOCK = 1 << 13


class Survey(NamedTuple):
    """A method of `scores.BY_NAME`. With phases, a word has a row for each and one for them all."""

    method: str
    both_strands: bool = False
    period: int = 1

    @property
    def rows_per_word(self) -> int:
        return self.period + (self.period > 1)

    def rows(self, words: Families) -> Families:
        """The family that each row is about."""
        words = words.on_both_strands() if self.both_strands else words
        return words.in_phases(self.period) if self.period > 1 else words

    def score(self, null: Null, counts_of: CountsOf, words: Families) -> Scores:
        return scores.BY_NAME[self.method](null, self.rows(words), counts_of)

    def every_word(self, alphabet: Alphabet, length: int, advice: str) -> Codes:
        space = len(alphabet) ** length
        purpose = f"scoring every word of {length} letters"
        require_memory(100 * space * self.rows_per_word, purpose, advice)
        words = np.arange(space, dtype=np.uint64)
        return words[words == canonical(words, length)] if self.both_strands else words

    def blocks(self, words: Codes, alphabet: Alphabet, length: int) -> Iterator[Families]:
        size = max(1, _BLOCK // self.rows_per_word)
        return (single_words(words[part], alphabet, length) for part in slices(len(words), size))

    def score_all(
        self, job: Job, null: Null, counts_of: CountsOf, blocks: Iterator[Families], words: int
    ) -> Scores:
        rows = words * self.rows_per_word
        with job.progress("scoring", rows) as advance:
            parts = job.map(partial(self.score, null, counts_of), blocks)
            return scores.joined(parts, rows, advance)
