"""Segments as TSV, BED, GFF3 or bedGraph."""

import re
from collections.abc import Sequence

import numpy as np

from bioseq_cli.core.segments import CUT_LEFT, CUT_RIGHT, Segments
from bioseq_cli.formats import table
from bioseq_cli.formats.source import as_bytes

GFF_HEADER = ["##gff-version 3"]
_STRANDS = table.names([".", "+", "-"])


def header(layout: str, scored: bool) -> list[str] | None:
    if layout != "tsv":
        return GFF_HEADER if layout == "gff" else None
    return [
        "record",
        "start",
        "end",
        *(["score", "p_value"] if scored else ["state", "posterior", "strand"]),
    ]


def _escaped(text: str) -> str:
    """GFF3 writes most punctuation as %XX."""
    return re.sub(
        r"[^\w.:^*$@!+?|-]",
        lambda m: "".join(f"%{x:02X}" for x in as_bytes(m[0])),
        text,
        flags=re.ASCII,
    )


def _gff(
    names: Sequence[str], labels: Sequence[str], found: Segments, scored: bool
) -> list[table.Column]:
    names, labels = list(map(_escaped, names)), list(map(_escaped, labels))
    genes = found.strands > 0
    attributes = [
        f"ID={names[record]}:{start + 1}-{stop};Name={labels[label]}"
        + ";partial=true" * bool(cut)
        + f";start_range=.,{start + 1}" * bool(cut & CUT_LEFT)
        + f";end_range={stop},." * bool(cut & CUT_RIGHT)
        for record, start, stop, label, cut in zip(
            *(field.tolist() for field in (*found[1:5], found.cut_ends)), strict=True
        )
    ]
    if scored:
        chances = bytes(table.rows_text([table.probabilities(found.log_p)])).decode().split()
        attributes = [f"{own};p_value={p}" for own, p in zip(attributes, chances, strict=True)]
    return [
        table.names(names).select(found.records),
        table.constant("bsq", len(genes)),
        table.names([*labels, "CDS"]).select(np.where(genes, len(labels), found.labels)),
        table.integers(found.starts + 1),
        table.integers(found.stops),
        table.exact_scores(found.values) if scored else table.reals(found.values),
        _STRANDS.select(found.strands),
        table.names([".", "0"]).select(genes.astype(np.int64)),  # Genes are whole codons.
        table.names(attributes),
    ]


def columns(
    layout: str, labels: Sequence[str], scored: bool, found: Segments
) -> list[table.Column]:
    """If `scored`, the values are the scores of stretches, and not posteriors."""
    first = int(found.records[0])
    names = found.names[first : int(found.records[-1]) + 1]
    found = found._replace(records=found.records - first)
    if layout == "gff":
        return _gff(names, labels, found, scored)
    place = [
        table.names(names).select(found.records),
        table.integers(found.starts + (layout == "tsv")),
        table.integers(found.stops),
    ]
    values = table.exact_scores(found.values) if scored else table.reals(found.values)
    if layout == "bedgraph":
        return [*place, values]
    if scored and layout == "tsv":
        return [*place, values, table.probabilities(found.log_p)]
    if layout == "bed":  # Its score is a whole number from 0 to 1000.
        whole = np.rint(found.values * (1 if scored else 1000)).astype(np.int64)
        values = table.integers(np.minimum(whole, 1000))
    return [
        *place,
        table.names(labels).select(found.labels),
        values,
        _STRANDS.select(found.strands),
    ]
