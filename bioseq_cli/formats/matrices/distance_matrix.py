"""Reads distance matrices: PHYLIP, tables from spreadsheets or R, and lists of pairs.

A file does not say what part of the square it has, so each layout is tried on its first lines. The
rest of a large file is then read once, in the layout that fitted.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice, repeat
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.distances.matrix import DistanceMatrix
from bioseq_cli.core.runtime.arrays import Floats
from bioseq_cli.core.runtime.errors import counted, shown
from bioseq_cli.core.sequences.records import require_distinct
from bioseq_cli.formats.io import sheets
from bioseq_cli.formats.io.kernels.cells import read_reals
from bioseq_cli.formats.io.sheets import is_value
from bioseq_cli.formats.io.source import Source, as_text
from bioseq_cli.formats.matrices.matrix_shapes import (
    SHAPES,
    Row,
    Shape,
    WrongLayout,
    assemble,
    from_pairs,
)
from bioseq_cli.formats.matrices.pair_lists import (
    MIN_ANI,
    Columns,
    headed_columns,
    unheaded_columns,
)

# A file of up to this size is tried whole.
LOOKAHEAD_BYTES = 1 << 20
# Headings that suggest a similarity or a statistic, and so bring a warning.
_NO_DISTANCE = re.compile(
    r"(?i)^(?!.*(dist|diss))"
    r".*(ident|similar|score|jaccard|contain|cover|correl|sites|length|[ep].?val|(aa|an)i\b|ddh)"
)
# The lines from which the title, the header and the row names are recognised.
_SAMPLE = 8
# PHYLIP's first line. Some programs give the numbers of both rows and columns.
_SIZE = re.compile(rb'\s*"?(\d{1,9})(?:[\s,;"]+\1)?[\s,;"]*')

Line = tuple[int, bytes]
# Reads all the lines in one layout, or raises WrongLayout.
Attempt = Callable[[Iterator[Line]], DistanceMatrix]


def _numbers(cells: Sequence[str], line: int) -> Floats:
    """Read cells as distances, with NaN for a missing one. Empty cells and - are skipped."""
    values = []
    for cell in cells:
        if cell not in ("", "-"):  # the unused half of a triangle
            value = np.nan if cell.upper() in sheets.MISSING else sheets.number(cell)
            if value is None:
                raise WrongLayout(f"{shown(cell)} is not a distance", line)
            values.append(value)
    return np.array(values, float)


def _blank_separated(text: bytes, line: int) -> Floats:
    """Read the distances in a text by the kernel, or by `_numbers` if any is unusual."""
    values = read_reals(text)
    return _numbers(as_text(text).split(), line) if values is None else values


def _relaxed(number: int, line: bytes) -> Row:
    """Read a row whose name ends at the first blank."""
    name, *rest = line.split(None, 1)
    return Row(number, as_text(name), _blank_separated(b"".join(rest), number))


def _strict(number: int, line: bytes) -> Row:
    """Read a row whose name fills the first ten columns."""
    name = line[:10].strip()
    # A name of ten columns may touch its first distance, but does not end with half of one.
    if b"\t" in name or (re.search(rb"[ ,;][0-9.]+$", line[:10]) and line[10:11].strip()):
        raise WrongLayout("the name runs into the distances; put a tab between them", number)
    return Row(number, as_text(name), _blank_separated(line[10:], number))


def _worded(number: int, line: bytes) -> Row:
    """Read a row whose name has blanks in it, and ends before the first number."""
    words = as_text(line).split(" ")
    first = next(at for at, word in enumerate(words) if word)
    end = next((at for at in range(first + 1, len(words)) if is_value(words[at])), len(words))
    return Row(number, " ".join(words[:end]).strip(), _numbers(words[end:], number))


def _phylip(
    size: int, shape: Shape, split: Callable[[int, bytes], Row], lines: Iterator[Line]
) -> DistanceMatrix:
    """Read a matrix under a line with its size. `split` reads the first line of each row."""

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
    """Read a row of a table, whose first cell is its name if the rows are `named`."""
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
    """Read a table in this frame and shape. `columns` are its header's names, if it has any."""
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


