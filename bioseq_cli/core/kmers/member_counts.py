"""The counts of chosen k-mers, such as the members of word families.

They are looked up in a full count, or sought in the sequences with a rolling hash, in time linear
in the letters. Members are an array [member, position] of letter codes, of any length.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from bioseq_cli.core.kmers.counts import KmerCounts
from bioseq_cli.core.kmers.kernels.kmer_set import KmerSet
from bioseq_cli.core.kmers.kernels.kmers import number
from bioseq_cli.core.kmers.spans import Reading, record_spans
from bioseq_cli.core.runtime.arrays import Bytes, Integers
from bioseq_cli.core.sequences.records import Sequences

# From rows of letter codes and the phases of their last letters, to their counts.
CountsOf: TypeAlias = Callable[[Bytes, Integers], Integers]


def look_up(by_phase: Sequence[KmerCounts], members: Bytes, phases: Integers) -> Integers:
    """Return the count of each member in its own 0-based phase, from the counts of all k-mers."""
    numbers = number(members, len(by_phase[0].alphabet))
    if len(by_phase) == 1:
        return by_phase[0].lookup(numbers)
    counts = np.zeros(len(numbers), np.int64)
    for phase, counted in enumerate(by_phase):
        counts[phases == phase] = counted.lookup(numbers[phases == phase])
    return counts


def _keys(members: Bytes) -> np.ndarray:
    """Return each row as one string of bytes, so that numpy can sort and search the rows."""
    return np.ascontiguousarray(members).view(f"S{members.shape[1]}").ravel()


class MemberCounter:
    """Counts chosen k-mers of one length, however long, in the batches that it is shown."""

    def __init__(self, members: Bytes, reading: Reading) -> None:
        self._length, self._reading = members.shape[1], reading
        self._keys = np.unique(_keys(members))
        self._kmers = KmerSet(self._keys.view(np.uint8).reshape(-1, self._length))
        self._counts = np.zeros((len(self._keys), reading.period), np.int64)

    def add(self, batch: Sequences) -> None:
        """Count the occurrences in one more batch."""
        reading = self._reading
        for piece in record_spans(batch, self._length, reading.circular).pieces():
            bounds = piece.bounds(self._length, reading.period)
            start = bounds[0, 0]
            bounds[:, :2] -= start
            codes = reading.codes(batch.alphabet).take(piece.letters[start : piece.stops[-1]])
            self._kmers.count(codes, bounds, self._counts)

    def counts_of(self, members: Bytes, phases: Integers) -> Integers:
        """Return the count so far of each member, which must be a chosen one, in its phase."""
        return self._counts[np.searchsorted(self._keys, _keys(members)), phases]


def search(
    batches: Sequence[Sequences], reading: Reading, members: Bytes, phases: Integers
) -> Integers:
    """Return the count of each member in its phase, by one pass over sequences in memory."""
    counter = MemberCounter(members, reading)
    for batch in batches:
        counter.add(batch)
    return counter.counts_of(members, phases)


def watched(
    batches: Iterable[Sequences], watchers: Sequence[Callable[[Sequences], None]]
) -> Iterator[Sequences]:
    """Pass the batches on, showing each to the watchers first, so that one pass serves them all."""
    for batch in batches:
        for watch in watchers:
            watch(batch)
        yield batch
