"""Reads distance matrices. A file does not say what part of the square it has, so each is tried."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice, repeat
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.arrays import Floats
from bioseq_cli.core.errors import counted, shown
from bioseq_cli.core.evolution.matrix import DistanceMatrix
from bioseq_cli.core.kernels.cells import read_reals
from bioseq_cli.core.sequences import require_distinct
from bioseq_cli.formats import sheets
from bioseq_cli.formats.matrix_shapes import SHAPES, Misfit, Row, Shape, assemble, from_pairs
from bioseq_cli.formats.source import Source, as_text

# A file of up to this size is tried whole.
LOOKAHEAD_BYTES = 1 << 20
_SAMPLE = 8
_MISSING = {"NA", "NAN", "N/A", "#N/A", "?", "-NAN", "INF"}

Line = tuple[int, bytes]
Attempt = Callable[[Iterator[Line]], DistanceMatrix]


def _numbers(cells: Sequence[str], line: int) -> Floats:
    values = []
    for cell in cells:
        if cell not in ("", "-"):  # the unused half of a triangle
            value = np.nan if cell.upper() in _MISSING else sheets.number(cell)
            if value is None:
                raise Misfit(f"{shown(cell)} is not a distance", line)
            values.append(value)
    return np.array(values, float)


def _blank_separated(text: bytes, line: int) -> Floats:
    values = read_reals(text)
    return _numbers(as_text(text).split(), line) if values is None else values


def _relaxed(number: int, line: bytes) -> Row:
    name, *rest = line.split(None, 1)
    return Row(number, as_text(name), _blank_separated(b"".join(rest), number))


def _strict(number: int, line: bytes) -> Row:
    return Row(number, as_text(line[:10].strip()), _blank_separated(line[10:], number))


def _phylip(
    size: int, shape: Shape, split: Callable[[int, bytes], Row], lines: Iterator[Line]
) -> DistanceMatrix:
    def rows() -> Iterator[Row]:
        for index, first in enumerate(islice(lines, 1, None)):
            row = split(*first)
            parts, found = [row.values], len(row.values)
            while index < size and found < shape.width(index, size):  # The row is wrapped.
                number, line = next(lines, (0, b""))
                if (more := read_reals(line)) is None or not number:
                    break
                parts.append(more)
                found += len(more)
            yield row._replace(values=np.concatenate(parts))

    return assemble(rows(), size, shape)


def _table_row(separator: str, named: bool, number: int, line: bytes) -> Row:
    name, _, rest = line.partition(separator.encode()) if named else (b"", b"", line)
    plain = b'"' not in line and (separator == " ") == (b" " in line) and (name or not named)
    if plain and b"\t" not in name and (separator == "," or b"," not in rest):
        values = read_reals(rest if separator in "\t " else rest.replace(separator.encode(), b" "))
        if values is not None:
            return Row(number, as_text(name), values)
    cells = sheets.split(as_text(line), separator)
    return Row(number, "".join(cells[:named]), _numbers(cells[named:], number))


class _Frame(NamedTuple):
    """What surrounds the numbers of a table: `skipped` lines of title and header, and row names."""

    separator: str
    skipped: int
    header: list[str]
    named: bool


def _table(
    frame: _Frame, columns: list[str], shape: Shape, lines: Iterator[Line]
) -> DistanceMatrix:
    data = islice(lines, frame.skipped, None)
    rows: Iterator[Row] = (_table_row(frame.separator, frame.named, *line) for line in data)
    if not frame.named:
        names = chain(columns, repeat(""))
        rows = (row._replace(name=next(names)) for row in rows)
    if columns:
        return assemble(rows, len(columns), shape, columns)
    # With no header, the first row gives the size; a lower triangle has to be read to its end.
    first = list(islice(rows, 1)) if shape.upper else list(rows)
    size = len(first[0].values) + (not shape.diagonal) if shape.upper else len(first)
    return assemble(chain(first, rows), size, shape)


def _pair_list(frame: _Frame, lines: Iterator[Line]) -> DistanceMatrix:
    def pairs() -> Iterator[tuple[int, str, str, float]]:
        for number, line in islice(lines, frame.skipped, None):
            cells = sheets.split(as_text(line), frame.separator)
            if len(cells) != max(3, len(frame.header)) or {"", "-"} & set(cells[:3]):
                raise Misfit("expected two names and a distance", number)
            yield number, cells[0], cells[1], float(_numbers(cells[2:3], number)[0])

    return from_pairs(pairs())


def _is_value(cell: str) -> bool:
    return cell.upper() in _MISSING or sheets.number(cell) is not None


def _separator(lines: Sequence[Line]) -> str:
    """The one that makes the most numbers of the first lines."""
    texts = [as_text(line[:1000]) for _, line in lines[:12]]
    return max(
        sheets.SEPARATORS,
        key=lambda mark: sum(sum(map(_is_value, sheets.split(text, mark))) for text in texts),
    )


def _frame(separator: str, rows: list[list[str]]) -> _Frame:
    """Decide on the first rows. Trying every frame would let a damaged table pass as another."""

    def is_title(row: list[str], below: list[str]) -> bool:
        if sum(map(bool, row)) == 1 and row[0]:  # unless it is the top of a lower triangle
            return len(below) != 2 or not _is_value(below[1])
        return separator == " " and not any(map(_is_value, below))

    titles = 0
    while titles + 2 < len(rows) and is_title(*rows[titles : titles + 2]):
        titles += 1
    top, *body = rows[titles:]
    heads = [row[0] for row in body]
    if not body or len(top) < 2:
        has_header = bool(body) and top == body[0][:1]
    elif _is_value(top[-1]):  # Names that are numbers show themselves by heading the rows too.
        has_header = not top[0] or any(
            heads == names[: len(heads)] and len(heads) >= min(len(names), _SAMPLE - titles - 1)
            for names in (top[1:], top)
        )
        if has_header and sheets.number(top[0]) == 0:  # So does any symmetric square.
            raise Misfit("the matrix has no names; put one at the start of each row", None)
    else:
        has_header = True
    if not has_header:
        return _Frame(separator, titles, [], True)
    named = not _is_value(body[0][0]) or body[0][0] in top
    return _Frame(separator, titles + 1, top, named)


def _attempts(source: Source, lines: Sequence[Line], whole: bool) -> Iterator[Attempt]:
    separator = _separator(lines)
    if count := re.fullmatch(rb'\s*"?(\d{1,9})[\s,;"]*', lines[0][1]):
        size = int(count[1])
        if whole and len(lines) <= size:
            found = counted(len(lines) - 1, "line")
            raise source.error(f"it is truncated: it promises {size:,} rows, and has {found}")
        for split in (_relaxed, _strict, partial(_table_row, separator, True)):
            yield from (partial(_phylip, size, shape, split) for shape in SHAPES)
        return
    rows = [sheets.split(as_text(line), separator) or [""] for _, line in lines[:_SAMPLE]]
    frame = _frame(separator, rows)
    body, header = rows[frame.skipped :], frame.header
    if not any(_is_value(cell) for row in rows for cell in row):
        raise Misfit("it has no distances", None)
    narrow = len(body[0]) == 3 and len(header) in (0, 3)
    # Further columns are expected only under the header that distance writes.
    listed = [cell.lower() for cell in header[:3]] == ["a", "b", "distance"]
    listed |= narrow and body[0][1] not in ("", "-") and not _is_value(body[0][1])
    if not listed or [body[0][0]] == header[1:2]:
        # The header has a corner cell, unless its first cell names a row or stands over numbers.
        corners = [frame.named]
        if header and frame.named and header[0]:
            cornerless = header[0] == body[0][0] != "".join(header[1:2]) or len(body[0]) > len(
                header
            )
            corners = [False, True] if cornerless else [True, False]
        for corner in corners:
            yield from (partial(_table, frame, header[corner:], shape) for shape in SHAPES)
    if listed or (narrow and len(body) > 2):
        yield partial(_pair_list, frame)


class _Unfinished(Exception):
    """The first lines suit a layout as far as they go."""


def _then_unfinished(lines: Iterable[Line]) -> Iterator[Line]:
    yield from lines
    raise _Unfinished


def _content(source: Source) -> Iterator[Line]:
    started = False
    for number, marked in source.lines():
        line = marked.removeprefix(b"\xef\xbb\xbf")
        if line.strip(b' \t\v\f,;"\x1a') and (
            started or not re.match(rb'"?#\s|"?#[^\t]*$|sep=', line)
        ):
            started = True
            yield number, line.rstrip()


def _first_that_fits(
    source: Source, first: Sequence[Line], rest: Iterator[Line] | None
) -> DistanceMatrix:
    misfits = []
    for attempt in _attempts(source, first, rest is None):
        try:
            return attempt(_then_unfinished(first) if rest else iter(first))
        except _Unfinished:
            return attempt(chain(first, rest or ()))
        except Misfit as misfit:
            misfits.append(misfit)
    # The layout that explained the most rows is the one that the user meant.
    raise max(misfits, key=lambda misfit: misfit.rows)


def read_matrix(source: Source) -> DistanceMatrix:
    first: list[Line] = []
    rest, size = _content(source), 0
    while (size <= LOOKAHEAD_BYTES or len(first) < _SAMPLE) and (line := next(rest, None)):
        first.append(line)
        size += len(line[1])
    if not first:
        raise source.error("it has no distances")
    try:
        matrix = _first_that_fits(source, first, None if line is None else rest)
    except Misfit as misfit:
        raise source.error(misfit.cause, misfit.line) from None
    require_distinct(matrix.names, source.name)
    return matrix
