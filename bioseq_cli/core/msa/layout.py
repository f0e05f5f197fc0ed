"""A multiple alignment as the column of every letter, so that gaps take no room."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bioseq_cli.core.runtime.arrays import Bytes, Integers
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.alphabet import GAP
from bioseq_cli.core.sequences.records import Sequences


@dataclass(frozen=True, eq=False, repr=False)
class MultipleAlignment:
    """A multiple alignment, in which sequences.letters[i] stands in the 0-based columns[i]."""

    sequences: Sequences
    columns: Integers

    @cached_property
    def width(self) -> int:
        return int(self.columns.max()) + 1

    def of(self, record: int) -> Integers:
        """Return the column of each of one record's letters."""
        return self.columns[self.sequences.offsets[record] : self.sequences.offsets[record + 1]]

    def rows(self) -> Bytes:
        """Return the gapped rows, as bytes in [record, column]."""
        require_memory(2 * len(self.sequences) * self.width, "the alignment")
        rows = np.full((len(self.sequences), self.width), GAP, np.uint8)
        for record, row in enumerate(rows):
            row[self.of(record)] = self.sequences[record]
        return rows
