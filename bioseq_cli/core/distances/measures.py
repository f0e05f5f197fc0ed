"""Distances from the rows of a multiple alignment, and from pairwise alignments."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bioseq_cli.core.distances import kernels, scored_pairs
from bioseq_cli.core.distances.estimators import Estimator
from bioseq_cli.core.distances.matrix import PIECE_PAIRS, Doubt, Estimates, pair_index
from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers, slices
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.sequences.alphabet import UNKNOWN

_TABLE_CELLS = 1 << 17


def pairs_at_once(estimator: Estimator, cost: float, budget: int) -> int:
    """How many pairs of this cost fit in the budget, and their counts in the cache."""
    most = _TABLE_CELLS // len(estimator.alphabet) ** 2 if estimator.tabulated else PIECE_PAIRS
    return max(1, min(most, int(budget / max(cost, 1))))


class AlignedRows:
    """A pair is compared on the columns where both have a letter; if `complete`, where all do.

    `codes` are [row, column]. The composition is that of all of them, as in ape.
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
        """The planes suit one instruction set, so another machine must make its own."""
        return AlignedRows, (self.names, self.codes, self.estimator, self.complete)

    def resampled(self, rows: Integers, columns: Integers) -> "AlignedRows":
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
    """The counts that the estimator takes, for pairwise alignments that are laid end to end."""
    alphabet, starts = estimator.alphabet, offsets[:-1]
    top, bottom = alphabet.codes[top], alphabet.codes[bottom]
    if estimator.tabulated:
        lengths = np.diff(offsets)
        return kernels.site_pairs.letter_pairs(top, bottom, starts, starts, lengths, len(alphabet))
    return kernels.site_pairs.changes_in_rows(top, bottom, offsets, alphabet.kind == "DNA")


def summarise(
    estimator: Estimator, top: Bytes, bottom: Bytes, offsets: Integers, cells: Integers
) -> Floats:
    """A few numbers [kind, pair] that are all `AlignedPairs` needs of these alignments.

    `cells` is the product of the lengths of the two sequences that each was made from.
    """
    alphabet = estimator.alphabet
    most = scored_pairs.MOST_DIFFERENCES[alphabet.kind]
    sites, close, scores, _ = scored_pairs.survey(alphabet, top, bottom, offsets, cells, most)
    # A few letters can be no more than alike from end to end.
    chance = (scores == 0) & ~(close & (2 * sites**2 >= cells)) & (sites > 0)
    doubts = np.where(chance, Doubt.CHANCE_ALIGNMENT, Doubt.BIASED_ALIGNMENT * ~close)
    if not estimator.tabulated:
        return np.vstack([count_alignments(estimator, top, bottom, offsets), doubts], dtype=float)
    parts = []
    for part in slices(len(offsets) - 1, pairs_at_once(estimator, 1, PIECE_PAIRS)):
        own = offsets[part.start : part.stop + 1]
        span = slice(own[0], own[-1])
        counts = count_alignments(estimator, top[span], bottom[span], own - own[0])
        parts.append(np.array(estimator(counts, np.zeros(0, np.int64), True)[:3]))
    return np.vstack([np.hstack(parts), doubts])


@dataclass(frozen=True)
class AlignedPairs:
    """`summaries` are those of `summarise`, for every pair in the order of the lower triangle."""

    names: Sequence[str]
    estimator: Estimator
    composition: Integers
    summaries: Floats
    pairs_at_once = PIECE_PAIRS

    def between(self, first: Integers, second: Integers, variances: bool) -> Estimates:
        own = self.summaries[:, pair_index(first, second)]
        if self.estimator.tabulated:
            found = Estimates(own[0], own[1], own[2].astype(np.int64))
        else:
            found = self.estimator(own[:-1], self.composition, variances)
        return found._replace(doubts=own[-1].astype(np.uint8))
