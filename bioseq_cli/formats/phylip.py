"""PHYLIP alignments. A file does not say which of four layouts it has, so each is tried.

Biopython has to be told the layout, lacks one of the four, and does not check the stated sizes.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from bioseq_cli.core.errors import counted, shown
from bioseq_cli.formats.records import Records, checked_records, foreign_character
from bioseq_cli.formats.source import Source

_SIZES = re.compile(r"\s*([0-9]{1,12})\s+([0-9]{1,12})((?:\s+[A-Za-z]{1,3})*)\s*")
_BLANKS = str.maketrans("", "", " \t\x1a")

Split = Callable[[str], tuple[str, str]]


class _Reading(NamedTuple):
    names: list[str]
    rows: list[str]
    lines_left: int


def _relaxed(line: str) -> tuple[str, str]:
    name, *rest = re.split(r"[ \t]+", line.strip(" \t"), maxsplit=1)
    return name, "".join(rest).translate(_BLANKS)


def _strict(line: str) -> tuple[str, str]:
    return line[:10].strip(" \t"), line[10:].translate(_BLANKS)


def _spaced(line: str) -> tuple[str, str]:
    """A long name with single spaces in it, and then a wider gap."""
    name, *rest = re.split(r"\t| {2,}", line.strip(" \t"), maxsplit=1)
    return name, "".join(rest).translate(_BLANKS)


def _sequential(lines: list[str], split: Split, count: int, columns: int) -> _Reading:
    names: list[str] = []
    rows, rest = [], iter(lines)
    while len(names) < count and (line := next(rest, None)):
        name, letters = split(line)
        parts, size = [letters], len(letters)
        while size < columns and (line := next(rest, None)):
            parts.append(line.translate(_BLANKS))
            size += len(parts[-1])
        names.append(name)
        rows.append("".join(parts))
    return _Reading(names, rows, len(list(rest)))


def _interleaved(lines: list[str], split: Split, count: int, columns: int) -> _Reading:
    names, rows = [], []
    for row, line in enumerate(lines[:count]):
        name, letters = split(line)
        later = lines[row + count :: count]
        whole = letters + "".join(later).translate(_BLANKS)
        if len(whole) > columns and all(split(line)[0] == name for line in later):
            whole = letters + "".join(split(line)[1] for line in later)  # The names are repeated.
        names.append(name)
        rows.append(whole)
    return _Reading(names, rows, 0)


def _complain(source: Source, reading: _Reading, count: int, columns: int) -> None:
    for name, row in zip(reading.names, reading.rows, strict=True):
        if len(row) != columns:
            cause = (
                f"row {shown(name)} has {len(row):,} columns, but the first line says {columns:,}"
            )
            raise source.error(cause)
    if len(reading.names) < count:
        raise source.error(
            f"it is truncated: it has {counted(len(reading.names), 'row')} of {count:,}"
        )
    if reading.lines_left:
        raise source.error(
            f"it goes on after its {counted(count, 'row')}; give one alignment at a time"
        )


def read_phylip(source: Source, extra_letters: bytes) -> Iterator[Records]:
    every_line = source.text().lstrip().split("\n")
    sizes, lines = (
        _SIZES.fullmatch(every_line[0]),
        [x for x in every_line[1:] if x.strip(" \t\x1a")],
    )
    if not sizes or not int(sizes[1]):
        raise source.error("PHYLIP starts with the numbers of rows and of columns", 1)
    count, columns, flags = int(sizes[1]), int(sizes[2]), sizes[3].upper()

    def good_rows(reading: _Reading) -> float:
        fitting = [row for row in reading.rows if len(row) == columns]
        clean = sum(not foreign_character(row, extra_letters) for row in fitting)
        return (len(fitting) + clean) / 2 - bool(reading.lines_left) / 4

    tried: list[tuple[float, _Reading]] = []
    for split in (_relaxed, _strict, _spaced):
        readings = [layout(lines, split, count, columns) for layout in (_interleaved, _sequential)]
        tried += [(good_rows(reading), reading) for reading in readings]
        if tried[-1][0] == tried[-2][0] == count and readings[0] != readings[1]:
            if "I" in flags or "S" in flags:
                tried.pop(-1 if "I" in flags else -2)
            elif every_line[
                count + 1
            ].strip():  # A blank line after the first block would settle it.
                raise source.error(
                    "it could be interleaved or sequential; add I or S to this line", 1
                )
        if max(score for score, _ in tried) == count:
            break
    best = max(tried, key=lambda attempt: attempt[0])[1]
    _complain(source, best, count, columns)
    if (
        "." not in best.rows[0]
        and 2 * sum(row.count(".") for row in best.rows) > (count - 1) * columns
    ):
        source.job.warn(
            f"{source.name}: dots are read as gaps, not as the letters of the first row"
        )
    yield checked_records(source, best.names, best.rows, extra_letters)
