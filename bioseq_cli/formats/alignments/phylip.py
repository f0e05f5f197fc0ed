"""PHYLIP alignments, also as PAML extends them. A file does not say its layout, so each is tried.

Biopython has to be told the layout, lacks some of them, and does not check the stated sizes.
"""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from bioseq_cli.core.runtime.errors import counted, shown
from bioseq_cli.formats.alignments import paml
from bioseq_cli.formats.io.source import Source
from bioseq_cli.formats.sequences.records import (
    Records,
    aligned_records,
    foreign_character,
    with_dots_filled,
)

_SIZES = re.compile(r"\s*([0-9]{1,12})\s+([0-9]{1,12})((?:\s+[A-Za-z]{1,3})*)\s*")
_BLANKS = str.maketrans("", "", " \t\x1a")
_POSITION = re.compile(r"(?<!\S)[0-9]+(?!\S)")

# Gives a line's name, and the rest of it.
Split = Callable[[str], tuple[str, str]]


class _Reading(NamedTuple):
    names: list[str]
    rows: list[str]
    lines_left: list[str]


def _relaxed(line: str) -> tuple[str, str]:
    name, *rest = re.split(r"[ \t]+", line.strip(" \t"), maxsplit=1)
    return name, "".join(rest)


def _strict(line: str) -> tuple[str, str]:
    return line[:10].strip(" \t"), line[10:]


def _spaced(line: str) -> tuple[str, str]:
    """A long name with single spaces in it, and then a wider gap."""
    name, *rest = re.split(r"\t| {2,}", line.strip(" \t"), maxsplit=1)
    return name, "".join(rest)


class _Style(NamedTuple):
    """How a line is written. If `numbered`, a number that stands alone is a position."""

    split: Split
    numbered: bool

    def letters(self, text: str) -> str:
        return (_POSITION.sub("", text) if self.numbered else text).translate(_BLANKS)

    def named(self, line: str) -> tuple[str, str]:
        name, rest = self.split(line)
        return name, self.letters(rest)


Layout = Callable[[list[str], _Style, int, int], _Reading]


def _sequential(lines: list[str], style: _Style, count: int, columns: int) -> _Reading:
    names: list[str] = []
    rows, rest = [], iter(lines)
    while len(names) < count and (line := next(rest, None)):
        name, letters = style.named(line)
        parts, size = [letters], len(letters)
        while size < columns and (line := next(rest, None)):
            parts.append(style.letters(line))
            size += len(parts[-1])
        names.append(name)
        rows.append("".join(parts))
    return _Reading(names, rows, list(rest))


def _interleaved(
    lines: list[str], style: _Style, count: int, columns: int, names_repeat: bool = False
) -> _Reading:
    first_block = [style.named(line) for line in lines[:count]]
    names, parts = [name for name, _ in first_block], [[letters] for _, letters in first_block]
    sizes, row, used = [len(letters) for _, letters in first_block], 0, len(names)
    for line in lines[count:]:
        if sizes[row] >= columns:
            break
        if not (style.numbered and _is_ruler(line)):
            name, letters = style.named(line) if names_repeat else (names[row], style.letters(line))
            if name != names[row]:
                break
            parts[row].append(letters)
            sizes[row] += len(letters)
            row = (row + 1) % count
        used += 1
    return _Reading(names, ["".join(row) for row in parts], lines[used:])


def _is_ruler(line: str) -> bool:
    return line.translate(_BLANKS).isdigit()


def _styles(lines: list[str], may_be_numbered: bool) -> Iterator[tuple[list[str], _Style]]:
    """Each way to read the lines, the plainest first."""
    splits = (_relaxed, _strict, _spaced)
    yield from ((lines, _Style(split, False)) for split in splits)
    if may_be_numbered:
        # Where a name is due, a line of numbers is either positions or a name.
        for kept in ([line for line in lines if not _is_ruler(line)], lines):
            yield from ((kept, _Style(split, True)) for split in splits)


