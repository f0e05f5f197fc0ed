"""The one word counter: pooled counts of several lengths, in one pass over the sequences."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from bioseq_cli.core.alphabet import Alphabet
from bioseq_cli.core.errors import UsageError
from bioseq_cli.core.job import Job
from bioseq_cli.core.resources import require_memory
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
    """A tally for each word length and 0-based phase."""

    def __init__(
        self, job: Job, alphabet: Alphabet, lengths: Sequence[int], reading: Reading
    ) -> None:
        self.longest = max(lengths, default=1)
        require_countable(alphabet, self.longest)
        tables = sum(min(len(alphabet) ** length, DENSE_WORDS) for length in lengths)
        require_memory(8 * tables * reading.period, "counting these words", "try a smaller -k")
        self.job, self.alphabet, self.reading = job, alphabet, reading
        self.tallies = {
            (length, phase): Tally(alphabet, length)
            for length in lengths
            for phase in range(reading.period)
        }

    def add_sequences(self, batches: Iterable[Sequences]) -> None:
        self.add_spans(record_spans(b, self.longest, self.reading.circular) for b in batches)

    def add_spans(self, spans: Iterable[Spans]) -> None:
        work = partial(_harvest, self.alphabet, self.reading)
        for key, found in self.job.map(work, self._work(spans)):
            self.tallies[key].add(found)
            self.economise()

    def _work(self, all_spans: Iterable[Spans]) -> Iterator[tuple[Spans, int, int, range]]:
        for spans in all_spans:
            for piece in spans.pieces():
                for length, phase in self.tallies:
                    yield piece, length, phase, range(BUCKETS)

    def economise(self) -> None:
        """Add up the loose words if they have grown large."""
        loose = sum(tally.loose_bytes for tally in self.tallies.values())
        if loose > LOOSE_BYTES:
            require_memory(3 * loose, "counting these words", "try a smaller -k")
            for tally in self.tallies.values():
                tally.settle(self.job)

    def spectrum(self) -> Spectrum:
        spectrum: Spectrum = {}
        for (length, _), tally in self.tallies.items():
            spectrum.setdefault(length, []).append(tally.whole(self.job))
        return spectrum
