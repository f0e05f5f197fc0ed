"""Builds a checked distance matrix from rows that cover a square or a triangle, or from pairs."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.distances.matrix import DistanceMatrix, new_triangle, pair_index, row_start
from bioseq_cli.core.runtime.arrays import Flags, Floats, distinct_values
from bioseq_cli.core.runtime.errors import counted, shown
from bioseq_cli.core.runtime.resources import require_memory


class WrongLayout(Exception):
    """The lines do not suit this layout.

    `rows` says how many rows did, and the user sees the error that has the most. A cause that shows
    the layout to be nearly right adds a fraction, to break ties.
    """

    def __init__(self, cause: str, line: int | None, rows: float = 0) -> None:
        super().__init__(cause)
        self.cause, self.line, self.rows = cause, line, rows


class Row(NamedTuple):
    """The name and the distances of one row, with the number of its line."""

    line: int
    name: str
    values: Floats


class Shape(NamedTuple):
    """Which parts of the square a file has: below the diagonal, on it, and above it."""

    lower: bool
    diagonal: bool
    upper: bool

    def width(self, row: int, size: int) -> int:
        """Return the number of distances in this row, counted from 0, of `size` rows."""
        return self.lower * row + self.diagonal + self.upper * (size - row - 1)


SQUARE = Shape(lower=True, diagonal=True, upper=True)
LOWER = Shape(lower=True, diagonal=False, upper=False)
UPPER = Shape(lower=False, diagonal=False, upper=True)
# In the order in which they are tried.
SHAPES = [SQUARE, LOWER, LOWER._replace(diagonal=True), UPPER, UPPER._replace(diagonal=True)]


def _disagree(a: Floats, b: Floats) -> Flags:
    """Flag the pairs of values that differ by more than the shorter one's rounding explains."""
    larger, gap = np.maximum(a, b), np.abs(a - b)
    allowed = np.zeros(len(a))
    for decimals in range(9, 2, -1):
        allowed[(np.round(a, decimals) == a) | (np.round(b, decimals) == b)] = 10.0**-decimals
    allowed = np.minimum(allowed, 0.02 * larger + 1e-6) + 1e-5 * larger + 1e-12
    return np.asarray((gap > allowed) | (np.isnan(a) != np.isnan(b)))


def _check_row(row: Row, index: int, size: int, shape: Shape) -> None:
    """Raise WrongLayout unless row `index` has a name, its width and possible distances."""
    name, width = shown(row.name), shape.width(index, size)
    if not row.name:
        raise WrongLayout("the row has no name", row.line)
    if len(row.values) != width:
        found = counted(len(row.values), "distance")
        raise WrongLayout(f"row {name} has {found}, and {width:,} were expected", row.line)
    if shape.diagonal and (own := row.values[index if shape.lower else 0]) > 1e-9:
        cause = f"the distance from {name} to itself is {own:g}; are these similarities?"
        raise WrongLayout(cause, row.line, 0 if index else 0.5)
    if len(impossible := row.values[(row.values < -1e-9) | (row.values > 1e100)]):
        cause = f"row {name} has the impossible distance {impossible[0]:g}"
        raise WrongLayout(cause, row.line, 0.75 if index else 1.25)


def _with_bare_rows(rows: Iterator[Row], shape: Shape, columns: Sequence[str]) -> Iterator[Row]:
    """Restore the one row without numbers, which a triangle under a header may leave out."""
    count = 0
    for count, row in enumerate(rows, 1):
        if count == 1 and shape == LOWER and len(row.values) == 1 and [row.name] == columns[1:2]:
            yield Row(row.line, columns[0], np.zeros(0))
        yield row
    if shape == UPPER and 0 < count == len(columns) - 1:
        yield Row(0, columns[-1], np.zeros(0))


def _in_column_order(rows: Iterator[Row], columns: Sequence[str]) -> Iterator[Row]:
    """Yield the rows of a square, which may have been sorted, in the order of its columns."""
    waiting: dict[str, Row] = {}
    known, turn = set(columns), 0
    for row in rows:
        if row.name not in known or row.name in waiting or turn == len(columns):
            yield row
            continue
        waiting[row.name] = row
        while turn < len(columns) and columns[turn] in waiting:
            yield waiting.pop(columns[turn])
            turn += 1
    yield from waiting.values()


