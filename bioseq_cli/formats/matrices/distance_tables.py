"""Writes distances: as a table, as PHYLIP's square or triangle, or as a list of pairs."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from bioseq_cli.core.distances.all_pairs import Piece
from bioseq_cli.core.distances.conditions import Verdict
from bioseq_cli.core.distances.matrix import DistanceMatrix, row_start
from bioseq_cli.core.runtime.arrays import Floats, slices
from bioseq_cli.core.runtime.errors import DataError, shown
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.formats.io import table
from bioseq_cli.formats.io.source import as_bytes

_DIGITS = 10
# The cells that one thread formats at a time.
_CELLS = 1 << 17
_NAME_WIDTH = 10


def _cells(distances: Floats) -> table.Column:
    """Format distances, with NA for every kind of undefined one."""
    undefined = np.isinf(distances)
    return table.reals(
        np.where(undefined, np.nan, distances) if undefined.any() else distances, _DIGITS
    )


def write_rows(
    job: Job,
    write: table.Write,
    names: Sequence[str],
    header: Sequence[str] | None,
    width: int,
    rows: Callable[[slice], Floats],
) -> None:
    """Write a TSV table with a row for each name, and `width` columns that `header` may name.

    `rows` gives the distances [row, column] for a slice of the names.
    """
    cells = table.names(names)
    table.write_table(
        job,
        write,
        header and ["name", *header],
        slices(len(names), max(1, _CELLS // width)),
        lambda part: [cells.select(part), _cells(rows(part))],
    )


def require_phylip_names(names: Sequence[str]) -> None:
    """Refuse names that PHYLIP cannot hold: they must fit its ten columns, or have no blank."""
    raw = list(map(as_bytes, names))
    wide = max(map(len, raw)) > _NAME_WIDTH
    for name, own in zip(names, raw, strict=True):
        if own.split() != [own] and (wide or b"\t" in own or own != own.strip()):
            raise DataError(f"PHYLIP cannot hold the blank in {shown(name)}; use -f tsv, or rename")


def write_phylip(job: Job, write: table.Write, matrix: DistanceMatrix, lower: bool) -> None:
    """Write PHYLIP's square matrix, or its `lower` triangle without the diagonal."""
    size = len(matrix.names)
    padded = [as_bytes(name).ljust(_NAME_WIDTH) for name in matrix.names]
    offsets = np.cumsum([0, *map(len, padded)])
    names = table.packed_text(np.frombuffer(b"".join(padded), np.uint8), offsets)

    def triangle_row(row: int) -> list[table.Column]:
        own = matrix.triangle[None, row_start(row) : row_start(row + 1)]
        name = names.select(slice(row, row + 1))
        return [name, _cells(own)] if row else [name]

    def text(part: slice) -> bytes:
        if lower:
            blocks = list(map(triangle_row, range(part.start, part.stop)))
        else:
            blocks = [[names.select(part), _cells(matrix.rows(part))]]
        return b"".join(table.rows_text(block, " ") for block in blocks)

    write(b"%5d\n" % size)
    for lines in job.map(text, slices(size, max(1, _CELLS // size))):
        write(lines)


def write_pairs(
    job: Job, write: table.Write, names: Sequence[str], pieces: Iterable[Piece], header: bool
) -> None:
    """Write a row for each pair as it comes: both names, the distance, its variance and sites."""
    cells = table.names(names)

    def columns(piece: Piece) -> list[table.Column]:
        distances, variances, sites, _ = piece.estimates
        return [
            cells.select(piece.first),
            cells.select(piece.second),
            _cells(distances),
            _cells(np.full(len(distances), np.nan) if variances is None else variances),
            table.integers(np.full(len(distances), table.NA) if sites is None else sites),
        ]

    heads = ["a", "b", "distance", "variance", "sites"]
    table.write_table(job, write, heads if header else None, pieces, columns)


def verdicts_text(names: Sequence[str], verdicts: Sequence[Verdict], header: bool) -> bytes:
    """Return the table of --check, with a row for each condition."""
    rows = [["condition", "holds", "excess", "a", "b", "c", "d"]] if header else []
    for condition, holds, excess, taxa in verdicts:
        worst = [names[taxon] for taxon in taxa] + ["NA"] * (4 - len(taxa))
        rows.append([condition, "yes" if holds else "no", f"{excess:.6g}", *worst])
    return b"".join(map(table.header_text, rows))
