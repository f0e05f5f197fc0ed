"""Values and segments along the longest records, in bins, for a picture of any genome."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats, Integers
from bioseq_cli.core.sequences.segments import Segments

PANELS, _BINS = 4, 1400


class Panel(NamedTuple):
    """One record. `sums` has the values in each bin, by the first position of the block that gave
    them; `covered` has the letters of each bin that segments cover, by label and strand.
    Places count from `origin`, the first position that is shown."""

    name: str
    number: int
    edges: Integers
    sums: dict[int, tuple[slice, Floats]]
    covered: dict[tuple[int, int], Floats]
    origin: int

    def means(self) -> Floats:
        """[bin, curve]"""
        parts = [self.sums[start] for start in sorted(self.sums)]
        totals = np.zeros((len(self.edges) - 1, parts[0][1].shape[1]))
        for bins, sums in parts:
            totals[bins] += sums
        return totals / np.diff(self.edges)[:, None]


class Overview:
    """Call `begin` for each batch, and then `see` and `cover` for what is found in it."""

    def __init__(self) -> None:
        self.panels: list[Panel] = []
        self.records = 0
        self.curves: Sequence[str] = ()
        self._open: list[tuple[int, int, Panel]] = []

    def begin(
        self,
        names: Sequence[str],
        offsets: Integers,
        curves: Sequence[str],
        weights: Floats,
        origins: Integers | None = None,
    ) -> None:
        """`weights` turn a row of values into one for each of the `curves`."""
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

    def see(self, part: slice, values: Floats) -> None:
        """Any thread may call this, and a second call for a part replaces the first."""
        for _, origin, (_, _, edges, sums, *_) in self._open:
            first = origin - part.start
            start, stop = max(first, 0), min(first + edges[-1], len(values))
            if start < stop:
                bins = slice(
                    edges.searchsorted(start - first, "right") - 1, edges.searchsorted(stop - first)
                )
                firsts = np.maximum(edges[bins] + first, start)
                sums[part.start] = bins, np.add.reduceat(values[:stop], firsts) @ self._weights

    def cover(self, segments: Segments) -> Segments:
        """Take note of these segments, and pass them on."""
        for record, _, (_, _, edges, _, covered, _) in self._open:
            own = segments.take(segments.records == record)
            for key in set(zip(own.labels.tolist(), own.strands.tolist(), strict=True)):
                chosen = own.take((own.labels == key[0]) & (own.strands == key[1]))
                before = _before(chosen.starts, edges) - _before(chosen.stops, edges)
                covered[key] = covered.get(key, 0) + np.diff(before)
        return segments


def _before(places: Integers, edges: Integers) -> Floats:
    """For each edge, the sum of its distances from the places before it."""
    places = np.sort(places)
    counts = places.searchsorted(edges)
    return np.asarray(counts * edges - np.append(0, np.cumsum(places))[counts], float)
