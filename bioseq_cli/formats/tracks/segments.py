"""Writes segments as TSV, BED, GFF3 or bedGraph."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from bioseq_cli.core.runtime.arrays import Integers
from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.segments import CUT_LEFT, CUT_RIGHT, Segments
from bioseq_cli.formats.io import table
from bioseq_cli.formats.io.source import as_bytes

GFF_HEADER = ["##gff-version 3"]
_STRANDS = table.unquoted([".", "+", "-"])


def header(layout: str, scored: bool) -> list[str] | None:
    """Return the cells of the layout's first line, or None if it has no header."""
    if layout != "tsv":
        return GFF_HEADER if layout == "gff" else None
    values = ["score", "p_value"] if scored else ["state", "posterior", "strand"]
    return ["record", "start", "end", *values]


def _escaped(text: str) -> str:
    """Escape text for GFF3, which writes most punctuation as %XX."""
    return re.sub(
        r"[^\w.:^*$@!+?|-]",
        lambda m: "".join(f"%{x:02X}" for x in as_bytes(m[0])),
        text,
        flags=re.ASCII,
    )


def _own_names(found: Segments) -> Segments:
    """Return the same segments, with only the names from their first record to their last."""
    first, last = int(found.records[0]), int(found.records[-1])
    return found._replace(names=found.names[first : last + 1], records=found.records - first)


def with_id_suffixes(job: Job, pieces: Iterable[Segments]) -> Iterator[tuple[Segments, Integers]]:
    """Give each piece of a GFF file the numbers that keep its IDs unique.

    An ID is a record's name and a range. Where that may have been used, because an earlier record
    had the name or the row before has the range, the row's number is added; elsewhere it is 0.
    """
    seen: set[str] = set()
    batch, record, repeated, warned = None, -1, False, False
    before, rows = (-1, -1, -1), 0
    for found in pieces:
        if found.names is not batch:
            batch, record, before = found.names, -1, (-1, -1, -1)
        records, sizes = np.unique(found.records, return_counts=True)
        repeats = []
        for number in records.tolist():
            if number != record:
                record, name = number, found.names[number]
                repeated = name in seen
                seen.add(name)
                if repeated and not warned:
                    warned = True
                    job.warn(
                        f"several records are named {shown(name)}, and a reader of GFF will take "
                        "them for one sequence; rename them"
                    )
            repeats.append(repeated)
        places = np.vstack([before, np.column_stack([found.records, found.starts, found.stops])])
        doubtful = np.repeat(repeats, sizes) | (places[1:] == places[:-1]).all(axis=1)
        yield found, doubtful * (rows + 1 + np.arange(len(doubtful)))
        before, rows = tuple(places[-1]), rows + len(doubtful)


def gff_columns(
    labels: Sequence[str], scored: bool, piece: tuple[Segments, Integers]
) -> list[table.Column]:
    """Return the nine columns of GFF3, for a piece from `with_id_suffixes`."""
    found, suffixes = _own_names(piece[0]), piece[1]
    names, labels = list(map(_escaped, found.names)), list(map(_escaped, labels))
    genes = found.strands > 0
    fields = found.records, found.starts, found.stops, found.labels, found.cut_ends, suffixes
    attributes = [
        f"ID={names[record]}:{start + 1}-{stop}"
        + (f".{suffix}" if suffix else "")
        + f";Name={labels[label]}"
        + (";partial=true" if cut else "")
        + (f";start_range=.,{start + 1}" if cut & CUT_LEFT else "")
        + (f";end_range={stop},." if cut & CUT_RIGHT else "")
        for record, start, stop, label, cut, suffix in np.column_stack(fields).tolist()
    ]
    if scored:
        p_values = bytes(table.rows_text([table.probabilities(found.log_p)])).decode().split()
        attributes = [f"{own};p_value={p}" for own, p in zip(attributes, p_values, strict=True)]
    return [
        table.unquoted(names).select(found.records),
        table.constant("bsq", len(genes)),
        table.unquoted([*labels, "CDS"]).select(np.where(genes, len(labels), found.labels)),
        table.integers(found.starts + 1),
        table.integers(found.stops),
        table.exact_scores(found.values) if scored else table.reals(found.values),
        _STRANDS.select(found.strands),
        table.unquoted([".", "0"]).select(genes.astype(np.int64)),  # Genes are whole codons.
        table.unquoted(attributes),
    ]


def columns(
    layout: str, labels: Sequence[str], scored: bool, found: Segments
) -> list[table.Column]:
    """Return the columns of TSV, BED or bedGraph.

    If `scored`, values are scores, not posteriors.
    """
    found, text = _own_names(found), table.names if layout == "tsv" else table.unquoted
    place = [
        text(found.names).select(found.records),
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
    return [*place, text(labels).select(found.labels), values, _STRANDS.select(found.strands)]
