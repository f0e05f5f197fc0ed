"""Distances from aligned rows, from sequences that need aligning, and from pairwise alignments."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bioseq_cli.core import kernels
from bioseq_cli.core.align.pairs import PIECE_CELLS
from bioseq_cli.core.align.pairwise import Request, pair_aligner
from bioseq_cli.core.align.scoring import Mode, Scoring
from bioseq_cli.core.alphabet import UNKNOWN
from bioseq_cli.core.arrays import Bytes, Integers, slices
from bioseq_cli.core.errors import DataError
from bioseq_cli.core.evolution.estimators import Estimator
from bioseq_cli.core.evolution.matrix import PIECE_PAIRS, Estimates, pair_index
from bioseq_cli.core.sequences import Sequences

_TABLE_CELLS = 1 << 17


def _pairs_at_once(estimator: Estimator, cost: float, budget: int) -> int:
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
        self.pairs_at_once = _pairs_at_once(estimator, codes.shape[1], 1 << 29)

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


class UnalignedRows:
    """Each pair is aligned globally, and compared on that alignment."""

    def __init__(self, sequences: Sequences, scoring: Scoring, estimator: Estimator) -> None:
        self.names, self.lengths, self._estimator = sequences.names, sequences.lengths, estimator
        self._composition = sequences.composition()
        self._align = pair_aligner(sequences, Request(scoring, Mode.GLOBAL))
        cells = max(float(sequences.lengths.mean()) ** 2, 1 << 16)
        self.pairs_at_once = min(_pairs_at_once(estimator, cells, PIECE_CELLS), PIECE_PAIRS)

    def between(self, first: Integers, second: Integers, variances: bool) -> Estimates:
        rows = self._align(first, second)
        counts = count_alignments(self._estimator, rows.query_rows, rows.target_rows, rows.columns)
        return self._estimator(counts, self._composition, variances)


def summarise(estimator: Estimator, top: Bytes, bottom: Bytes, offsets: Integers) -> np.ndarray:
    """A few numbers [kind, pair] that are all `AlignedPairs` needs of these alignments."""
    if not estimator.tabulated:
        return count_alignments(estimator, top, bottom, offsets)
    parts = []
    for part in slices(len(offsets) - 1, _pairs_at_once(estimator, 1, PIECE_PAIRS)):
        own = offsets[part.start : part.stop + 1]
        span = slice(own[0], own[-1])
        counts = count_alignments(estimator, top[span], bottom[span], own - own[0])
        parts.append(np.array(estimator(counts, np.zeros(0, np.int64), True)))
    return np.hstack(parts)


@dataclass(frozen=True)
class AlignedPairs:
    """`summaries` are those of `summarise`, for every pair in the order of the lower triangle."""

    names: Sequence[str]
    estimator: Estimator
    composition: Integers
    summaries: np.ndarray
    pairs_at_once = PIECE_PAIRS

    def between(self, first: Integers, second: Integers, variances: bool) -> Estimates:
        own = self.summaries[:, pair_index(first, second)]
        if self.estimator.tabulated:
            return Estimates(own[0], own[1], own[2].astype(np.int64))
        return self.estimator(own, self.composition, variances)
