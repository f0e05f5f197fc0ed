"""Segments as TSV or BED."""

from collections.abc import Sequence

import numpy as np

from bioseq_cli.core.arrays import Integers
from bioseq_cli.core.hmm.decode import Segments
from bioseq_cli.formats import table

HEADER = ["record", "start", "end", "state", "posterior", "strand"]


def columns(
    layout: str, states: table.Column, names: Sequence[str], records: Integers, segments: Segments
) -> list[table.Column]:
    rows, bed = len(segments.starts), layout == "bed"
    # BED's score is a whole number from 0 to 1000.
    thousandths = np.rint(1000 * segments.posteriors).astype(np.int64)
    return [
        table.names(names).select(records),
        table.integers(segments.starts + (not bed)),
        table.integers(segments.stops),
        states.select(segments.states),
        table.integers(thousandths) if bed else table.reals(segments.posteriors),
        table.constant(".", rows),
    ]