def _pair_list(
    source: Source, frame: _Frame, columns: Columns, lines: Iterator[Line]
) -> DistanceMatrix:
    """Read a list with one pair to a line. ANI, in percent, becomes 1 - ANI/100."""
    unshared = 0

    def pairs() -> Iterator[tuple[int, str, str, float]]:
        nonlocal unshared
        for number, line in islice(lines, frame.skipped, None):
            cells = sheets.split(as_text(line), frame.separator)
            if len(cells) < columns.width == line.count(frame.separator.encode()) + 1:
                cells += [""] * (columns.width - len(cells))
            if cells == frame.header:  # Files were joined.
                continue
            if len(cells) != columns.width or {"", "-"} & {cells[at] for at in columns[:3]}:
                raise WrongLayout("expected two names and a distance", number)
            value = float(_numbers([cells[columns.value]], number)[0])
            if columns.ani and not (1 < value <= 100 or np.isnan(value)):
                raise WrongLayout(f"{value:g} is not an ANI in percent", number, 1)
            unshared += value == 1 and cells[-1].startswith("0/")
            if columns.ani:  # An estimate for a genome against itself may fall short of 100.
                value = 0 if cells[columns.first] == cells[columns.second] else (100 - value) / 100
            yield number, cells[columns.first], cells[columns.second], value

    matrix = from_pairs(pairs(), averaged=columns.ani)
    heading = "".join(frame.header[columns.value - columns.width :][:1])
    if columns.ani:
        source.job.note(f"{source.name}: the distance is 1 - ANI/100")
    elif _NO_DISTANCE.search(heading):
        source.job.warn(f"{source.name}: {shown(heading)} is read as a distance; is it one?")
    elif columns.width > 3 and heading and heading.lower() != "distance":
        source.job.note(f"{source.name}: the distance is the column {shown(heading)}")
    if unshared:
        source.job.warn(
            f"{source.name}: the pairs on {counted(unshared, 'line')} share no hash, so their "
            "distance of 1 is not an estimate; sketch with a smaller k or a larger size"
        )
    return matrix


def _separator(lines: Sequence[Line]) -> str:
    """Return the separator that makes the most numbers of the first lines."""
    texts = [as_text(line[:1000]) for _, line in lines[:12]]
    return max(
        sheets.SEPARATORS,
        key=lambda mark: sum(sum(map(is_value, sheets.split(text, mark))) for text in texts),
    )


def _frame(separator: str, rows: list[list[str]]) -> _Frame:
    """Find the title, the header and the row names in the first rows.

    This is decided once, because trying every frame would let a damaged table pass as another.
    """

    def is_title(row: list[str], below: list[str]) -> bool:
        if sum(map(bool, row)) == 1 and row[0]:  # unless it is the top of a lower triangle
            return len(below) != 2 or not is_value(below[1])
        return separator == " " and not any(map(is_value, below))

    titles = 0
    while titles + 2 < len(rows) and is_title(*rows[titles : titles + 2]):
        titles += 1
    top, *body = rows[titles:]
    heads = [row[0] for row in body]
    if not body or len(top) < 2:
        has_header = bool(body) and top == body[0][:1]
    elif is_value(top[-1]):  # Names that are numbers show themselves by heading the rows too.
        has_header = not top[0] or any(
            heads == names[: len(heads)] and len(heads) >= min(len(names), _SAMPLE - titles - 1)
            for names in (top[1:], top)
        )
        if has_header and sheets.number(top[0]) == 0:  # So does any symmetric square.
            raise WrongLayout("the matrix has no names; put one at the start of each row", None)
    else:
        has_header = True
    if not has_header:
        return _Frame(separator, titles, [], True)
    named = not is_value(body[0][0]) or body[0][0] in top
    return _Frame(separator, titles + 1, top, named)


def _separators(lines: Sequence[Line]) -> list[str]:
    """Return the separators to try, in order.

    Blanks win the count unfairly where names have numbers in them, so tabs are then tried too.
    """
    best, tabbed = _separator(lines), [b"\t" in line for _, line in lines[:_SAMPLE]]
    if best != " " or not any(tabbed):
        return [best]
    name_then_diagonal = re.match(rb"[^\t]* 0(\.0*)?\t", lines[0][1])
    return ["\t", " "] if all(tabbed) and not name_then_diagonal else [" ", "\t"]