def _goes_on(reading: _Reading, style: _Style, columns: int) -> bool:
    """Whether what follows the rows is more data, which the sizes leave out, and not notes."""
    notes = paml.before_end_mark([line for line in reading.lines_left if not _is_ruler(line)])
    if not notes:
        return False
    if _SIZES.fullmatch(reading.lines_left[0]) and not style.numbered:
        return True
    sample = "".join(row[:1000] for row in reading.rows[:20])
    pieces = style.letters(notes[0]), style.named(notes[0])[1], _spaced(notes[0])[1]
    whole_rows = (row for line in notes if len(row := style.named(line)[1]) == columns)
    return any(paml.is_like_rows(style.letters(text), sample) for text in (*pieces, *whole_rows))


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


def _best_reading(
    source: Source, lines: list[str], count: int, columns: int, order: str, extra_letters: bytes
) -> _Reading:
    """`order` is I or S, if the file shows that it is interleaved or sequential."""

    def good_rows(reading: _Reading, style: _Style) -> float:
        fitting = [row for row in reading.rows if len(row) == columns]
        clean = sum(not foreign_character(row, extra_letters + b"!") for row in fitting)
        goes_on = len(fitting) == count and _goes_on(reading, style, columns)
        return (len(fitting) + clean) / 2 - goes_on / 4

    layouts: list[Layout] = [
        _interleaved,
        partial(_interleaved, names_repeat=True),
    ]
    layouts = [_sequential, *layouts] if order == "S" else [*layouts, _sequential]
    best: tuple[float, _Reading, _Style] | None = None
    for kept, style in _styles(lines, b"0" not in extra_letters):
        if style.numbered and best and best[0] > count - 0.5:
            break  # The rows were whole, and more follow. Another reading would hide that.
        fits: list[tuple[Layout, _Reading]] = []
        for layout in layouts:
            reading = layout(kept, style, count, columns)
            score = good_rows(reading, style)
            best = (score, reading, style) if not best or score > best[0] else best
            fits += [(layout, reading)] * (score == count)
        if fits:
            # A layout that explains more lines leaves fewer to be taken for notes.
            fewest = min(len(reading.lines_left) for _, reading in fits)
            fits = [fit for fit in fits if len(fit[1].lines_left) == fewest]
            if not order and fits[-1][0] is _sequential and fits[0][1] != fits[-1][1]:
                raise source.error(
                    "it could be interleaved or sequential; add I or S to this line", 1
                )
            return fits[0][1]
    assert best
    _, reading, style = best
    _complain(source, reading, count, columns)
    if _goes_on(reading, style, columns):
        raise source.error(
            f"it goes on after its {counted(count, 'row')}; give one alignment at a time, "
            "with its sizes on the first line"
        )
    return reading


def _report_notes(source: Source, lines_left: list[str]) -> None:
    if all(map(_is_ruler, lines_left)):
        return
    skipped = f"{source.name}: skipped {counted(len(lines_left), 'line')} after the last row"
    notes = paml.before_end_mark(lines_left)
    if any(_SIZES.fullmatch(line) for line in notes[:-1]):
        source.job.warn(f"{skipped}, which may hold another alignment")
    else:
        source.job.note(f"{skipped}, as notes")


def read_phylip(source: Source, extra_letters: bytes) -> Iterator[Records]:
    top, *below = source.text().lstrip().split("\n")
    sizes, lines = _SIZES.fullmatch(top), [line for line in below if line.strip(" \t\x1a")]
    if not sizes or not int(sizes[1]):
        raise source.error("PHYLIP starts with the numbers of rows and of columns", 1)
    count, columns, flags = int(sizes[1]), int(sizes[2]), sizes[3].upper()
    lines = paml.without_option_lines(source, lines, flags, columns)
    blank_after_first_block = not "".join(below[count : count + 1]).strip()
    order = "I" if "I" in flags else "S" if "S" in flags else "I" * blank_after_first_block
    names, rows, lines_left = _best_reading(source, lines, count, columns, order, extra_letters)
    records = aligned_records(source, names, rows, extra_letters)
    if "." not in rows[0] and any("." in row for row in rows):
        source.job.note(f"{source.name}: a dot repeats the letter of the first row")
        records = with_dots_filled(records)
    if "P" in flags:
        records, lines_left = paml.expanded_patterns(source, records, lines_left)
    _report_notes(source, lines_left)
    yield records
