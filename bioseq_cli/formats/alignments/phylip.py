"""Reads PHYLIP alignments, also as PAML extends them.

A file does not say whether it is interleaved or sequential, nor whether its names are strict or
relaxed, so each way is tried. Biopython has to be told the layout, lacks some of them, and does not
check the stated sizes.
"""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from bioseq_cli.core.runtime.errors import counted, shown
from bioseq_cli.core.sequences.alphabet import FRAMESHIFT_SIGN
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
    """The rows that one layout finds, and the lines that it leaves unread."""

    names: list[str]
    rows: list[str]
    lines_left: list[str]


def _relaxed(line: str) -> tuple[str, str]:
    """Split off a name that ends at the first blank."""
    name, *rest = re.split(r"[ \t]+", line.strip(" \t"), maxsplit=1)
    return name, "".join(rest)


def _strict(line: str) -> tuple[str, str]:
    """Split off a name that fills the first ten columns."""
    return line[:10].strip(" \t"), line[10:]


def _spaced(line: str) -> tuple[str, str]:
    """Split off a name that may have single spaces in it, and ends at a wider gap."""
    name, *rest = re.split(r"\t| {2,}", line.strip(" \t"), maxsplit=1)
    return name, "".join(rest)


class _Style(NamedTuple):
    """How a line is written. If `numbered`, a number that stands alone is a position."""

    split: Split
    numbered: bool

    def letters(self, text: str) -> str:
        """Return the text without its blanks and any positions."""
        return (_POSITION.sub("", text) if self.numbered else text).translate(_BLANKS)

    def named(self, line: str) -> tuple[str, str]:
        """Return the name that starts a line, and the letters after it."""
        name, rest = self.split(line)
        return name, self.letters(rest)


# Reads lines in a style, given the numbers of rows and columns that the first line states.
Layout = Callable[[list[str], _Style, int, int], _Reading]


def _sequential(lines: list[str], style: _Style, count: int, columns: int) -> _Reading:
    """Read `count` rows, each of which runs over as many lines as its `columns` take."""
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
    """Read blocks of `count` lines. Only the first has names, unless `names_repeat`."""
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
    """Tell whether a line has only numbers, such as the positions above a block."""
    return line.translate(_BLANKS).isdigit()


def _styles(lines: list[str], may_be_numbered: bool) -> Iterator[tuple[list[str], _Style]]:
    """Yield each style, the plainest first, with the lines that are to be read in it."""
    splits = (_relaxed, _strict, _spaced)
    yield from ((lines, _Style(split, False)) for split in splits)
    if may_be_numbered:
        # Where a name is due, a line of numbers is either positions or a name.
        for kept in ([line for line in lines if not _is_ruler(line)], lines):
            yield from ((kept, _Style(split, True)) for split in splits)


def _has_more_data(reading: _Reading, style: _Style, columns: int) -> bool:
    """Tell whether what follows the rows is more data, which the sizes omit, and not notes."""
    notes = paml.before_end_mark([line for line in reading.lines_left if not _is_ruler(line)])
    if not notes:
        return False
    if _SIZES.fullmatch(reading.lines_left[0]) and not style.numbered:
        return True
    sample = "".join(row[:1000] for row in reading.rows[:20])
    pieces = style.letters(notes[0]), style.named(notes[0])[1], _spaced(notes[0])[1]
    whole_rows = (row for line in notes if len(row := style.named(line)[1]) == columns)
    return any(paml.is_like_rows(style.letters(text), sample) for text in (*pieces, *whole_rows))


def _require_stated_sizes(source: Source, reading: _Reading, count: int, columns: int) -> None:
    """Raise DataError unless there are `count` rows of so many `columns`."""
    for name, row in zip(reading.names, reading.rows, strict=True):
        if len(row) != columns:
            found = f"row {shown(name)} has {len(row):,} columns"
            raise source.error(f"{found}, but the first line says {columns:,}")
    if len(reading.names) < count:
        raise source.error(
            f"it is truncated: it has {counted(len(reading.names), 'row')} of {count:,}"
        )


def _best_reading(
    source: Source, lines: list[str], count: int, columns: int, order: str, extra_letters: bytes
) -> _Reading:
    """Return the reading that fits the stated sizes, or explain why the nearest does not.

    `order` is I or S if the file shows that it is interleaved or sequential, and otherwise empty.
    """

    def score_of(reading: _Reading, style: _Style) -> float:
        """Score a half for each whole row and a half for each clean one, less if data remain."""
        fitting = [row for row in reading.rows if len(row) == columns]
        clean = sum(not foreign_character(row, extra_letters + FRAMESHIFT_SIGN) for row in fitting)
        has_more = len(fitting) == count and _has_more_data(reading, style, columns)
        return (len(fitting) + clean) / 2 - has_more / 4

    layouts: list[Layout] = [_interleaved, partial(_interleaved, names_repeat=True)]
    layouts = [_sequential, *layouts] if order == "S" else [*layouts, _sequential]
    best: tuple[float, _Reading, _Style] | None = None
    for kept, style in _styles(lines, b"0" not in extra_letters):
        if style.numbered and best and best[0] > count - 0.5:
            break  # The rows were whole, and more follow. Another reading would hide that.
        fits: list[tuple[Layout, _Reading]] = []
        for layout in layouts:
            reading = layout(kept, style, count, columns)
            score = score_of(reading, style)
            best = (score, reading, style) if not best or score > best[0] else best
            fits += [(layout, reading)] if score == count else []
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
    _require_stated_sizes(source, reading, count, columns)
    if _has_more_data(reading, style, columns):
        raise source.error(
            f"it goes on after its {counted(count, 'row')}; give one alignment at a time, "
            "with its sizes on the first line"
        )
    return reading


def _report_notes(source: Source, lines_left: list[str]) -> None:
    """Say that lines after the last row were skipped, with a warning if they look like data."""
    if all(map(_is_ruler, lines_left)):
        return
    skipped = f"{source.name}: skipped {counted(len(lines_left), 'line')} after the last row"
    notes = paml.before_end_mark(lines_left)
    if any(_SIZES.fullmatch(line) for line in notes[:-1]):
        source.job.warn(f"{skipped}, which may hold another alignment")
    else:
        source.job.note(f"{skipped}, as notes")


def read_phylip(source: Source, extra_letters: bytes) -> Iterator[Records]:
    """Read the one alignment of a PHYLIP or PAML file, in whichever layout fits."""
    top, *below = source.text().lstrip().split("\n")
    sizes, lines = _SIZES.fullmatch(top), [line for line in below if line.strip(" \t\x1a")]
    if not sizes or not int(sizes[1]):
        raise source.error("PHYLIP starts with the numbers of rows and of columns", 1)
    count, columns, flags = int(sizes[1]), int(sizes[2]), sizes[3].upper()
    lines = paml.without_option_lines(source, lines, flags, columns)
    blank_after_first_block = not "".join(below[count : count + 1]).strip()
    implied = "I" if blank_after_first_block else ""
    order = "I" if "I" in flags else "S" if "S" in flags else implied
    names, rows, lines_left = _best_reading(source, lines, count, columns, order, extra_letters)
    records = aligned_records(source, names, rows, extra_letters)
    if "." not in rows[0] and any("." in row for row in rows):
        source.job.note(f"{source.name}: a dot repeats the letter of the first row")
        records = with_dots_filled(records)
    if "P" in flags:
        records, lines_left = paml.expanded_patterns(source, records, lines_left)
    _report_notes(source, lines_left)
    yield records