def _table_attempts(source: Source, lines: Sequence[Line], separator: str) -> Iterator[Attempt]:
    """Yield the ways to read a file that has no line with its size, the likeliest first."""
    rows = [sheets.split(as_text(line), separator) or [""] for _, line in lines[:_SAMPLE]]
    if (columns := unheaded_columns(rows)) and not all(is_value(row[1]) for row in rows):
        yield partial(_pair_list, source, _Frame(separator, 0, [], True), columns)
        return
    frame = _frame(separator, rows)
    body, header = rows[frame.skipped :], frame.header
    if not any(is_value(cell) for row in rows for cell in row):
        raise WrongLayout("it has no distances", None)
    narrow = len(body[0]) == 3 and len(header) in (0, 3)
    listed = [cell.lower() for cell in header[:3]] == ["a", "b", "distance"]
    listed |= narrow and body[0][1] not in ("", "-") and not is_value(body[0][1])
    if not listed or [body[0][0]] == header[1:2]:
        # The header has a corner cell, unless its first cell names a row or stands over numbers.
        corners = [frame.named]
        if header and frame.named and header[0]:
            names_a_row = header[0] == body[0][0] != "".join(header[1:2])
            cornerless = names_a_row or len(body[0]) > len(header)
            corners = [False, True] if cornerless else [True, False]
        for corner in corners:
            yield from (partial(_table, frame, header[corner:], shape) for shape in SHAPES)
    if columns and (len(rows) > 2 or "/" in rows[0][-1]):  # Its names are numbers.
        yield partial(_pair_list, source, _Frame(separator, 0, [], True), columns)
    elif columns := headed_columns(header, body):
        yield partial(_pair_list, source, frame, columns)
    elif listed or (narrow and len(body) > 2):
        yield partial(_pair_list, source, frame, Columns(0, 1, 2, 3))
    elif len(body[0]) > 3 and not any(x in ("", "-", *header) or is_value(x) for x in body[0][:2]):
        raise WrongLayout("if this is a list of pairs, head one column with 'distance'", None, 0.1)


def _attempts(
    source: Source, lines: Sequence[Line], whole: bool, separator: str
) -> Iterator[Attempt]:
    """Yield the ways to read a file that starts with these lines, or is them if `whole`."""
    if not (count := _SIZE.fullmatch(lines[0][1])):
        yield from _table_attempts(source, lines, separator)
        return
    size = int(count[1])
    if whole and len(lines) <= size:
        found = counted(len(lines) - 1, "line")
        raise source.error(f"it is truncated: it promises {size:,} rows, and has {found}")
    for split in (_relaxed, _strict, partial(_table_row, separator, True), _worded):
        yield from (partial(_phylip, size, shape, split) for shape in SHAPES)


class _Unfinished(Exception):
    """The first lines suit a layout as far as they go."""


def _then_unfinished(lines: Iterable[Line]) -> Iterator[Line]:
    """Yield the first lines of a longer file, and then stop the attempt that reads them."""
    yield from lines
    raise _Unfinished


def _content(source: Source) -> Iterator[Line]:
    """Yield the numbered lines, without blank ones and the comments at the top."""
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
    """Read the matrix in the first layout that suits the `first` lines.

    `rest` has the other lines, and is None if there are no more.
    """
    failures = []
    for separator in _separators(first):
        try:
            for attempt in _attempts(source, first, rest is None, separator):
                try:
                    return attempt(_then_unfinished(first) if rest else iter(first))
                except WrongLayout as failure:
                    failures.append(failure)
        except _Unfinished:
            return attempt(chain(first, rest or ()))
        except WrongLayout as failure:
            failures.append(failure)
    # The layout that explained the most rows is the one that the user meant.
    raise max(failures, key=lambda failure: failure.rows)


def _looks_like_ani(values: Floats) -> bool:
    """Tell whether these distances look like average nucleotide identities, in percent.

    FastANI and skani write a triangle too, with NA or 0 for a pair that is too far apart.
    """
    known = values[values > 0]
    in_range = ((known >= MIN_ANI) & (known <= 100)).all()
    return len(known) >= 3 and bool(in_range and (known % 1).any())


def read_matrix(source: Source) -> DistanceMatrix:
    """Read a distance matrix in any layout, and check that its names differ."""
    first: list[Line] = []
    rest, size = _content(source), 0
    while (size <= LOOKAHEAD_BYTES or len(first) < _SAMPLE) and (line := next(rest, None)):
        first.append(line)
        size += len(line[1])
    if not first:
        raise source.error("it has no distances")
    try:
        matrix = _first_that_fits(source, first, None if line is None else rest)
    except WrongLayout as failure:
        raise source.error(failure.cause, failure.line) from None
    require_distinct(matrix.names, source.name)
    if _SIZE.fullmatch(first[0][1]) and _looks_like_ani(matrix.triangle[:1000]):
        source.job.warn(
            f"{source.name} is read as distances, but looks like percentages of identity; "
            "give FastANI's or skani's list of pairs instead"
        )
    return matrix
