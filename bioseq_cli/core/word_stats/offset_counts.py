"""The counts of a chain's steps at each offset within the places of a longer word.

Near its ends a stretch has steps that no whole word covers, so these differ from offset to offset.
They are the margins of the table of the longer words, but can be had without that table.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from bioseq_cli.core.kmers.counts import KmerCounts, joined
from bioseq_cli.core.kmers.kernels.kmers import count_runs, number
from bioseq_cli.core.kmers.spans import Reading
from bioseq_cli.core.runtime.arrays import Bytes, Flags, Integers, slices
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.word_stats.extent import Stretches

# For each offset in turn, the counts by the phase of the step's last letter.
OffsetCounts: TypeAlias = Iterable[Sequence[KmerCounts]]

# The ends of this many stretches are added up at a time. More would take memory, and fewer would
# take time. Chosen ad hoc.
_HELD_ENDS = 1 << 15


def shortened(longer: OffsetCounts, length: int) -> Iterator[Sequence[KmerCounts]]:
    """Yield the offset counts of `length`-letter steps, from those of longer steps or words."""

    def inner(by_phase: Sequence[KmerCounts], offset: int) -> list[KmerCounts]:
        after, period = by_phase[0].length - offset - length, len(by_phase)
        return [by_phase[(p + after) % period].at_offset(offset, length) for p in range(period)]

    for by_phase in longer:
        yield inner(by_phase, 0)
    for offset in range(1, by_phase[0].length - length + 1):
        yield inner(by_phase, offset)


class StretchEnds:
    """Counts the steps of `step` letters near the ends of stretches, for words of `length`."""

    def __init__(self, alphabet: Alphabet, reading: Reading, length: int, step: int) -> None:
        self._base, self._codes = len(alphabet), reading.codes(alphabet)
        self._length, self.step, self._period = length, step, reading.period
        # What each offset's counts add to those of the offset before; the first's, to all steps.
        none = joined(alphabet, step, [])
        self._changes = [[none] * reading.period for _ in range(length - step + 1)]
        self._held: list[tuple[Integers, Bytes, Integers, Bytes, Integers]] = []
        self._rows = 0

    def add(self, found: Stretches) -> None:
        """Take in the first and last letters of these stretches."""
        found, width = found.select(~found.closed & (found.lengths >= self.step)), self._length - 1
        for part in map(found.select, slices(len(found.lengths), _HELD_ENDS)):
            heads, tails = part.letters(0, width), part.letters(part.lengths - width, width)
            self._held.append((part.lengths, *heads, *tails))
            self._rows += len(part.lengths)
            if self._rows >= _HELD_ENDS:
                self._add_up()

    def _add_up(self) -> None:
        """Turn the ends that are held into changes of the counts from each offset to the next."""
        if not self._held:
            return
        lengths, *ends = map(np.concatenate, zip(*self._held, strict=True))
        heads, tails, whole = ends[:2], ends[2:], lengths >= self._length
        self._held, self._rows = [], 0

        def count(change: int, end: list[np.ndarray], rows: Flags, at: int, sign: int) -> None:
            words = number(self._codes[end[0][rows, at : at + self.step]], self._base)
            phases, counts = end[1][rows, at + self.step - 1] % self._period, self._changes[change]
            for phase in np.flatnonzero(np.bincount(phases)).tolist():
                own, times = count_runs(np.sort(words[phases == phase]))
                counts[phase] = counts[phase].plus(own, sign * times)

        for at in range(self._length - self.step):
            count(0, tails, lengths >= self._length - 1 - at, at, -1)
            count(at + 1, tails, whole, at, 1)
            count(at + 1, heads, whole, at, -1)

    def offset_counts(self, steps: Sequence[KmerCounts]) -> Iterator[Sequence[KmerCounts]]:
        """Yield the counts at each offset in turn, given those of all the steps, by phase."""
        self._add_up()
        for changes in self._changes:
            steps = [a.plus(b.kmers, b.counts) for a, b in zip(steps, changes, strict=True)]
            yield steps
