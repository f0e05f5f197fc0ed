"""Finds assembly gaps, such as the runs of N between the contigs of a scaffold, in linear time."""

from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import (
    Flags,
    Integers,
    among,
    distinct_values,
    offsets_of,
    run_starts,
    slices,
)
from bioseq_cli.core.sequences.alphabet import UNKNOWN
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.sequences.segments import Segments

# Shorter runs are taken for letters that the sequencer could not call. Chosen ad hoc.
SHORTEST_GAP = 10
_PART = 1 << 20


class Gaps(NamedTuple):
    """Sorted assembly gaps, 0-based and half-open, in the records laid end to end."""

    starts: Integers
    stops: Integers

    def letters_before(self, places: Integers) -> Integers:
        """Count the letters of gaps that lie before each of these positions."""
        begun = self.starts.searchsorted(places)
        beyond = np.maximum(np.append(0, self.stops)[begun] - places, 0)
        return np.asarray(offsets_of(self.stops - self.starts)[begun] - beyond)

    def mask(self, part: slice) -> Flags:
        """Return a flag for each position of `part`, set where it lies in a gap."""
        own = slice(self.stops.searchsorted(part.start), self.starts.searchsorted(part.stop))
        edges = np.column_stack([self.starts[own], self.stops[own]]).clip(part.start, part.stop)
        sizes = np.diff(edges.ravel(), prepend=part.start, append=part.stop)
        return np.repeat(np.arange(len(sizes)) % 2 == 1, sizes)


def gaps_of(sequences: Sequences, shortest: int = SHORTEST_GAP) -> Gaps:
    """Find the runs of at least `shortest` unknown letters. A run ends where its record does."""
    is_unknown = (sequences.alphabet.codes == UNKNOWN).tobytes()
    offsets, found = sequences.offsets, [np.empty((2, 0), np.int64)]
    for part in slices(len(sequences.letters), _PART):
        flags = np.frombuffer(sequences.letters[part].tobytes().translate(is_unknown), bool)
        if len(places := part.start + np.flatnonzero(flags)):
            firsts = run_starts(
                places - np.arange(len(places)), offsets.searchsorted(places, "right")
            )
            starts, sizes = places[firsts], np.diff(firsts, append=len(places))
            may_go_on = (starts == part.start) | (starts + sizes == part.stop)
            found.append(np.array([starts, starts + sizes])[:, may_go_on | (sizes >= shortest)])
    starts, stops = np.hstack(found)
    seams = np.flatnonzero((starts[1:] == stops[:-1]) & ~among(starts[1:], offsets))
    starts, stops = np.delete(starts, seams + 1), np.delete(stops, seams)
    long = stops - starts >= shortest
    return Gaps(starts[long], stops[long])


def mostly_gaps(gaps: Gaps, sequences: Sequences, found: Segments) -> Flags:
    """Flag each of the `found` segments of which over half lies in the gaps."""
    origins = sequences.offsets[found.records]
    starts, stops = origins + found.starts, origins + found.stops
    inside = gaps.letters_before(stops) - gaps.letters_before(starts)
    return 2 * inside > found.stops - found.starts


def contigs_of(sequences: Sequences) -> Sequences:
    """Cut the records at their assembly gaps, and return the contigs as unnamed records."""
    gaps = gaps_of(sequences)
    cuts = np.append(sequences.offsets, gaps.starts)
    offsets = distinct_values(cuts - gaps.letters_before(cuts))
    letters = sequences.letters
    if len(gaps.starts):
        letters = letters[~gaps.mask(slice(0, len(letters)))]
    return Sequences([""] * (len(offsets) - 1), letters, offsets, sequences.alphabet)
