"""The one word counter: pooled counts of several lengths, in one pass over the sequences."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial

from bioseq_cli.core.alphabet import Alphabet
from bioseq_cli.core.errors import DataError, UsageError
from bioseq_cli.core.job import Job
from bioseq_cli.core.resources import available_memory, require_memory, size_text
from bioseq_cli.core.sequences import Sequences
from bioseq_cli.core.words.counts import Spectrum
from bioseq_cli.core.words.spans import Reading, Spans, record_spans
from bioseq_cli.core.words.tally import BUCKETS, DENSE_WORDS, Harvest, Tally, harvest

# Words may lie unsorted up to this size. Adding them up earlier costs time and saves little.
LOOSE_BYTES = 512 << 20


def require_countable(alphabet: Alphabet, length: int) -> None:
    if length > alphabet.longest_word:
        raise UsageError(
            f"words of {length} letters are too long to count: the limit for {alphabet} is "
            f"{alphabet.longest_word}"
        )


def _harvest(
    alphabet: Alphabet, reading: Reading, work: tuple[Spans, int, int, range]
) -> tuple[tuple[int, int], Harvest]:
    spans, length, phase, buckets = work
    scanner = reading.scanner(alphabet, length, phase)
    bounds = spans.bounds(length, reading.period)
    return (length, phase), harvest(
        scanner, len(alphabet) ** length, buckets, spans.letters, bounds
    )


class Counter:
    """A tally for each word length and 0-based phase.

    With `may_shed`, it meets a lack of memory by dropping its last tallies and buckets.
    """

    def __init__(
        self,
        job: Job,
        alphabet: Alphabet,
        lengths: Sequence[int],
        reading: Reading,
        may_shed: bool = False,
    ) -> None:
        self.longest = max(lengths, default=1)
        require_countable(alphabet, self.longest)
        tables = sum(min(len(alphabet) ** length, DENSE_WORDS) for length in lengths)
        require_memory(8 * tables * reading.period, "counting these words", "try a smaller -k")
        self.job, self.alphabet, self.reading, self._may_shed = job, alphabet, reading, may_shed
        self.tallies = {
            (length, phase): Tally(alphabet, length)
            for length in lengths
            for phase in range(reading.period)
        }
        self.complete = True

    @cached_property
    def _memory(self) -> int:
        return available_memory()

    def add_sequences(self, batches: Iterable[Sequences]) -> None:
        self.add_spans(record_spans(b, self.longest, self.reading.circular) for b in batches)

    def add_spans(self, spans: Iterable[Spans]) -> None:
        work = partial(_harvest, self.alphabet, self.reading)
        for key, found in self.job.map(work, self._work(spans)):
            if key in self.tallies:
                self.tallies[key].add(found)
                self.economise()

    def _work(self, all_spans: Iterable[Spans]) -> Iterator[tuple[Spans, int, int, range]]:
        for spans in all_spans:
            for piece in spans.pieces():
                for (length, phase), tally in list(self.tallies.items()):
                    yield piece, length, phase, tally.buckets

    def _settled(self) -> int:
        return sum(tally.settled_bytes for tally in self.tallies.values())

    def economise(self) -> None:
        """Add up the loose words if they have grown large, and make room if that is not enough."""
        loose = sum(tally.loose_bytes for tally in self.tallies.values())
        # Adding up may hold the loose words three times over.
        if not loose or loose < min(max(LOOSE_BYTES, self._settled() // 2), self._memory // 10):
            return
        for tally in self.tallies.values():
            tally.settle(self.job)
        room = self._memory // 3
        while self._may_shed and (excess := self._settled() - room) > 0:
            self.complete = False
            key, last = next(reversed(self.tallies.items()))
            if last.settled_bytes > excess or len(self.tallies) == 1:
                last.shed(last.settled_bytes - excess)
            if self._settled() <= room or len(self.tallies) == 1:
                break
            del self.tallies[key]
        if self._settled() > room:
            raise DataError(
                f"the distinct words outgrow this job's {size_text(self._memory)} of memory; "
                "use a smaller -k, or ask for more"
            )

    def spectrum(self) -> Spectrum:
        spectrum: Spectrum = {}
        for (length, _), tally in self.tallies.items():
            spectrum.setdefault(length, []).append(tally.whole(self.job))
        return spectrum


def count_in_passes(
    job: Job,
    alphabet: Alphabet,
    lengths: Sequence[int],
    reading: Reading,
    read: Callable[[], Iterable[Sequences]],
    require_another_pass: Callable[[], None],
) -> Iterator[tuple[tuple[int, int], Tally]]:
    """Yield tallies in order, each by length and phase. One may come in several parts.

    A pass keeps as many of the words as fit in memory, and the next reads the input again for the
    rest. `require_another_pass` raises if that will not be possible.
    """

    def watched(counter: Counter) -> Iterator[Sequences]:
        for batch in read():
            yield batch
            if not counter.complete:
                require_another_pass()

    last_key, next_bucket = (0, 0), BUCKETS
    while True:
        counter = Counter(job, alphabet, [n for n in lengths if n >= last_key[0]], reading, True)
        counter.tallies = {key: t for key, t in counter.tallies.items() if key > last_key}
        if next_bucket < BUCKETS:
            rest = Tally(alphabet, last_key[0], next_bucket)
            counter.tallies = {last_key: rest, **counter.tallies}
        counter.add_sequences(watched(counter))
        if not counter.complete:
            require_another_pass()
            if last_key == (0, 0):
                job.note("the distinct words outgrow memory, so they are counted in several passes")
        for last_key in list(counter.tallies):
            next_bucket = counter.tallies[last_key].buckets.stop
            yield last_key, counter.tallies.pop(last_key)
        if counter.complete:
            return
