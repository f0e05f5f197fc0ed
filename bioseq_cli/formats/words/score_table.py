"""The table that zscore writes: each word's count, moments, score, p-value and FDR q-value."""

import numpy as np

from bioseq_cli.core.runtime.arrays import Integers
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.stats.kernels.ranks import gather, six_digits
from bioseq_cli.core.word_stats.exceptional import ScoredWords
from bioseq_cli.core.word_stats.settings import WordScoreSettings
from bioseq_cli.formats.io import table

_HEADER = ["word", "count", "expected", "variance", "score", "p_value", "q_value", "rank"]
_DETAIL = {"auto": ["method"], "skew": ["reverse_count", "skew"]}


class ScoreTable:
    """Lays out scored words, with the further columns of their method and their phases."""

    def __init__(self, found: ScoredWords, alphabet: Alphabet, settings: WordScoreSettings) -> None:
        words, length, self._scores, self._ranking = found
        if isinstance(words, list):
            self._names = table.names(words)
        else:
            self._names = table.words(words, alphabet.letters, length)
        self._settings, phases = settings, range(1, settings.period + 1)
        self._phases = table.names([*map(str, phases), "all"])
        self.header = _HEADER + _DETAIL.get(settings.method, [])
        self.header += ["phase"] if settings.period > 1 else []

    def columns(self, places: Integers) -> list[table.Column]:
        """Return the cells of the rows that have these 0-based ranks."""
        rows = self._ranking.order[places]
        found = self._scores.select(rows)
        words = rows // self._settings.rows_per_word
        counts, scores = found.counts, six_digits(found.scores)
        columns = [
            self._names._replace(values=gather(self._names.values, words)),
            table.integers(counts),
            table.reals(found.expected, 6, 3),
            table.reals(found.variances, 6, 3),
            table.reals(scores),
            table.probabilities(found.log_p),
            table.probabilities(self._ranking.log_q[places]),
            table.integers(np.where(np.isnan(scores), table.NA, places + 1)),
        ]
        if self._settings.method == "auto":
            columns.append(table.names(["gauss", "compound-poisson"]).select(found.detail))
        elif self._settings.method == "skew":
            opposite = found.detail
            ratios = counts / np.where(opposite > 0, opposite, np.nan)
            columns += [table.integers(opposite), table.reals(ratios)]
        if self._settings.period > 1:
            columns.append(self._phases.select(rows % self._settings.rows_per_word))
        return columns

    def label(self, row: int) -> str:
        """Return the word of a row, with its phase if there are phases, for a picture."""
        word, phase = divmod(row, self._settings.rows_per_word)
        name = table.cell_text(self._names.select(slice(word, word + 1)))
        suffix = table.cell_text(self._phases.select(slice(phase, phase + 1)))
        return f"{name} ({suffix})" if self._settings.period > 1 else name
