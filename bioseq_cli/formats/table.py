"""Writing TSV. Columns are described here, and formatted by a compiled loop."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from bioseq_cli.core.arrays import Bytes, Codes, Floats, Integers, offsets_of
from bioseq_cli.core.errors import DataError, shown
from bioseq_cli.core.job import Job
from bioseq_cli.core.kernels.table_rows import Kind, format_rows
from bioseq_cli.core.words.spans import Spans
from bioseq_cli.formats.source import as_bytes, as_text

Piece = TypeVar("Piece")
Write = Callable[[bytes | memoryview], None]
# An integer column prints this value as NA.
NA = -(1 << 63)


class Column(NamedTuple):
    """A row of `values` makes one cell, or several if it is itself an array."""

    kind: Kind
    values: np.ndarray[Any, Any]
    digits: int = 0
    decimals: int = 0
    text: Bytes = np.zeros(1, np.uint8)
    offsets: Integers = np.zeros(1, np.int64)

    def select(self, rows: slice | Integers) -> "Column":
        return self._replace(values=np.ascontiguousarray(self.values[rows]))


def integers(values: Integers | Sequence[int]) -> Column:
    return Column(Kind.INTEGER, np.ascontiguousarray(values, np.int64))


def reals(values: Floats | Sequence[float], digits: int = 6, decimals: int = 0) -> Column:
    """`digits` significant digits, or more if that is what it takes to show `decimals`."""
    return Column(Kind.REAL, np.ascontiguousarray(values, np.float64), digits, decimals)


def exact_scores(values: Floats) -> Column:
    return reals(values, 15)


def logliks(values: Floats | Sequence[float]) -> Column:
    return reals(values, 6, 6)


def probabilities(logarithms: Floats) -> Column:
    """Probabilities from their natural logarithms, so that none prints as 0."""
    return Column(Kind.LOGARITHM, np.ascontiguousarray(logarithms, np.float64), 6)


def words(numbers: Codes, letters: str, lengths: Integers | int) -> Column:
    """Words from their numbers, with one length for all or one for each."""
    text = np.frombuffer(letters.encode(), np.uint8)
    column = Column(Kind.WORD, np.ascontiguousarray(numbers, np.uint64), 0, len(letters), text)
    if isinstance(lengths, int):
        return column._replace(digits=lengths)
    return column._replace(offsets=np.ascontiguousarray(lengths))


def packed_text(text: Bytes, offsets: Integers) -> Column:
    """Cells that lie end to end, and need no quotes."""
    return Column(Kind.TEXT, np.arange(len(offsets) - 1), text=text, offsets=offsets)


def quoted(name: str) -> str:
    """A name as a cell. Only one that would add a column or open a quotation needs quotes."""
    if "\t" in name or "\n" in name or name.startswith('"'):
        return '"' + name.replace('"', '""') + '"'
    return name


def _packed(cells: Sequence[bytes]) -> Column:
    text = np.frombuffer(b"".join(cells), np.uint8)
    return packed_text(text, offsets_of([len(cell) for cell in cells]))


def names(values: Sequence[str]) -> Column:
    """Make a TSV column of text that came from the user, quoted where it needs to be."""
    return _packed([as_bytes(quoted(name)) for name in values])


def _require_one_cell_each(values: Sequence[str]) -> None:
    joined = "".join(values)
    if any(mark in joined for mark in "\t\n\r"):
        name = next(name for name in values if any(mark in name for mark in "\t\n\r"))
        raise DataError(
            f"this format cannot hold the tab or line break in {shown(name)}; "
            "rename it, or write TSV"
        )


def unquoted(values: Sequence[str]) -> Column:
    """Make a column of text that is written as it is.

    This is for names in formats that have no quoting (BED, bedGraph, GFF, PAF, BLAST's table), and
    for bsq's own words and signs in any format.
    """
    _require_one_cell_each(values)
    return _packed([as_bytes(value) for value in values])


def unquoted_row(cells: Sequence[str]) -> bytes:
    """Make one line of a format that has no quoting."""
    _require_one_cell_each(cells)
    return as_bytes("\t".join(cells) + "\n")


def constant(text: str, rows: int) -> Column:
    return unquoted([text]).select(np.zeros(rows, np.int64))


def places(batch_names: Column, spans: Spans, windows: bool) -> list[Column]:
    """The record of each span, and for a window its first and last position."""
    ends = [integers(spans.positions + 1), integers(spans.positions + spans.lengths)]
    return [batch_names.select(spans.records), *ends * windows]


def rows_text(columns: Sequence[Column], separator: str = "\t") -> memoryview:
    return format_rows(columns, ord(separator))


def cell_text(column: Column) -> str:
    """The one cell of a column."""
    return as_text(bytes(format_rows([column])))[:-1]


def header_text(header: Sequence[str]) -> bytes:
    return as_bytes("\t".join(map(quoted, header)) + "\n")


def write_table(
    job: Job,
    write: Write,
    header: Sequence[str] | None,
    pieces: Iterable[Piece],
    columns_of: Callable[[Piece], Sequence[Column]],
) -> None:
    """Format the pieces in parallel. The header waits for the first, so an early error has none."""
    texts = job.map(lambda piece: format_rows(columns_of(piece)), pieces)
    first = next(texts, b"")
    if header:
        write(header_text(header))
    write(first)
    for text in texts:
        write(text)
