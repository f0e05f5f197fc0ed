"""An alignment in the coordinates of one of its rows, the reference, as MAF gives them.

The phylo-HMM works on columns. This module maps columns to positions on the reference's
chromosomes, in time and memory linear in the columns.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bioseq_cli.core.runtime.arrays import (
    Flags,
    Floats,
    Integers,
    distinct_values,
    offsets_of,
    run_starts,
)
from bioseq_cli.core.sequences.alphabet import DNA_GAP_SIGNS
from bioseq_cli.core.sequences.overview import Overview
from bioseq_cli.core.sequences.records import Alignment
from bioseq_cli.core.sequences.segments import Segments

# In place of a row's letters, where it is not aligned at all.
ABSENT = "*"
# Missing data, as phastCons counts it: a dash is an observed gap, and so is not among these.
_NO_DATA = b"*.?Xx"


@dataclass(frozen=True, eq=False, repr=False)
class AnchoredAlignment:
    """An alignment cut into stretches, along each of which the reference runs without a jump.

    `reference` is the number of a row. Stretch s starts at the column first_columns[s], and at the
    0-based position origins[s] of the record (chromosome) record_names[records[s]]. A column in
    which every row is ABSENT stands between two stretches.
    """

    alignment: Alignment
    reference: int
    record_names: Sequence[str]
    first_columns: Integers
    records: Integers
    origins: Integers

    @property
    def separators(self) -> Integers:
        """The numbers of the columns that stand between two stretches."""
        return self.first_columns[1:] - 1

    def informative(self) -> Flags:
        """Flag the columns in which at least two rows have data.

        As in phastCons, a gap counts as data, and an unknown letter does not.
        """
        known = np.ones(256, np.uint8)
        known[list(_NO_DATA + b"Nn" if self.alignment.alphabet.kind == "DNA" else _NO_DATA)] = 0
        counts = np.zeros(self.alignment.rows.shape[1], np.int32)
        for row in self.alignment.rows:
            counts += known[row]
        return counts > 1

    @cached_property
    def in_reference(self) -> Flags:
        """A flag for each column, set where the reference has a letter and not a gap."""
        gaps = np.zeros(256, bool)
        gaps[list(DNA_GAP_SIGNS)] = True
        return np.asarray(~gaps[self.alignment.rows[self.reference]])

    @cached_property
    def _letters_before(self) -> Integers:
        """How many letters of the reference lie before each column, and then how many in all."""
        return offsets_of(self.in_reference.astype(np.int64))

    @property
    def cuts(self) -> Integers:
        """Where each stretch starts among the reference's letters, and then where the last ends."""
        return np.asarray(self._letters_before[np.append(self.first_columns, -1)])

    def _segments(self, starts: Integers, stops: Integers, values: Floats) -> Segments:
        """Place ranges of the reference's letters, each within one stretch, on their records."""
        cuts, zeros = self.cuts, np.zeros_like(starts)
        stretches = cuts.searchsorted(starts, "right") - 1
        shifts = (self.origins - cuts[:-1])[stretches]
        places = self.records[stretches], starts + shifts, stops + shifts
        return Segments(self.record_names, *places, zeros, values, zeros, zeros, 0 * values)

    def on_reference(
        self, starts: Integers, stops: Integers, values: Floats
    ) -> tuple[Segments, Flags]:
        """Turn half-open ranges of columns into segments of the reference.

        Each gets the mean of `values` [column] over its letters. A range that holds only gaps of
        the reference is dropped, and the flags that are also returned say which ranges were kept.
        """
        starts, stops = self._letters_before[starts], self._letters_before[stops]
        kept, sums = stops > starts, np.append(0, np.cumsum(values[self.in_reference]))
        starts, stops = starts[kept], stops[kept]
        return self._segments(starts, stops, (sums[stops] - sums[starts]) / (stops - starts)), kept

    def value_runs(self, values: Floats) -> Segments:
        """Return `values` [column] as runs on the reference that are equal to six decimals."""
        values = np.round(values[self.in_reference], 6)
        starts = distinct_values(run_starts(values), self.cuts)
        return self._segments(starts[:-1], starts[1:], values[starts[:-1]])

    def overview(self, posteriors: Floats, elements: Segments) -> Overview:
        """Bin the `posteriors` [column] and the elements for a picture.

        Each record is shown from the start of its first stretch to the end of its last.
        """
        cuts, values, overview = self.cuts, posteriors[self.in_reference], Overview()
        starts = self.origins[run_starts(self.records)]
        stops = np.maximum.reduceat(self.origins + np.diff(cuts), run_starts(self.records))
        offsets = offsets_of(stops - starts)
        overview.begin_batch(
            self.record_names, offsets, ["conserved", "neutral"], np.eye(2), starts
        )
        places = self.origins + (offsets[:-1] - starts)[self.records]
        for place, own in zip(places.tolist(), np.split(values, cuts[1:-1]), strict=True):
            overview.add_values(slice(place, place + len(own)), np.column_stack([own, 1 - own]))
        shifts = starts[elements.records]
        overview.add_segments(
            elements._replace(starts=elements.starts - shifts, stops=elements.stops - shifts)
        )
        return overview


def anchored_on_row(alignment: Alignment, reference: int) -> AnchoredAlignment:
    """Anchor a plain alignment on this row, as one stretch that starts at position 0."""
    zero = np.zeros(1, np.int64)
    return AnchoredAlignment(alignment, reference, [alignment.names[reference]], zero, zero, zero)
