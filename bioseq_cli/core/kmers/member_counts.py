"""The counts of chosen words: looked up in a spectrum, or sought in sequences."""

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
    numbers = number(members, len(by_phase[0].alphabet))
    if len(by_phase) == 1:
        return by_phase[0].lookup(numbers)
    counts = np.zeros(len(numbers), np.int64)
    for phase, counted in enumerate(by_phase):
        counts[phases == phase] = counted.lookup(numbers[phases == phase])
    return counts


def _keys(members: Bytes) -> np.ndarray:
    return np.ascontiguousarray(members).view(f"S{members.shape[1]}").ravel()


class MemberCounter:
    """Counts some words of one length, however long, in sequences on their way elsewhere."""

    def __init__(self, members: Bytes, reading: Reading) -> None:
        self._length, self._reading = members.shape[1], reading
        self._keys = np.unique(_keys(members))
        self._kmers = KmerSet(self._keys.view(np.uint8).reshape(-1, self._length))
        self._counts = np.zeros((len(self._keys), reading.period), np.int64)

    def add(self, batch: Sequences) -> None:
        reading = self._reading
        for piece in record_spans(batch, self._length, reading.circular).pieces():
            bounds = piece.bounds(self._length, reading.period)
            start = bounds[0, 0]
            bounds[:, :2] -= start
            codes = reading.codes(batch.alphabet).take(piece.letters[start : piece.stops[-1]])
            self._kmers.count(codes, bounds, self._counts)

    def counts_of(self, members: Bytes, phases: Integers) -> Integers:
        return self._counts[np.searchsorted(self._keys, _keys(members)), phases]


def search(
    batches: Sequence[Sequences], reading: Reading, members: Bytes, phases: Integers
) -> Integers:
    counter = MemberCounter(members, reading)
    for batch in batches:
        counter.add(batch)
    return counter.counts_of(members, phases)


def watched(
    batches: Iterable[Sequences], watchers: Sequence[Callable[[Sequences], None]]
) -> Iterator[Sequences]:
    for batch in batches:
        for watch in watchers:
            watch(batch)
        yield batch
