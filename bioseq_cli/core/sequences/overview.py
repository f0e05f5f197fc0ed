"""Bins curves and segments along the longest records, so that a genome's picture is small."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats, Integers
from bioseq_cli.core.sequences.segments import Segments

# The most records in a picture, and the most bins of each: about one for each pixel of its width.
PANELS, _BINS = 4, 1400


class Panel(NamedTuple):
    """The bins of one record, which is number `number` of the input.

    `edges` bound the bins, and count from `origin`, the first position that is shown. `sums` has,
    by the first position of each block that was seen, the bins that it touched and their sums [bin,
    curve]. `covered` has, by label and strand, how many letters of each bin lie in segments.
    """

    name: str
    number: int
    edges: Integers
    sums: dict[int, tuple[slice, Floats]]
    covered: dict[tuple[int, int], Floats]
    origin: int

    def means(self) -> Floats:
        """Return the mean of each curve in each bin, as [bin, curve]."""
        parts = [self.sums[start] for start in sorted(self.sums)]
        totals = np.zeros((len(self.edges) - 1, parts[0][1].shape[1]))
        for bins, sums in parts:
            totals[bins] += sums
        return totals / np.diff(self.edges)[:, None]


class Overview:
    """Gathers the panels of the longest records while a method streams through its input.

    Call `begin_batch` for each batch of records, and then `add_values` and `add_segments` for what
    is found in it.
    """

    def __init__(self) -> None:
        self.panels: list[Panel] = []
        self.records = 0
        self.curves: Sequence[str] = ()
        # Each panel of the present batch, with its record and the offset of that in the batch.
        self._open: list[tuple[int, int, Panel]] = []

    def begin_batch(
        self,
        names: Sequence[str],
        offsets: Integers,
        curves: Sequence[str],
        weights: Floats,
        origins: Integers | None = None,
    ) -> None:
        """Start a batch of records, laid end to end at these `offsets`.

        `weights` [value, curve] turn a row of what `add_values` gets into one number for each
        of the `curves`. `origins` are the positions at which the records start, if not 0.
        """
        self.curves, self._weights, self._open = curves, weights, []
        lengths = np.diff(offsets)
        for record in np.argsort(-lengths, kind="stable")[:PANELS].tolist():
            length, origin = int(lengths[record]), 0 if origins is None else int(origins[record])
            edges = np.arange(min(length, _BINS) + 1) * length // min(length, _BINS)
            panel = Panel(names[record], self.records + record, edges, {}, {}, origin)
            self._open.append((record, int(offsets[record]), panel))
        every = self.panels + [panel for *_, panel in self._open]
        longest = sorted(every, key=lambda panel: -panel.edges[-1])[:PANELS]
        self.panels = sorted(longest, key=lambda panel: panel.number)
        self.records += len(names)

    def add_values(self, part: slice, values: Floats) -> None:
        """Add the `values` [position, value] of this part of the batch to the bins.

        Any thread may call this, and a second call for a part replaces the first.
        """
        for _, offset, panel in self._open:
            first, edges, sums = offset - part.start, panel.edges, panel.sums
            start, stop = max(first, 0), min(first + edges[-1], len(values))
            if start < stop:
                bins = slice(
                    edges.searchsorted(start - first, "right") - 1, edges.searchsorted(stop - first)
                )
                firsts = np.maximum(edges[bins] + first, start)
                sums[part.start] = bins, np.add.reduceat(values[:stop], firsts) @ self._weights

    def add_segments(self, segments: Segments) -> Segments:
        """Add segments of the present batch to the bins, and return them unchanged."""
        for record, _, panel in self._open:
            own = segments.take(segments.records == record)
            for key in set(zip(own.labels.tolist(), own.strands.tolist(), strict=True)):
                chosen = own.take((own.labels == key[0]) & (own.strands == key[1]))
                before = _before(chosen.starts, panel.edges) - _before(chosen.stops, panel.edges)
                panel.covered[key] = panel.covered.get(key, 0) + np.diff(before)
        return segments


def _before(places: Integers, edges: Integers) -> Floats:
    """Return, for each edge, the sum of its distances from the `places` before it."""
    places = np.sort(places)
    counts = places.searchsorted(edges)
    return np.asarray(counts * edges - np.append(0, np.cumsum(places))[counts], float)
