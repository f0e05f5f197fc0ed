"""The table that zscore writes."""

import math
from collections.abc import Iterator

import numpy as np

from bioseq_cli.core.runtime.arrays import Integers, slices
from bioseq_cli.core.stats.kernels.ranks import gather, six_digits
from bioseq_cli.core.word_stats.ranking import rank
from bioseq_cli.core.word_stats.scores import Scores
from bioseq_cli.core.word_stats.survey import Survey
from bioseq_cli.formats.io import table

_HEADER = ["word", "count", "expected", "variance", "score", "p_value", "q_value", "rank"]
_ROWS = 1 << 13
_DETAIL = {"auto": ["method"], "skew": ["reverse_count", "skew"]}


class ScoreTable:
    """`names` has each word once, in the order of the scores. A place is a row's rank, from 0."""

    def __init__(self, names: table.Column, scores: Scores, survey: Survey) -> None:
        self._names, self._scores, self._survey = names, scores, survey
        self._phases = table.names([*map(str, range(1, survey.period + 1)), "all"])
        self.ranking = rank(scores.scores, scores.log_p)
        self.header = _HEADER + _DETAIL.get(survey.method, []) + ["phase"] * (survey.period > 1)

    def places(self, max_q: float | None, top: int | None, by_word: bool) -> Iterator[Integers]:
        """The rows to write, in pieces."""
        size = len(self.ranking.order)
        if max_q is None and not by_word:
            return (np.arange(p.start, p.stop) for p in slices(min(size, top or size), _ROWS))
        places = np.arange(size)
        if max_q is not None:
            places = places[self.ranking.log_q <= (math.log(max_q) if max_q else -math.inf)]
        places = places[:top]
        if by_word:
            places = places[np.argsort(self.ranking.order[places])]
        return (places[part] for part in slices(len(places), _ROWS))

    def columns(self, places: Integers) -> list[table.Column]:
        rows = self.ranking.order[places]
        found = self._scores.select(rows)
        words = rows // self._survey.rows_per_word
        counts, scores = found.counts, six_digits(found.scores)
        columns = [
            self._names._replace(values=gather(self._names.values, words)),
            table.integers(counts),
            table.reals(found.expected, 6, 3),
            table.reals(found.variances, 6, 3),
            table.reals(scores),
            table.probabilities(found.log_p),
            table.probabilities(self.ranking.log_q[places]),
            table.integers(np.where(np.isnan(scores), table.NA, places + 1)),
        ]
        if self._survey.method == "auto":
            columns.append(table.names(["gauss", "compound-poisson"]).select(found.detail))
        elif self._survey.method == "skew":
            opposite = found.detail
            ratios = counts / np.where(opposite > 0, opposite, np.nan)
            columns += [table.integers(opposite), table.reals(ratios)]
        if self._survey.period > 1:
            columns.append(self._phases.select(rows % self._survey.rows_per_word))
        return columns

    def label(self, row: int) -> str:
        """The word of a row, and its phase if there are phases."""
        word, phase = divmod(row, self._survey.rows_per_word)
        name = table.cell_text(self._names.select(slice(word, word + 1)))
        suffix = table.cell_text(self._phases.select(slice(phase, phase + 1)))
        return f"{name} ({suffix})" if self._survey.period > 1 else name
