"""Distances from the rows of a multiple alignment, in O(columns) time for each pair.

Rows are packed as bit planes, so that one machine word compares 64 sites.
"""

from collections.abc import Sequence

import numpy as np

from bioseq_cli.core.distances import kernels
from bioseq_cli.core.distances.estimators import Estimator
from bioseq_cli.core.distances.matrix import PIECE_PAIRS, Estimates
from bioseq_cli.core.runtime.arrays import Bytes, Integers
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.sequences.alphabet import UNKNOWN

# The most cells in the tables of one piece of work: 1 MB, chosen ad hoc to stay in the cache.
_TABLE_CELLS = 1 << 17


def pairs_at_once(estimator: Estimator, cost: float, budget: int) -> int:
    """Return how many pairs of this `cost` fit in the `budget`, and their counts in the cache."""
    most = _TABLE_CELLS // len(estimator.alphabet) ** 2 if estimator.tabulated else PIECE_PAIRS
    return max(1, min(most, int(budget / max(cost, 1))))


class AlignedRows:
    """A `Measure` for the rows of a multiple alignment, whose `codes` are [row, column].

    A pair is compared on the columns where both have a letter (pairwise deletion) or, if
    `complete`, where all rows do. Letter frequencies are those of the whole alignment, as in ape.
    """

    def __init__(
        self, names: Sequence[str], codes: Bytes, estimator: Estimator, complete: bool = False
    ) -> None:
        self.names, self.codes, self.estimator, self.complete = names, codes, estimator, complete
        letters = len(estimator.alphabet)
        self._planes, self._composition = kernels.site_pairs.bit_planes(codes, letters)
        if complete:
            self._planes[:, 0] = np.bitwise_and.reduce(self._planes[:, 0], axis=0)
            if not self._planes[0, 0].any():
                raise DataError(
                    "no column has a known letter in every row; use --deletion pairwise"
                )
        # Hundreds of kinds of pair are quicker to count one site at a time.
        self._by_site = estimator.tabulated and letters > 4
        if self._by_site and complete:
            codes = np.compress((codes != UNKNOWN).all(axis=0), codes, axis=1)
        self._sites = codes
        self.pairs_at_once = pairs_at_once(estimator, codes.shape[1], 1 << 29)

    def __reduce__(self) -> tuple[type["AlignedRows"], tuple[object, ...]]:
        """Pickle only the codes, because bit planes suit one machine's instruction set."""
        return AlignedRows, (self.names, self.codes, self.estimator, self.complete)

    def resampled(self, rows: Integers, columns: Integers) -> "AlignedRows":
        """Return the measure for these rows and columns, as a bootstrap replicate draws them."""
        names = [self.names[row] for row in rows.tolist()]
        codes = self.codes[rows].take(columns, axis=1)
        return AlignedRows(names, codes, self.estimator, self.complete)

    def between(self, first: Integers, second: Integers, variances: bool) -> Estimates:
        alphabet, count = self.estimator.alphabet, kernels.site_pairs
        if self._by_site:
            codes, width = self._sites.ravel(), self._sites.shape[1]
            spans = first * width, second * width, np.full(len(first), width)
            counts = count.letter_pairs(codes, codes, *spans, len(alphabet))
        elif self.estimator.tabulated:
            counts = count.base_pairs(self._planes, first, second)
        else:
            counts = count.changes(self._planes, first, second, alphabet.kind == "DNA")
        return self.estimator(counts, self._composition, variances)


def count_alignments(
    estimator: Estimator, top: Bytes, bottom: Bytes, offsets: Integers
) -> Integers:
    """Return the counts that the estimator takes, for pairwise alignments laid end to end.

    `top` and `bottom` are their rows as letters, and alignment i starts at `offsets[i]`.
    """
    alphabet, starts = estimator.alphabet, offsets[:-1]
    top, bottom = alphabet.codes[top], alphabet.codes[bottom]
    if estimator.tabulated:
        lengths = np.diff(offsets)
        return kernels.site_pairs.letter_pairs(top, bottom, starts, starts, lengths, len(alphabet))
    return kernels.site_pairs.changes_in_rows(top, bottom, offsets, alphabet.kind == "DNA")
