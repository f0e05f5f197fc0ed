"""Conserved elements, and the posterior of conservation, in the coordinates of a reference."""

from collections.abc import Iterator

import numpy as np

from bioseq_cli.core.conservation.anchored import Anchored
from bioseq_cli.core.runtime.arrays import Floats, slices
from bioseq_cli.core.runtime.errors import DataError, shown
from bioseq_cli.core.sequences.segments import Segments
from bioseq_cli.formats.io import table
from bioseq_cli.formats.io.source import as_bytes
from bioseq_cli.formats.tracks import segments

LAYOUTS = ["tsv", "bed", "bedgraph", "wig"]
HEADER = ["record", "start", "end", "posterior", "log_odds"]
LABELS = ["conserved"]
_ROWS = 1 << 17


def segments_text(layout: str, found: Segments, log_odds: Floats | None) -> Iterator[memoryview]:
    for part in slices(len(found.starts), _ROWS):
        columns = segments.columns(layout, LABELS, False, found.take(part))
        if layout == "tsv" and log_odds is not None:
            columns = [*columns[:3], columns[4], table.reals(log_odds[part])]
        yield table.rows_text(columns)


def wiggle_text(anchored: Anchored, posteriors: Floats) -> Iterator[bytes | memoryview]:
    if spaced := [name for name in anchored.record_names if name.split() != [name]]:
        raise DataError(f"WIG cannot hold the blank in {shown(spaced[0])}; use -f bedgraph")
    values, cuts = np.round(posteriors[anchored.lettered], 6), anchored.cuts.tolist()
    each = anchored.records.tolist(), anchored.origins.tolist(), cuts, cuts[1:]
    for record, origin, start, stop in zip(*each, strict=False):
        if stop > start:
            name = anchored.record_names[record]
            yield as_bytes(f"fixedStep chrom={name} start={origin + 1} step=1\n")
        for part in slices(stop - start, _ROWS):
            yield table.rows_text([table.reals(values[start:stop][part])])
