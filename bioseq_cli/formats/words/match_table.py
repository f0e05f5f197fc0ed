"""The matches that locate writes, as a table or as BED."""

from collections.abc import Sequence

import numpy as np

from bioseq_cli.core.motifs.locate import Matches
from bioseq_cli.formats.io import table

_HEADER = ["record", "start", "end", "pattern", "strand", "match"]


class MatchTable:
    """Lays out the matches of these patterns. Starts count from 1, but in `bed` from 0.

    With a `period`, a last column has the phase of each match's end.
    """

    def __init__(self, patterns: Sequence[str], bed: bool, period: int | None) -> None:
        self._bed, self._period, self._text = bed, period, table.unquoted if bed else table.names
        self._patterns, self._strands = self._text(patterns), table.unquoted(["+", "-"])
        self.header = None if bed else [*_HEADER, "phase"] if period else _HEADER

    def columns(self, found: Matches) -> list[table.Column]:
        """Return the cells of one piece's matches."""
        named, records = np.unique(found.records, return_inverse=True)
        names = self._text([found.names[record] for record in named.tolist()]).select(records)
        starts = table.integers(found.starts if self._bed else found.starts + 1)
        place = [names, starts, table.integers(found.stops), self._patterns.select(found.patterns)]
        strands = self._strands.select(found.reverse)
        if self._bed:
            return [*place, table.constant("0", len(found.starts)), strands]
        phases = [table.integers(found.lasts % self._period + 1)] if self._period else []
        return [*place, strands, table.packed_text(found.letters, found.offsets), *phases]
