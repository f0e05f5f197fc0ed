"""The k-mer spectrum (abundance histogram) of a count table, gathered as its rows stream past."""

from collections import Counter, defaultdict

import numpy as np

from bioseq_cli.core.kmers.listing import CountRows
from bioseq_cli.core.runtime.arrays import Codes, Integers

# Up to this many k-mers, a picture has room for a bar for each.
_FEW = 64


class AbundanceHistogram:
    """How many rows have each count, for one k-mer length.

    `few_kmers` has the total of each k-mer, until there are too many to name and it becomes None.
    """

    def __init__(self) -> None:
        self.multiplicities: Counter[int] = Counter()
        self.few_kmers: Counter[int] | None = Counter()

    def add(self, kmers: Codes, counts: Integers) -> None:
        values, rows = np.unique(counts, return_counts=True)
        self.multiplicities.update(dict(zip(values.tolist(), rows.tolist(), strict=True)))
        if self.few_kmers is not None:
            distinct, which = np.unique(kmers, return_inverse=True)
            if len({*self.few_kmers, *distinct[: _FEW + 1].tolist()}) > _FEW:
                self.few_kmers = None
            else:
                totals = np.bincount(which, counts).astype(np.int64).tolist()
                self.few_kmers.update(dict(zip(distinct.tolist(), totals, strict=True)))


class SpectrumSummary:
    """The abundance histogram of each k-mer length that has rows."""

    def __init__(self) -> None:
        self.by_length: dict[int, AbundanceHistogram] = defaultdict(AbundanceHistogram)

    def add(self, rows: CountRows) -> CountRows:
        """Take note of these rows, and pass them on."""
        lengths = np.broadcast_to(rows.lengths, len(rows.kmers))
        for length in np.flatnonzero(np.bincount(lengths)).tolist():
            chosen = lengths == length
            self.by_length[length].add(rows.kmers[chosen], rows.counts[chosen])
        return rows
