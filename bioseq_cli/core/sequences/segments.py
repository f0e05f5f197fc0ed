"""Labelled intervals of records, such as HMM segments, genes and conserved elements."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Flags, Floats, Integers
from bioseq_cli.core.sequences.records import Sequences

UNSTRANDED, FORWARD, REVERSE = range(3)
# Added up, these say which ends of a gene lie beyond the sequence.
CUT_LEFT, CUT_RIGHT = 1, 2


class Segments(NamedTuple):
    """Intervals, 0-based and half-open, as parallel arrays with an entry for each.

    `records` index `names`, and `labels` index a list that the method supplies. `values` are the
    mean posterior of the label, or else the interval's score, of which `log_p` is the natural
    logarithm of the p-value. `strands` and `cut_ends` hold the constants above.
    """

    names: Sequence[str]
    records: Integers
    starts: Integers
    stops: Integers
    labels: Integers
    values: Floats
    strands: Integers
    cut_ends: Integers
    log_p: Floats

    def take(self, chosen: Flags | Integers | slice) -> "Segments":
        """Return the chosen intervals, with the same `names`."""
        return Segments._make([self.names, *(field[chosen] for field in self[1:])])


def segments_at(
    sequences: Sequences, starts: Integers, stops: Integers, labels: Integers, values: Floats
) -> Segments:
    """Make unstranded segments from positions that count through the records laid end to end."""
    records = sequences.offsets.searchsorted(starts, "right") - 1
    origins, none = sequences.offsets[records], np.zeros_like(starts)
    places = records, starts - origins, stops - origins
    return Segments(sequences.names, *places, labels, values, none, none, np.zeros(len(starts)))