def assemble(
    rows: Iterator[Row], size: int, shape: Shape, columns: Sequence[str] | None = None
) -> DistanceMatrix:
    """Build a matrix of `size` taxa from rows of this shape, or raise WrongLayout.

    `columns` are the names in the header, if there is one, and the rows must have the same.
    """
    names: list[str] = []
    if columns:
        square = shape == SQUARE
        rows = _in_column_order(rows, columns) if square else _with_bare_rows(rows, shape, columns)
    triangle = np.zeros(0)
    try:
        for index, row in enumerate(rows):
            if columns and index == size and shape == LOWER and row.name not in columns:
                size += 1  # R prints a triangle without its last column.
                triangle = np.append(triangle, np.zeros(index))
            elif index >= size:
                raise WrongLayout(
                    f"row {shown(row.name)} is one more than the {size} expected", row.line
                )
            elif columns and row.name != columns[index]:
                cause = (
                    f"the row is named {shown(row.name)}, but its column {shown(columns[index])}"
                )
                has_width = len(row.values) == shape.width(index, size)
                raise WrongLayout(cause, row.line, 0.25 if has_width else 0)
            _check_row(row, index, size, shape)
            if index == 0:
                require_memory(8 * row_start(size), f"a matrix of {size:,} rows")
                triangle = np.empty(row_start(size))
            names.append(row.name)
            _store(triangle, names, row, size, shape)
    except WrongLayout as failure:
        failure.rows += len(names)
        raise
    if len(names) < size or not size:
        cause = f"it is truncated: it has {counted(len(names), 'row')} of {size:,}"
        raise WrongLayout(cause, None, len(names))
    return DistanceMatrix(names, triangle)


def _store(triangle: Floats, names: list[str], row: Row, size: int, shape: Shape) -> None:
    """Put the row of the last of `names` into the triangle, averaging a square's two halves."""
    index, values = len(names) - 1, np.maximum(row.values, 0)
    own = triangle[row_start(index) : row_start(index + 1)]
    if shape.lower and shape.upper:
        unequal = np.flatnonzero(own != values[:index])
        if len(unequal) and (bad := unequal[_disagree(own[unequal], values[unequal])]).size:
            a, b = shown(names[bad[0]]), shown(row.name)
            raise WrongLayout(
                f"the matrix is not symmetric: {a} to {b} is {own[bad[0]]:g}, "
                f"but {b} to {a} is {values[bad[0]]:g}",
                row.line,
            )
        own[unequal] = (own[unequal] + values[unequal]) / 2
    elif shape.lower:
        own[:] = values[:index]
    if shape.upper and index + 1 < size:
        triangle[pair_index(np.arange(index + 1, size), index)] = values[index + 1 - size :]


def from_pairs(pairs: Iterable[tuple[int, str, str, float]], averaged: bool) -> DistanceMatrix:
    """Build a matrix from the line, the two names and the distance of each pair, in any order.

    The values for a pair that is listed twice must agree, unless they are to be `averaged`.
    """
    from array import array

    numbers: dict[str, int] = {}
    places, values = array("q"), array("d")
    try:
        for line, a, b, value in pairs:
            if value < 0 or value > 1e100 or (a == b and value > 1e-9):
                raise WrongLayout(f"{shown(a)} to {shown(b)} cannot be {value:g}", line, 0.5)
            first, second = (numbers.setdefault(name, len(numbers)) for name in (a, b))
            if a != b:
                places.append(row_start(max(first, second)) + min(first, second))
                values.append(value)
    except WrongLayout as failure:
        failure.rows += len(values)
        raise
    if not numbers:
        raise WrongLayout("it has no distances", None)
    index, distances = np.array(places, np.int64), np.array(values)
    given = np.append(distinct_values(index), -1)
    if len(given) - 1 < row_start(len(numbers)):
        missing = int((given != np.arange(len(given))).argmax())
        pair = DistanceMatrix(list(numbers), distances).pair_name(missing)
        raise WrongLayout(f"the list has no distance between {pair}", None, len(values) - 0.5)
    matrix = DistanceMatrix(list(numbers), new_triangle(len(numbers)))
    if averaged:
        matrix.triangle[:] = np.bincount(index, distances) / np.bincount(index)
        return matrix
    matrix.triangle[index] = distances
    if (bad := _disagree(matrix.triangle[index], distances)).any():
        pair = matrix.pair_name(int(index[bad.argmax()]))
        cause = f"the list gives two different distances between {pair}"
        raise WrongLayout(cause, None, len(values))
    return matrix
