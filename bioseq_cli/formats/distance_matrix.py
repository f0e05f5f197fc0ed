"""Distance matrices. A file does not say its layout, so each is tried on its first lines."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.arrays import Floats, slices
from bioseq_cli.core.errors import counted, shown
from bioseq_cli.core.evolution.matrix import DistanceMatrix
from bioseq_cli.core.job import Job
from bioseq_cli.core.kernels.cells import read_reals
from bioseq_cli.core.sequences import require_distinct
from bioseq_cli.formats import sheets, table
from bioseq_cli.formats.matrix_shapes import SHAPES, Misfit, Row, Shape, assemble, from_pairs
from bioseq_cli.formats.source import Source, as_text

# A file of up to this size is tried whole.
LOOKAHEAD_BYTES = 1 << 20
_DIGITS = 10
_MISSING = {"NA", "NAN", "N/A", "#N/A", "?", "-NAN", "INF"}

Line = tuple[int, bytes]
Attempt = Callable[[Iterator[Line]], DistanceMatrix]


def write_matrix(job: Job, write: table.Write, matrix: DistanceMatrix, header: bool) -> None:
    names = table.names(matrix.names)

    def columns(part: slice) -> list[table.Column]:
        rows = matrix.rows(part)
        rows[np.isinf(rows)] = np.nan
        return [names.select(part), table.reals(rows, _DIGITS)]

    pieces = slices(len(matrix.names), max(1, (1 << 17) // len(matrix.names)))
    table.write_table(job, write, ["name", *matrix.names] if header else None, pieces, columns)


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


def _phylip_rows(lines: Iterator[Line], size: int, shape: Shape, strict: bool) -> Iterator[Row]:
    """Rows may wrap. A strict name is the first ten characters, and a relaxed one a word."""
    for index, (first, line) in enumerate(lines):
        name, *rest = (line[:10].strip(), line[10:]) if strict else line.split(None, 1)
        parts = [_blank_separated(b"".join(rest), first)]
        found = len(parts[0])
        while index < size and found < shape.width(index, size):
            number, line = next(lines, (0, b""))
            if not number or (line.split()[0][:1].isalpha() and read_reals(line) is None):
                break
            parts.append(_blank_separated(line, number))
            found += len(parts[-1])
        yield Row(first, as_text(name), np.concatenate(parts))


def _phylip(size: int, shape: Shape, strict: bool, lines: Iterator[Line]) -> DistanceMatrix:
    next(lines)
    return assemble(_phylip_rows(lines, size, shape, strict), size, shape)


def _table_row(separator: str, named: bool, number: int, line: bytes) -> Row:
    name, _, rest = line.partition(separator.encode()) if named else (b"", b"", line)
    plain = b'"' not in line and (separator == " ") == (b" " in line) and (name or not named)
    if plain and b"\t" not in name and (separator == "," or b"," not in rest):
        values = read_reals(rest if separator in "\t " else rest.replace(separator.encode(), b" "))
        if values is not None:
            return Row(number, as_text(name), values)
    cells = sheets.split(as_text(line), separator)
    return Row(number, cells[0] if named else "", _numbers(cells[named:], number))


class _Frame(NamedTuple):
    """What surrounds the numbers of a table."""

    separator: str
    titles: int
    header: bool
    named: bool


def _table(frame: _Frame, corner: bool, shape: Shape, lines: Iterator[Line]) -> DistanceMatrix:
    for _ in range(frame.titles):
        next(lines)
    rows: Iterator[Row] = (_table_row(frame.separator, frame.named, *line) for line in lines)
    if not frame.header:
        if shape.lower and not shape.upper:
            rows = iter(held := list(rows))
            return assemble(rows, len(held), shape)
        first = next(rows)
        size = len(first.values) + (not shape.diagonal)
        return assemble(chain([first], rows), size, shape)
    number, line = next(lines)
    columns = sheets.split(as_text(line), frame.separator)[corner:]
    if not columns or not columns[0]:
        raise Misfit("the header row has no names", number)
    if not frame.named:
        names = chain(columns, iter(str, None))
        rows = (row._replace(name=next(names)) for row in rows)
    return assemble(rows, len(columns), shape, columns)


def _pair_list(frame: _Frame, lines: Iterator[Line]) -> DistanceMatrix:
    def pairs() -> Iterator[tuple[int, str, str, float]]:
        wide = False
        for index, (number, line) in enumerate(lines):
            cells = sheets.split(as_text(line), frame.separator)
            if index == frame.titles and frame.header:
                # Further columns are expected only under the header that distance writes.
                wide = [cell.lower() for cell in cells[:3]] == ["a", "b", "distance"]
                if len(cells) > 2 and sheets.number(cells[2]) is not None:
                    raise Misfit("this row is not a header", number)
            elif index >= frame.titles:
                if len(cells) < 3 or (len(cells) > 3 and not wide) or cells[2] in ("", "-"):
                    raise Misfit("expected two names and a distance", number)
                yield number, cells[0], cells[1], float(_numbers(cells[2:3], number)[0])

    return from_pairs(pairs())


def _separators(lines: Sequence[Line]) -> list[str]:
    """Those that at least half of the first lines have, the likeliest first."""
    sample = [re.sub(rb'"[^"]*"', b"", line[:10_000]) for _, line in lines[:40]]
    common = [
        separator
        for separator in sheets.SEPARATORS[:-1]
        if 2 * sum(separator.encode() in line for line in sample) >= len(sample) - 1 > -1
        and any(separator.encode() in line for line in sample)
    ]
    return [*common[:2], " "]


def _attempts(source: Source, lines: Sequence[Line], whole: bool) -> Iterator[Attempt]:
    if count := re.fullmatch(rb"\s*(\d{1,9})[\s,;]*", lines[0][1]):
        size = int(count[1])
        if whole and len(lines) < size:
            rows = counted(len(lines) - 1, "line")
            raise source.error(f"it is truncated: it promises {size:,} rows, and has {rows}")
        for strict in (False, True):
            yield from (partial(_phylip, size, shape, strict) for shape in SHAPES)
    for separator in _separators(lines):
        for titles, (_, line) in enumerate(lines[:6]):
            for header, named in ((True, True), (False, True), (True, False)):
                frame = _Frame(separator, titles, header, named)
                for corner in (True, False) if header and named else (False,):
                    yield from (partial(_table, frame, corner, shape) for shape in SHAPES)
                if named:
                    yield partial(_pair_list, frame)
            cells = sheets.split(as_text(line), separator)
            words = separator == " " and sheets.number(cells[-1] if cells else "") is None
            if (sum(map(bool, cells)) > 1 and not words) or (count and not titles):
                break


class _Unfinished(Exception):
    """The first lines suit a layout as far as they go."""


def _then_unfinished(lines: Iterable[Line]) -> Iterator[Line]:
    yield from lines
    raise _Unfinished


def _content(source: Source) -> Iterator[Line]:
    started = False
    for number, line in source.lines():
        if line.strip(b' \t,;"\x1a') and (started or not re.match(rb'"?#\s|"?#[^\t]*$|sep=', line)):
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
    while (size <= LOOKAHEAD_BYTES or len(first) < 8) and (line := next(rest, None)):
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
