"""Writing TSV. Columns are described here, and formatted by a compiled loop.

Text from the user enters TSV through `names`, `header_text` or `quoted`, which quote it and guard
against spreadsheet formulas. `unquoted` and `unquoted_row` do neither.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from bioseq_cli.core.runtime.arrays import Bytes, Codes, Flags, Floats, Integers, offsets_of
from bioseq_cli.core.runtime.errors import DataError, shown
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.formats.io import formulas
from bioseq_cli.formats.io.kernels.table_rows import Kind, format_rows
from bioseq_cli.formats.io.source import as_bytes, as_text

if TYPE_CHECKING:
    from bioseq_cli.core.kmers.spans import Spans

Piece = TypeVar("Piece")
Write = Callable[[bytes | memoryview], None]
# An integer column prints this value as NA.
NA = -(1 << 63)


class Column(NamedTuple):
    """A column as the kernel takes it. Make one with the functions below.

    A row of `values` makes one cell, or several if it is itself an array. For numbers, `digits` and
    `decimals` are as in `reals`. For k-mers they are the length and the alphabet's size, `text` is
    its letters, and `offsets` are the lengths if those vary. For text, `values` number the cells
    that `offsets` cut from `text`, and `is_formula` marks any that a spreadsheet would run.
    """

    kind: Kind
    values: np.ndarray[Any, Any]
    digits: int = 0
    decimals: int = 0
    text: Bytes = np.zeros(1, np.uint8)
    offsets: Integers = np.zeros(1, np.int64)
    is_formula: Flags | None = None

    def select(self, rows: slice | Integers) -> "Column":
        """Return the column with these rows, which may repeat."""
        return self._replace(values=np.ascontiguousarray(self.values[rows]))


def integers(values: Integers | Sequence[int]) -> Column:
    """Make a column of integers, in which the value `NA` prints as NA."""
    return Column(Kind.INTEGER, np.ascontiguousarray(values, np.int64))


def reals(values: Floats | Sequence[float], digits: int = 6, decimals: int = 0) -> Column:
    """Make a column of numbers with `digits` significant digits, in which NaN prints as NA.

    More digits are shown if that is what it takes to have so many `decimals`.
    """
    return Column(Kind.REAL, np.ascontiguousarray(values, np.float64), digits, decimals)


def exact_scores(values: Floats) -> Column:
    """Make a column of scores with 15 significant digits, so that none is visibly rounded."""
    return reals(values, 15)


def logliks(values: Floats | Sequence[float]) -> Column:
    """Make a column of log-likelihoods, with at least six decimals."""
    return reals(values, 6, 6)


def probabilities(logarithms: Floats) -> Column:
    """Make a column of probabilities from their natural logarithms, so that none underflows."""
    return Column(Kind.LOGARITHM, np.ascontiguousarray(logarithms, np.float64), 6)


def words(numbers: Codes, letters: str, lengths: Integers | int) -> Column:
    """Make a column of k-mers from their numbers, with one length for all or one for each."""
    text = np.frombuffer(letters.encode(), np.uint8)
    column = Column(Kind.WORD, np.ascontiguousarray(numbers, np.uint64), 0, len(letters), text)
    if isinstance(lengths, int):
        return column._replace(digits=lengths)
    return column._replace(offsets=np.ascontiguousarray(lengths))


def packed_text(text: Bytes, offsets: Integers) -> Column:
    """Make a column of cells that lie end to end in `text`, and need no quotes."""
    return Column(Kind.TEXT, np.arange(len(offsets) - 1), text=text, offsets=offsets)


def _splits_cells(text: str) -> bool:
    return "\t" in text or "\n" in text or "\r" in text


def _in_quotes(cell: str) -> str:
    """Quote a cell that has a tab, a line break or a quote, which R heeds even inside a cell."""
    return '"' + cell.replace('"', '""') + '"' if '"' in cell or _splits_cells(cell) else cell


def _are_ordinary(values: Sequence[str]) -> bool:
    """Tell, in one look at all the names, that none needs quotes or could be a formula."""
    joined = "".join(values)
    if '"' in joined or _splits_cells(joined):
        return False
    return not formulas.may_hold_formulas("\n" + "\n".join(values))


def quoted(name: str) -> str:
    """Make a TSV cell of a name that is about to be written."""
    if formulas.is_formula(name := formulas.escaped(name)):
        formulas.record(name)
    return _in_quotes(name)


def _packed(cells: Sequence[str]) -> Column:
    text = as_bytes("".join(cells))
    sizes = map(len, cells) if text.isascii() else map(len, map(as_bytes, cells))
    offsets = offsets_of(np.fromiter(sizes, np.int64, len(cells)))
    return packed_text(np.frombuffer(text, np.uint8), offsets)


def names(values: Sequence[str]) -> Column:
    """Make a TSV column of text that came from the user, quoted where it needs to be."""
    if _are_ordinary(values):
        return _packed(values)
    values = list(map(formulas.escaped, values))
    marks = np.array(list(map(formulas.is_formula, values)))
    column = _packed(list(map(_in_quotes, values)))
    return column._replace(is_formula=marks if marks.any() else None)


def _require_one_cell_each(values: Sequence[str]) -> None:
    if _splits_cells("".join(values)):
        name = next(filter(_splits_cells, values))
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
    return _packed(values)


def unquoted_row(cells: Sequence[str]) -> bytes:
    """Make one line of a format that has no quoting."""
    _require_one_cell_each(cells)
    return as_bytes("\t".join(cells) + "\n")


def constant(text: str, rows: int) -> Column:
    """Make a column that has the same unquoted text in every row."""
    return unquoted([text]).select(np.zeros(rows, np.int64))


def coordinate_columns(batch_names: Column, spans: "Spans", windows: bool) -> list[Column]:
    """Make a column of each span's record and, for `windows`, its 1-based start and end."""
    ends = [integers(spans.positions + 1), integers(spans.positions + spans.lengths)]
    return [batch_names.select(spans.records), *(ends if windows else [])]


def rows_text(columns: Sequence[Column], separator: str = "\t") -> memoryview:
    """Format columns of equal length as lines, without a header."""
    for column in columns:
        if column.is_formula is not None:  # Only a formula that some row selects is warned of.
            for at in column.values[column.is_formula[column.values]][:1].tolist():
                formulas.record(as_text(column.text[slice(*column.offsets[at : at + 2])].tobytes()))
    return format_rows(columns, ord(separator))


def cell_text(column: Column) -> str:
    """Format a column of one row, so that a lone value looks as it would in a table."""
    return as_text(bytes(format_rows([column])))[:-1]


def header_text(header: Sequence[str]) -> bytes:
    """Make one line of TSV, such as a header, from cells that may be names."""
    return as_bytes("\t".join(header if _are_ordinary(header) else map(quoted, header)) + "\n")


def write_table(
    job: Job,
    write: Write,
    header: Sequence[str] | None,
    pieces: Iterable[Piece],
    columns_of: Callable[[Piece], Sequence[Column]],
) -> None:
    """Write a table whose rows `columns_of` makes from each piece, on the job's threads.

    The header waits for the first piece, so that an early error leaves no output.
    """
    texts = job.map(lambda piece: rows_text(columns_of(piece)), pieces)
    first = next(texts, b"")
    if header:
        write(header_text(header))
    write(first)
    for text in texts:
        write(text)
