"""The moments of word counts in many stretches, under a chain estimated from them.

Each step of a word is estimated from the counts at its own offset within the places where a whole
word fits. That is the maximum likelihood fit of a chain to the table of words, and it holds however
the stretches begin and however short they are. What is left of a word's count is then uncorrelated
with any step, so only places that share more than a step covary. The variance is that of Prum,
Rodolphe and de Turckheim (1995), with the terms of each shift weighted by the number of such pairs.
"""

from collections.abc import Callable, Sequence

import numpy as np

from bioseq_cli.core.kmers.counts import KmerCounts
from bioseq_cli.core.kmers.kernels.kmers import number
from bioseq_cli.core.runtime.arrays import Bytes, Codes, Floats, Integers
from bioseq_cli.core.word_stats.extent import Places
from bioseq_cli.core.word_stats.kernels.word_moments import Table
from bioseq_cli.core.word_stats.nulls import NullModel, require_numbers
from bioseq_cli.core.word_stats.offset_counts import OffsetCounts


def _parts(members: Bytes, length: int, base: int) -> Codes:
    """Return the numbers of the distinct words of this length inside some longer ones."""
    starts = range(members.shape[1] - length + 1)
    return np.unique(
        np.hstack([np.unique(number(members[:, s : s + length], base)) for s in starts])
    )


class _Columns:
    """Builds the kernel's table of counts by offset, for the words inside `members` or for all."""

    def __init__(
        self, members: Bytes | None, length: int, base: int, period: int, columns: int
    ) -> None:
        self._space: int = base**length
        require_numbers(self._space, period)
        self._words = None if members is None else _parts(members, length, base)
        rows = self._space if self._words is None else len(self._words)
        self._values = np.zeros((period, rows, columns))

    def fill(self, column: int, by_phase: Sequence[KmerCounts]) -> None:
        for values, counts in zip(self._values, by_phase, strict=True):
            if self._words is None:
                values[counts.kmers, column] = counts.counts
            else:
                values[:, column] = counts.lookup(self._words)

    def table(self) -> Table:
        words, (period, _, columns) = self._words, self._values.shape
        if words is not None:
            words = np.concatenate([words + np.uint64(p * self._space) for p in range(period)])
        return Table(words, self._values.ravel(), columns)


class FragmentNull(NullModel):
    """A chain fitted to many stretches, for the words of `length` letters: `members`, or all.

    The means of longer words, made of overlapping members, are exact if `longer` gives a null for
    them. Otherwise they assume that any place is as likely as another to have room.
    """

    ends_matter = True

    def __init__(
        self,
        counts: OffsetCounts,
        extent: Places,
        base: int,
        order: int,
        length: int,
        members: Bytes | None = None,
        longer: Callable[[Bytes], NullModel] | None = None,
    ) -> None:
        period, columns = len(extent.places(length)), length - order
        steps, contexts = (_Columns(members, n, base, period, columns) for n in (order + 1, order))
        for offset, by_phase in enumerate(counts):
            steps.fill(offset, by_phase)
            contexts.fill(offset, [each.prefixes(order) for each in by_phase])
        super().__init__(steps.table(), contexts.table(), base, order, period)
        self._extent, self._length, self._longer = extent, length, longer
        self._room_for_pairs = np.array([self._fraction_with_room(at) for at in range(columns)])

    def _fraction_with_room(self, shift: int) -> Floats:
        """Return the fraction of each phase's places with room for `shift` more letters."""
        longer = np.roll(self._extent.places(self._length + shift), -shift)
        return np.minimum(longer / np.maximum(self._extent.places(self._length), 1), 1)

    def room(self, length: int) -> float:
        return float(self._extent.places(length).sum())

    def expected(self, members: Bytes, phases: Integers) -> Floats:
        shift = members.shape[1] - self._length
        if not shift:
            return super().expected(members, phases)
        if self._longer:
            return self._longer(members).expected(members, phases)
        fractions = self._fraction_with_room(shift)[(phases - shift) % self.period]
        return np.asarray(super().expected(members, phases) * fractions)
