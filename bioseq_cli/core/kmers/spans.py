"""The spans of letters that k-mers are read from: records, sliding windows, and pieces of them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.kmers.kernels.kmers import Scanner
from bioseq_cli.core.runtime.arrays import Bytes, Integers, offsets_of, slices, weighted_slices
from bioseq_cli.core.runtime.shards import Stretch
from bioseq_cli.core.sequences.alphabet import UNKNOWN, Alphabet
from bioseq_cli.core.sequences.records import Sequences

# Letters in one piece of work. Smaller pieces balance the threads, and larger ones spend less time
# in Python and in adding up tables. Chosen ad hoc; benchmarks/count.py times the result.
PIECE = 1 << 20
# Windows that are laid out at once, which only bounds memory.
_WINDOWS = 1 << 16


class Reading(NamedTuple):
    """How k-mers are read off a record.

    `canonical` takes both strands, `circular` joins a record's end to its start, and `skip_masked`
    treats lower case as unknown. Positions have a phase from 0 to period - 1, counted from the
    record's start, and a k-mer's phase is that of its last letter.
    """

    canonical: bool = False
    circular: bool = False
    skip_masked: bool = False
    period: int = 1

    def codes(self, alphabet: Alphabet) -> Bytes:
        """Return the table from each of the 256 bytes to its letter code, or to UNKNOWN."""
        codes = alphabet.codes.copy()
        if self.skip_masked:
            codes[ord("a") : ord("z") + 1] = UNKNOWN
        return codes

    def scanner(self, alphabet: Alphabet, length: int, phase: int) -> Scanner:
        """Return the kernel that reads the k-mers of one length and 0-based phase."""
        codes = self.codes(alphabet)
        return Scanner(codes, len(alphabet), length, self.canonical, self.period, phase)


class Spans(NamedTuple):
    """Ranges of one array of letters. Span i owns the k-mers that end in starts[i]:stops[i].

    Those may begin up to behind[i] letters earlier. The span is in the batch's record records[i],
    where it starts at the 0-based positions[i].
    """

    letters: Bytes
    records: Integers
    starts: Integers
    stops: Integers
    positions: Integers
    left_context: Integers

    @property
    def lengths(self) -> Integers:
        return self.stops - self.starts

    def select(self, chosen: slice | Integers) -> "Spans":
        """Return only the chosen spans, over the same letters."""
        return Spans(self.letters, *(field[chosen] for field in self[1:]))

    def compact(self, longest: int) -> "Spans":
        """Drop the letters that no k-mer of up to `longest` needs, so a cluster is sent less."""
        low = int((self.starts - np.minimum(self.left_context, longest - 1)).min())
        letters = self.letters[low : self.stops.max()]
        return self._replace(letters=letters, starts=self.starts - low, stops=self.stops - low)

    def as_records(self, names: Sequence[str], alphabet: Alphabet) -> Sequences:
        """Return each span as a record of its own, named as the one that it is from."""
        offsets, letters = offsets_of(self.lengths), self.letters[self.starts[0] : self.stops[-1]]
        if (self.starts[1:] != self.stops[:-1]).any():
            shifts = np.repeat(self.starts - offsets[:-1], self.lengths)
            letters = self.letters[np.arange(offsets[-1]) + shifts]
        return Sequences([names[at] for at in self.records.tolist()], letters, offsets, alphabet)

    def owned(self, batch: Sequences, stretch: Stretch) -> slice:
        """Return the slice of the spans whose middle is in this stretch of their batch."""
        return stretch.among(batch.offsets[self.records] + self.positions + self.lengths // 2)

    def clipped(self, batch: Sequences, stretch: Stretch) -> "Spans":
        """Return the spans cut down to the k-mers that end in this stretch of their batch."""
        places = batch.offsets[self.records] + self.positions
        skipped, kept = ((edge - places).clip(0, self.lengths) for edge in stretch)
        starts, stops = self.starts + skipped, self.starts + kept
        positions, behind = self.positions + skipped, self.left_context + skipped
        return Spans(self.letters, self.records, starts, stops, positions, behind)

    def bounds(self, length: int, period: int) -> Integers:
        """Return [span, 3] for the kernels: where to start and stop, and the start's phase."""
        back = np.minimum(self.left_context, length - 1)
        return np.column_stack([self.starts - back, self.stops, (self.positions - back) % period])

    def pieces(self) -> Iterator["Spans"]:
        """Yield the same k-mers in groups of spans, each of at most PIECE letters."""
        parts = -(-self.lengths // PIECE)
        whole = self.select(np.repeat(np.arange(len(parts)), parts))
        skipped = (np.arange(len(whole.starts)) - np.repeat(offsets_of(parts)[:-1], parts)) * PIECE
        starts = whole.starts + skipped
        cut = whole._replace(
            starts=starts,
            stops=np.minimum(starts + PIECE, whole.stops),
            positions=whole.positions + skipped,
            left_context=whole.left_context + skipped,
        )
        return map(cut.select, weighted_slices(cut.lengths, PIECE))


def record_spans(batch: Sequences, longest: int, circular: bool) -> Spans:
    """Return a span for each record. A circle gets its last longest - 1 letters in front of it."""
    records = np.arange(len(batch))
    starts, zeros = batch.offsets[:-1], np.zeros(len(batch), np.int64)
    if not circular or not len(batch.letters):
        return Spans(batch.letters, records, starts, batch.offsets[1:], zeros, zeros)
    wrap = longest - 1
    tails = starts[:, None] + np.arange(-wrap, 0) % np.maximum(batch.lengths, 1)[:, None]
    copied = batch.letters.take(tails.ravel(), mode="clip")
    letters = np.insert(batch.letters, np.repeat(starts, wrap), copied)
    starts = starts + wrap * (records + 1)
    return Spans(letters, records, starts, starts + batch.lengths, zeros, zeros + wrap)


def window_spans(batch: Sequences, width: int, step: int) -> Iterator[Spans]:
    """Yield windows that start every `step` letters. A record's last window may be short."""
    needed = -(-np.maximum(batch.lengths - width, 0) // step) + 1
    offsets = offsets_of(np.minimum(needed, -(-batch.lengths // step)))
    for part in slices(int(offsets[-1]), _WINDOWS):
        numbers = np.arange(part.start, part.stop)
        records = np.searchsorted(offsets, numbers, "right") - 1
        positions = (numbers - offsets[records]) * step
        starts = batch.offsets[records] + positions
        stops = np.minimum(starts + width, batch.offsets[records + 1])
        yield Spans(batch.letters, records, starts, stops, positions, np.zeros_like(starts))


def spans_of(
    batch: Sequences, longest: int, circular: bool, width: int | None, step: int | None
) -> Iterator[Spans]:
    """Yield the windows of a batch if there is a width, and otherwise its records."""
    if width:
        return window_spans(batch, width, step or width)
    return iter([record_spans(batch, longest, circular)])
