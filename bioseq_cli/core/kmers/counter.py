"""The one k-mer counter: exact, pooled counts of several lengths, in one pass over the sequences.

Time is linear in the letters for each length and phase. Memory follows the distinct k-mers, and
`count_in_passes` bounds it by reading the input again for each range of k-mers that fits.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from bioseq_cli.core.kmers.counts import Spectrum
from bioseq_cli.core.kmers.spans import Reading, Spans, record_spans
from bioseq_cli.core.kmers.tally import (
    BUCKETS,
    DENSE_KMERS,
    PieceCounts,
    Tally,
    TallyKey,
    count_piece,
)
from bioseq_cli.core.runtime.arrays import weighted_slices
from bioseq_cli.core.runtime.errors import DataError, UsageError
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import available_memory, require_memory, size_text
from bioseq_cli.core.runtime.shards import EVERY_LETTER, Stretch
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.sequences.records import Sequences

# K-mers may lie unsorted up to this size. Adding them up earlier costs time and saves little
# memory. Chosen ad hoc; benchmarks/count.py measures the time and the peak memory that result.
UNSORTED_BYTES = 512 << 20


def require_countable(alphabet: Alphabet, length: int) -> None:
    """Raise UsageError unless a k-mer of this length can be numbered in 64 bits."""
    if length > alphabet.longest_word:
        raise UsageError(
            f"k-mers of {length} letters are too long to count: the limit for {alphabet} is "
            f"{alphabet.longest_word}"
        )


# A k-mer length, a phase, and the buckets to keep.
_Kind = tuple[int, int, range]


def _count_piece(
    alphabet: Alphabet, reading: Reading, work: tuple[Spans, list[_Kind]]
) -> dict[TallyKey, PieceCounts]:
    """Count each kind of k-mer in one piece of work, on a thread or on a cluster's worker."""
    (spans, kinds), found = work, {}
    for length, phase, buckets in kinds:
        scanner = reading.scanner(alphabet, length, phase)
        bounds, space = spans.bounds(length, reading.period), len(alphabet) ** length
        found[length, phase] = count_piece(scanner, space, buckets, spans.letters, bounds)
    return found


class KmerCounter:
    """Counts k-mers into `tallies`, which has one for each length and 0-based phase.

    If the k-mers outgrow memory it raises DataError. With `may_drop` it drops its last tallies and
    buckets instead, and is then no longer `complete`.
    """

    def __init__(
        self,
        job: Job,
        alphabet: Alphabet,
        lengths: Sequence[int],
        reading: Reading,
        may_drop: bool = False,
    ) -> None:
        self.longest = max(lengths, default=1)
        require_countable(alphabet, self.longest)
        tables = sum(min(len(alphabet) ** length, DENSE_KMERS) for length in lengths)
        require_memory(8 * tables * reading.period, "counting these k-mers", "try a smaller -k")
        self.job, self.alphabet, self.reading, self._may_drop = job, alphabet, reading, may_drop
        self.tallies = {
            (length, phase): Tally(alphabet, length)
            for length in lengths
            for phase in range(reading.period)
        }
        self.complete = True

    @cached_property
    def _memory(self) -> int:
        return available_memory()

    def add_sequences(self, batches: Iterable[Sequences], own: Stretch = EVERY_LETTER) -> None:
        """Count the k-mers that end in the shard's `own` stretch of the letters."""
        self.add_spans(
            record_spans(batch, self.longest, self.reading.circular).clipped(batch, stretch)
            for batch, stretch in own.within(batches)
        )

    def add_spans(self, spans: Iterable[Spans]) -> None:
        """Count the k-mers that end in these spans, on all the job's threads or workers."""
        work = partial(_count_piece, self.alphabet, self.reading)
        for by_key in self.job.spread(work, self._work(spans)):
            for key, found in by_key.items():
                if key in self.tallies:
                    self.tallies[key].add(found)
                    self.limit_memory()

    def _work(self, all_spans: Iterable[Spans]) -> Iterator[tuple[Spans, list[_Kind]]]:
        """Yield pieces of work. Short k-mers go together, so the letters travel once for all."""
        for spans in all_spans:
            for piece in spans.pieces():
                kinds = [(*key, tally.buckets) for key, tally in self.tallies.items()]
                sizes = [min(tally.space, DENSE_KMERS) for tally in self.tallies.values()]
                for part in weighted_slices(np.array(sizes), DENSE_KMERS):
                    yield piece.compact(self.longest), kinds[part]

    def _sorted_bytes(self) -> int:
        return sum(tally.sorted_bytes for tally in self.tallies.values())

    def limit_memory(self) -> None:
        """Add up the unsorted k-mers if they have grown large, and make room if need be."""
        unsorted = sum(tally.unsorted_bytes for tally in self.tallies.values())
        # Adding up may hold the unsorted k-mers three times over.
        allowed = max(UNSORTED_BYTES, self._sorted_bytes() // 2)
        if not unsorted or unsorted < min(allowed, self._memory // 10):
            return
        for tally in self.tallies.values():
            tally.consolidate(self.job)
        room = self._memory // 3
        while self._may_drop and (excess := self._sorted_bytes() - room) > 0:
            self.complete = False
            key, last = next(reversed(self.tallies.items()))
            if last.sorted_bytes > excess or len(self.tallies) == 1:
                last.drop_last_buckets(last.sorted_bytes - excess)
            if self._sorted_bytes() <= room or len(self.tallies) == 1:
                break
            del self.tallies[key]
        if self._sorted_bytes() > room:
            raise DataError(
                f"the distinct k-mers outgrow this job's {size_text(self._memory)} of memory; "
                "use a smaller -k, or ask for more"
            )

    def spectrum(self) -> Spectrum:
        """Return all the counts, by length and phase. This empties the tallies."""
        spectrum: Spectrum = {}
        for (length, _), tally in self.tallies.items():
            spectrum.setdefault(length, []).append(tally.counts(self.job))
        return spectrum


def count_in_passes(
    job: Job,
    alphabet: Alphabet,
    lengths: Sequence[int],
    reading: Reading,
    passes: Iterator[Iterable[Sequences]],
    require_another_pass: Callable[[], None],
    own: Stretch,
) -> Iterator[tuple[TallyKey, Tally]]:
    """Yield the tallies in order of length and phase. One may come in several parts.

    A pass keeps as many of the k-mers as fit in memory, and the next of `passes` reads the input
    again for the rest. `require_another_pass` raises if that will not be possible.
    """

    def watched(counter: KmerCounter) -> Iterator[Sequences]:
        for batch in next(passes):
            yield batch
            if not counter.complete:
                require_another_pass()

    last_key, next_bucket = (0, 0), BUCKETS
    while True:
        counter = KmerCounter(
            job, alphabet, [n for n in lengths if n >= last_key[0]], reading, True
        )
        counter.tallies = {key: t for key, t in counter.tallies.items() if key > last_key}
        if next_bucket < BUCKETS:
            rest = Tally(alphabet, last_key[0], next_bucket)
            counter.tallies = {last_key: rest, **counter.tallies}
        counter.add_sequences(watched(counter), own)
        if not counter.complete:
            require_another_pass()
            if last_key == (0, 0):
                job.note("the distinct k-mers outgrow memory, so are counted in several passes")
        for last_key in list(counter.tallies):
            next_bucket = counter.tallies[last_key].buckets.stop
            yield last_key, counter.tallies.pop(last_key)
        if counter.complete:
            return
