"""A small summary of a count table, gathered while its rows stream past."""

from collections import Counter

import numpy as np

from bioseq_cli.core.kmers.listing import CountRows
from bioseq_cli.core.runtime.arrays import Codes, Integers

_FEW = 64


class Spread:
    """For one word length: how many rows have each count, and the words if they are few."""

    def __init__(self) -> None:
        self.multiplicities: Counter[int] = Counter()
        self.few_words: Counter[int] | None = Counter()

    def add(self, words: Codes, counts: Integers) -> None:
        values, rows = np.unique(counts, return_counts=True)
        self.multiplicities.update(dict(zip(values.tolist(), rows.tolist(), strict=True)))
        if self.few_words is not None:
            distinct, which = np.unique(words, return_inverse=True)
            if len({*self.few_words, *distinct[: _FEW + 1].tolist()}) > _FEW:
                self.few_words = None
            else:
                totals = np.bincount(which, counts).astype(np.int64).tolist()
                self.few_words.update(dict(zip(distinct.tolist(), totals, strict=True)))


class Summary:
    def __init__(self) -> None:
        self.by_length: dict[int, Spread] = {}

    def add(self, rows: CountRows) -> CountRows:
        """Take note of these rows, and pass them on."""
        lengths = np.broadcast_to(rows.lengths, len(rows.words))
        for length in np.flatnonzero(np.bincount(lengths)).tolist():
            chosen = lengths == length
            self.by_length.setdefault(length, Spread()).add(rows.words[chosen], rows.counts[chosen])
        return rows
