"""Writes conserved elements and posteriors in a reference's coordinates, and their report."""

from collections.abc import Iterator

import numpy as np

from bioseq_cli.core.conservation.anchored import AnchoredAlignment
from bioseq_cli.core.conservation.elements import Conservation
from bioseq_cli.core.runtime.arrays import Floats, slices
from bioseq_cli.core.runtime.errors import DataError, shown
from bioseq_cli.core.sequences.segments import Segments
from bioseq_cli.formats.io import table
from bioseq_cli.formats.io.report import Entry, report_text
from bioseq_cli.formats.io.source import as_bytes, as_text
from bioseq_cli.formats.tracks import segments
from bioseq_cli.formats.trees.newick import newick_text

_HEADER = ["record", "start", "end", "posterior", "log_odds"]
LABELS = ["conserved"]
_ROWS_AT_ONCE = 1 << 17


def _segments_text(layout: str, found: Segments, log_odds: Floats | None) -> Iterator[memoryview]:
    """Yield rows without a header. TSV has the `log_odds` of each segment in its last column."""
    for part in slices(len(found.starts), _ROWS_AT_ONCE):
        columns = segments.columns(layout, LABELS, False, found.take(part))
        if layout == "tsv" and log_odds is not None:
            record, start, end, _, posterior, *_ = columns
            columns = [record, start, end, posterior, table.reals(log_odds[part])]
        yield table.rows_text(columns)


def _wiggle_text(anchored: AnchoredAlignment, posteriors: Floats) -> Iterator[bytes | memoryview]:
    """Yield fixedStep WIG, with a block for each stretch and six decimals for each position."""
    if spaced := [name for name in anchored.record_names if name.split() != [name]]:
        raise DataError(f"WIG cannot hold the blank in {shown(spaced[0])}; use -f bedgraph")
    values, cuts = np.round(posteriors[anchored.in_reference], 6), anchored.cuts.tolist()
    each = anchored.records.tolist(), anchored.origins.tolist(), cuts, cuts[1:]
    for record, origin, start, stop in zip(*each, strict=False):
        if stop > start:
            name = anchored.record_names[record]
            yield as_bytes(f"fixedStep chrom={name} start={origin + 1} step=1\n")
        for part in slices(stop - start, _ROWS_AT_ONCE):
            yield table.rows_text([table.reals(values[start:stop][part])])


def track_text(
    layout: str, anchored: AnchoredAlignment, found: Conservation, header: bool
) -> Iterator[bytes | memoryview]:
    """Yield the elements as TSV or BED, or each position's posterior as bedGraph or WIG."""
    if layout == "wig":
        yield from _wiggle_text(anchored, found.posteriors)
    elif layout == "bedgraph":
        yield from _segments_text(layout, anchored.value_runs(found.posteriors), None)
    else:
        if layout == "tsv" and header:
            yield table.header_text(_HEADER)
        yield from _segments_text(layout, found.elements, found.log_odds)


def conservation_report(found: Conservation) -> bytes:
    """Return the table for --report: the fit, the HMM's parameters and the neutral model."""
    entries: list[Entry] = [(key, "NA" if x is None else x) for key, x in found.parameters.items()]
    entries += [("elements", len(found.log_odds)), ("model", str(found.model))]
    entries += [("tree", as_text(newick_text(found.tree)).strip())]
    entries += [("loglik_one_state", table.cell_text(table.logliks([found.one_state_loglik])))]
    return report_text(found.quality, entries)
