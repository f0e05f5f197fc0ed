"""An alignment whose columns have places along the records of one of its rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bioseq_cli.core.runtime.arrays import Flags, Floats, Integers, offsets_of, run_starts
from bioseq_cli.core.sequences.alphabet import GAP_SIGNS
from bioseq_cli.core.sequences.overview import Overview
from bioseq_cli.core.sequences.records import Alignment
from bioseq_cli.core.sequences.segments import Segments

# In place of a row's letters, where it is not aligned at all.
ABSENT = "*"


@dataclass(frozen=True)
class Anchored:
    """Stretches of columns, over each of which the reference runs on without a jump.

    Stretch s starts at the column firsts[s], and at the 0-based position origins[s] of the record
    records[s]. A column in which every row is ABSENT stands between two stretches.
    """

    alignment: Alignment
    reference: int
    record_names: Sequence[str]
    firsts: Integers
    records: Integers
    origins: Integers

    @property
    def barriers(self) -> Integers:
        return self.firsts[1:] - 1

    def informative(self) -> Flags:
        """Whether two rows have data. As in phastCons, a gap counts, and an unknown letter not."""
        known = np.ones(256, np.uint8)
        known[list(b"*.?Xx" + b"Nn" * (self.alignment.alphabet.kind == "DNA"))] = 0
        counts = np.zeros(self.alignment.rows.shape[1], np.int32)
        for row in self.alignment.rows:
            counts += known[row]
        return counts > 1

    @cached_property
    def lettered(self) -> Flags:
        """The columns in which the reference has a letter."""
        gaps = np.zeros(256, bool)
        gaps[list(GAP_SIGNS + b"*")] = True
        return np.asarray(~gaps[self.alignment.rows[self.reference]])

    @cached_property
    def _before(self) -> Integers:
        return offsets_of(self.lettered.astype(np.int64))

    @property
    def cuts(self) -> Integers:
        """Where each stretch starts among the reference's letters, and then where the last ends."""
        return np.asarray(self._before[np.append(self.firsts, -1)])

    def _segments(self, starts: Integers, stops: Integers, values: Floats) -> Segments:
        """From ranges of the reference's letters, each within one stretch."""
        cuts, zeros = self.cuts, np.zeros_like(starts)
        stretches = cuts.searchsorted(starts, "right") - 1
        shifts = (self.origins - cuts[:-1])[stretches]
        places = self.records[stretches], starts + shifts, stops + shifts
        return Segments(self.record_names, *places, zeros, values, zeros, zeros, 0 * values)

    def placed(self, starts: Integers, stops: Integers, values: Floats) -> tuple[Segments, Flags]:
        """Ranges of columns, with the mean of `values`; and which of them have a place at all."""
        starts, stops = self._before[starts], self._before[stops]
        kept, sums = stops > starts, np.append(0, np.cumsum(values[self.lettered]))
        starts, stops = starts[kept], stops[kept]
        return self._segments(starts, stops, (sums[stops] - sums[starts]) / (stops - starts)), kept

    def curve(self, values: Floats) -> Segments:
        """A value for each column, in runs that are equal to six decimals."""
        values = np.round(values[self.lettered], 6)
        starts = np.union1d(run_starts(values), self.cuts)
        return self._segments(starts[:-1], starts[1:], values[starts[:-1]])

    def overview(self, posteriors: Floats, elements: Segments) -> Overview:
        """Of each record, the part from its first stretch to its last."""
        cuts, values, overview = self.cuts, posteriors[self.lettered], Overview()
        starts = self.origins[run_starts(self.records)]
        stops = np.maximum.reduceat(self.origins + np.diff(cuts), run_starts(self.records))
        offsets = offsets_of(stops - starts)
        overview.begin(self.record_names, offsets, ["conserved", "neutral"], np.eye(2), starts)
        places = self.origins + (offsets[:-1] - starts)[self.records]
        for place, own in zip(places.tolist(), np.split(values, cuts[1:-1]), strict=True):
            overview.see(slice(place, place + len(own)), np.column_stack([own, 1 - own]))
        shifts = starts[elements.records]
        overview.cover(
            elements._replace(starts=elements.starts - shifts, stops=elements.stops - shifts)
        )
        return overview


def along_row(alignment: Alignment, reference: int) -> Anchored:
    zero = np.zeros(1, np.int64)
    return Anchored(alignment, reference, [alignment.names[reference]], zero, zero, zero)
