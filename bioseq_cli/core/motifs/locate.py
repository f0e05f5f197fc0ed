"""Finds every match of a pattern, in time linear in the text and polynomial in the pattern.

The search is bit-parallel, like Shift-And with mismatches, but over the text: a set of positions is
one large integer, so a letter of the pattern is a shift and a mask for a whole piece at once.
Nothing backtracks. Bit i is the place just before letter i.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.kmers.spans import Reading
from bioseq_cli.core.motifs.patterns import Element, Pattern
from bioseq_cli.core.runtime.arrays import Bytes, Integers, offsets_of
from bioseq_cli.core.runtime.errors import UsageError, shown
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.shards import EVERY_LETTER, Stretch
from bioseq_cli.core.sequences.alphabet import reverse_complement
from bioseq_cli.core.sequences.records import Sequences

# Letters in one piece of work. Larger integers spend less time in Python, and smaller ones stay in
# cache. Chosen ad hoc.
PIECE = 1 << 18
_EDGE = frozenset([0])  # the byte that stands between records
_LETTER = frozenset(range(33, 127))

# From a set of bytes to the places in the text that are followed by one of them.
Bits = Callable[[frozenset[int]], int]


class Matches(NamedTuple):
    """Matches in order of record, start, end, pattern and strand. Spans are 0-based, half-open.

    Match i reads letters[offsets[i]:offsets[i + 1]] on its own strand. `lasts` are the places of
    the last letters, which in a circular record may be before the starts.
    """

    names: Sequence[str]
    records: Integers
    starts: Integers
    stops: Integers
    lasts: Integers
    patterns: Integers
    reverse: Integers
    letters: Bytes
    offsets: Integers


class _Piece(NamedTuple):
    """Matches start at places 1 to `owned`. Record i begins at origins[i], and has lengths[i]."""

    names: Sequence[str]
    text: Bytes
    origins: Integers
    lengths: Integers
    owned: int


def _reachable(elements: Iterable[Element], reach: list[int], bits: Bits, forward: bool) -> int:
    """Return the places that the elements lead to, from reach[k] with at most k mismatches."""

    def moved(places: int, mask: int) -> int:
        return (places & mask) << 1 if forward else (places >> 1) & mask

    letter, edges = bits(_LETTER), bits(_EDGE)
    for element in elements:
        accepted, skipped = bits(element.accepted), reach
        for repeat in range(element.most):
            wrong = [0, *(moved(places, letter) for places in reach[:-1])]
            after = [
                moved(places, accepted) | other for places, other in zip(reach, wrong, strict=True)
            ]
            if repeat >= element.least:
                after = [new | old for new, old in zip(after, reach, strict=True)]
            if after == reach:
                break
            reach = after
        if element.or_edge:
            reach = [
                new | old & (edges | edges << 1) for new, old in zip(reach, skipped, strict=True)
            ]
    return reach[-1]


def _places(bits: int) -> Integers:
    """Return the indices of the set bits, in rising order."""
    packed = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little").view(bool))


class _Text:
    """Some text with the places of each kind of letter, each worked out once."""

    def __init__(self, text: Bytes) -> None:
        self._text = text.tobytes()
        self._packed: dict[frozenset[int], bytes] = {}

    def bits(self, start: int, stop: int, accepted: frozenset[int]) -> int:
        """Return a bit for each letter from `start` to at least `stop`: whether it is accepted."""
        if accepted not in self._packed:
            marks = self._text.translate(bytes(byte in accepted for byte in range(256)))
            packed = np.packbits(np.frombuffer(marks, np.uint8), bitorder="little")
            self._packed[accepted] = packed.tobytes()
        covering = self._packed[accepted][start // 8 : stop // 8 + 1]
        return int.from_bytes(covering, "little") >> start % 8


def _spans(text: _Text, size: int, owned: int, pattern: Pattern, mismatches: int) -> Integers:
    """Return the start and stop of each match that starts at places 1 to `owned`.

    One backward pass finds all the starts. A pattern of varying length then runs forward from each.
    """
    bits = partial(text.bits, 0, size)
    ends = bits(_EDGE) if pattern.at_end else (2 << size) - 1
    found = _reachable(reversed(pattern.elements), [ends] * (mismatches + 1), bits, forward=False)
    found &= bits(_EDGE) << 1 if pattern.at_start else -1
    starts, longest = _places(found & (2 << owned) - 2), pattern.longest
    if pattern.shortest == longest:
        return np.column_stack([starts, starts + longest])
    spans = []
    for start in starts.tolist():
        bits = partial(text.bits, start - 1, start + longest)
        stops = _reachable(pattern.elements, [2] * (mismatches + 1), bits, forward=True)
        stops &= bits(_EDGE) if pattern.at_end else -1
        while stops:
            spans.append((start, start + stops.bit_length() - 2))
            stops ^= 1 << stops.bit_length() - 1
    return np.array(spans, np.int64).reshape(-1, 2)


def _search(
    patterns: Sequence[Pattern], reading: Reading, mismatches: int, piece: _Piece
) -> Matches:
    """Return the matches of all the patterns in one piece, with the letters that they match."""
    letters = piece.text
    if reading.skip_masked:
        letters = np.where((letters >= ord("a")) & (letters <= ord("z")), np.uint8(1), letters)
    text, found = _Text(letters), []
    for number, pattern in enumerate(patterns):
        for reverse in range(1 + reading.canonical):
            sought = pattern.reverse_complement() if reverse else pattern
            spans = _spans(text, len(letters), piece.owned, sought, mismatches)
            found.append(np.column_stack([spans, np.tile([number, reverse], (len(spans), 1))]))
    rows = np.concatenate(found)
    rows = rows[np.lexsort(rows.T[::-1])]
    records = np.searchsorted(piece.origins, rows[:, 0], "right") - 1
    starts, sizes = rows[:, 0] - piece.origins[records], rows[:, 1] - rows[:, 0]
    # A circular record's copied beginning holds no start, and no match goes round twice.
    kept = (starts < piece.lengths[records]) & (sizes <= piece.lengths[records])
    records, starts, sizes = records[kept], starts[kept], sizes[kept]
    text_starts, text_stops, numbers, strands = rows[kept].T

    offsets, reverse_letter = offsets_of(sizes), np.repeat(strands == 1, sizes)
    steps = np.arange(offsets[-1]) - np.repeat(offsets[:-1], sizes)
    origins = np.repeat(np.where(strands, text_stops - 1, text_starts), sizes)
    matched = piece.text[origins + np.where(reverse_letter, -steps, steps)]
    complements = np.frombuffer(reverse_complement(bytes(range(255, -1, -1))), np.uint8)
    matched = np.where(reverse_letter, complements[matched], matched)
    stops = starts + sizes
    lasts = (stops - 1) % piece.lengths[records]
    return Matches(piece.names, records, starts, stops, lasts, numbers, strands, matched, offsets)


def _pieces(batch: Sequences, stretch: Stretch, longest: int, circular: bool) -> Iterator[_Piece]:
    """Lay the records out with a 0 on each side, and if circular with their first letters again."""
    wrap = longest - 1 if circular else 0
    parts: list[bytes | memoryview] = [b"\0"]
    for record in range(len(batch)):
        parts += [batch[record].data, batch[record][:wrap].data, b"\0"]
    text = np.frombuffer(b"".join(parts), np.uint8)
    origins = offsets_of(batch.lengths + np.minimum(batch.lengths, wrap) + 1)[:-1] + 1

    def place(letter: int) -> int:
        if not 0 < letter < len(batch.letters):
            return 1 if letter <= 0 else len(text)
        record = batch.offsets.searchsorted(letter, "right") - 1
        return int(origins[record] + letter - batch.offsets[record])

    low, high = map(place, stretch)
    for start in range(low, high, PIECE):
        stop = min(start + PIECE, high)
        first, last = origins.searchsorted([start, stop - 1], "right").tolist()
        own, letters = slice(first - 1, last), text[start - 1 : stop + longest]
        yield _Piece(
            batch.names[own], letters, origins[own] - (start - 1), batch.lengths[own], stop - start
        )


def find_matches(
    job: Job,
    batches: Iterable[Sequences],
    patterns: Sequence[Pattern],
    reading: Reading,
    mismatches: int,
    own: Stretch = EVERY_LETTER,
) -> Iterator[Matches]:
    """Yield every distinct span that matches with at most so many substitutions, piece by piece.

    A `canonical` reading searches both strands. Only matches that start in `own` are found.
    """
    for pattern in patterns:
        if reading.circular and pattern.is_anchored:
            raise UsageError(
                f"the pattern {shown(pattern.text)} needs an end, and a circle has none"
            )
    longest = max(pattern.longest for pattern in patterns)
    pieces = (x for each in own.within(batches) for x in _pieces(*each, longest, reading.circular))
    return job.spread(partial(_search, patterns, reading, mismatches), pieces)
