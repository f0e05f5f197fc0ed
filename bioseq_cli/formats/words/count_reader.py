"""Reads k-mer count tables: ours, and the two-column dumps of KMC and Jellyfish.

A kernel parses plain rows. Where it stops, Python looks for another header, or tidies what a
spreadsheet wrote and tries again.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.kmers.table_source import TableBlock
from bioseq_cli.core.runtime.arrays import Floats, Integers, run_starts
from bioseq_cli.core.runtime.errors import DataError, shown
from bioseq_cli.core.sequences.alphabet import DNA, PROTEIN, UNKNOWN, Alphabet, alphabet_of
from bioseq_cli.formats.io import sheets
from bioseq_cli.formats.io.kernels.cells import CountRows as RowReader
from bioseq_cli.formats.io.registry import Content
from bioseq_cli.formats.io.source import Inputs, Source, as_bytes, as_text

# The kernel's letter for each column. Any other column is "-", and a window's start is "!".
_ROLES = {
    "word": "w",
    "kmer": "w",
    "k-mer": "w",
    "canonical": "w",
    "count": "c",
    "frequency": "f",
    "phase": "p",
    "record": "r",
}


class _Layout(NamedTuple):
    """How a table's rows are written. `roles` has a letter of `_ROLES` for each column."""

    separator: str
    roles: str
    canonical: bool | None  # None when there is no header to say


def _is_header(cells: list[str]) -> bool:
    return "count" in cells and [_ROLES.get(cell) for cell in cells].count("w") == 1


def _layout_of_header(line: str) -> _Layout | None:
    if found := sheets.find_header(line, _is_header):
        names = [cell.lower() for cell in found[1]]
        roles = "".join("!" if name == "start" else _ROLES.get(name, "-") for name in names)
        return _Layout(found[0], roles, "canonical" in names)
    return None


def _layout_of_row(line: str) -> _Layout | None:
    """Return the layout of a table without a header, if this line could be its first row."""

    def is_row(cells: list[str]) -> bool:
        numbers = all(
            cell == "na" or sheets.number(_plain_count(cell)) is not None for cell in cells[1:]
        )
        return 2 <= len(cells) <= 4 and numbers and " " not in cells[0]

    found = sheets.find_header(line, is_row)
    # A title such as "Results 2026" has a count's shape, but not a word's case.
    if not found or (found[1][0].istitle() and len(found[1][0]) > 1):
        return None
    return _Layout(found[0], "wcfp"[: len(found[1])], None)


def _first_layout(source: Source) -> tuple[_Layout, int, list[str]]:
    """Return a table's layout, the number of lines above its rows, and its first k-mers."""
    lines = as_text(source.head).split("\n")
    start, layout = 0, None
    for number, line in enumerate(lines[:200]):
        if layout := _layout_of_header(line):
            start = number + 1
            break
        if not sheets.is_comment(line) and (layout := _layout_of_row(line)):  # so it is no title
            start = number
            break
    if not layout:
        raise source.error("a count table needs the columns 'word' and 'count'")
    rows = [
        line for line in lines[start:] if not (sheets.is_blank(line) or sheets.is_comment(line))
    ]
    at = layout.roles.index("w")
    cells = (sheets.split(row, layout.separator) for row in rows[:-1] or rows)
    return layout, start, [c[at] for c in cells if len(c) > at + 1 and c[at + 1][:1].isdigit()]


def _plain_count(cell: str) -> str:
    """Return a count in digits alone, if its spelling leaves no doubt about it."""
    if re.fullmatch(r"[1-9]\d{0,2}([,.' \xa0\u202f])\d{3}(?:\1\d{3})*", cell):
        return cell if re.fullmatch(r"\d+[.,]000", cell) else re.sub(r"\D", "", cell)
    value = sheets.number(cell)
    if value is None or not value.is_integer() or not 0 <= value < 1e15:
        return cell
    # R's 1e+05 is exact, but a spreadsheet's 1.2E+07 has lost digits.
    rounded = "E" in cell and len(re.sub(r"\D|E.*", "", cell)) < len(str(int(value)))
    return cell if rounded else str(int(value))


class CountTables:
    """Reads the count tables of one argument, as a `TableReader` for the core.

    The alphabet is the user's, or else the `expected` one, or else a guess from the first rows.
    With `pool_phases`, every row is given as of phase 0.
    """

    def __init__(self, inputs: Inputs, expected: Alphabet | None, pool_phases: bool) -> None:
        sources, opened = iter(inputs), []
        for source in sources:  # An empty shard says nothing of the alphabet.
            source.require(Content.COUNTS)
            opened.append(source)
            if _first_layout(source)[2]:
                break
        self._sources, self._job, self._pooled = chain(opened, sources), inputs.job, pool_phases
        self.alphabet = inputs.alphabet or expected or self._guess_alphabet(opened[-1])
        self.canonical = _first_layout(inputs.first)[0].canonical
        self.phased = "p" in _first_layout(inputs.first)[0].roles
        # The word lengths of each table, and why a length is incomplete, if it is.
        self.lengths: list[tuple[str, set[int]]] = []
        self.headerless = self.unchecked = False
        self._period = 0
        self.cut: dict[int, str] = {}

    def _guess_alphabet(self, source: Source) -> Alphabet:
        words = _first_layout(source)[2]

        def mostly(letters: str) -> bool:  # A stray row should be an error, not a new alphabet.
            strays = sum(bool(word.upper().strip(letters)) for word in words)
            return strays <= len(words) // 10 or (strays == 1 and len(set(map(len, words))) > 1)

        try:
            alphabet = DNA if mostly("ACGTUN") else PROTEIN
            if not mostly(PROTEIN.letters + "U"):
                alphabet = alphabet_of("".join(set("".join(words))))
        except ValueError as error:
            raise source.error(f"its words suit no alphabet: {error}") from None
        self._job.note(f"reading {source.name} as a count table for {alphabet}")
        return alphabet

    def blocks(self) -> Iterator[TableBlock]:
        """Yield the rows of all the tables, and set the attributes that describe them."""
        for source in self._sources:
            source.require(Content.COUNTS)
            layout, skipped, _ = _first_layout(source)
            section = self._section(source, layout, skipped)
            chunks = source.line_chunks()
            line, first = skipped + 1, next(chunks).split(b"\n", skipped)[-1]
            for chunk in chain([first], chunks):
                start, tidied = 0, False
                while start < len(chunk):
                    start, fields, frequencies = section.reader.read(chunk, start)
                    for block in section.blocks(fields, frequencies, line):
                        yield block._replace(phase=0) if self._pooled else block
                    line += len(fields)
                    if start == len(chunk):
                        break
                    end = chunk.index(b"\n", start) + 1
                    text = as_text(chunk[start : end - 1])
                    if again := _layout_of_header(text):  # tables joined by cat
                        self._finish(section)
                        section, tidied = self._section(source, again, line), False
                    elif not (sheets.is_blank(text) or sheets.is_comment(text)):
                        if tidied:
                            raise section.explain(text, line)
                        chunk, start, tidied = section.tidy(chunk[start:]), 0, True
                        continue
                    start, line = end, line + 1
            self._finish(section)

    def _section(self, source: Source, layout: _Layout, line: int) -> "_Section":
        """Begin the rows under a header, unless they cannot be added to the earlier ones."""
        if "!" in layout.roles:
            raise source.error("counts in windows cannot be added up; count the records", line)
        if None not in (self.canonical, layout.canonical) and self.canonical != layout.canonical:
            raise source.error("canonical counts cannot be mixed with counts of one strand", line)
        if self.phased != ("p" in layout.roles):
            raise source.error("counts by phase cannot be mixed with counts without phases", line)
        self.headerless |= layout.canonical is None
        self.unchecked |= "f" not in layout.roles
        if layout.canonical is not None:
            self.canonical = layout.canonical
        return _Section(source, layout, self.alphabet)

    def _finish(self, section: "_Section") -> None:
        """Record which lengths a section had, and which of them lack rows."""
        name = section.source.name
        self.lengths += [(name, section.lengths), (name, section.lengths_of_every_table())]
        if section.total > 2 * max(section.period, self._period) ** 2:  # enough to show every phase
            if self._period not in (0, section.period):
                cause = f"{section.period} phases cannot be mixed with {self._period}"
                raise section.source.error(f"counts in {cause}")
            self._period = section.period
        for length, total in section.shortfalls():
            self.cut[length] = (
                f"{section.source.name}: the frequencies of its {length}-letter words sum to "
                f"{total:.8g}, not 1, so the table is cut, or they were rounded (drop that column)"
            )


class _Section:
    """The rows under one header."""

    def __init__(self, source: Source, layout: _Layout, alphabet: Alphabet) -> None:
        self.source, self._layout, self._alphabet = source, layout, alphabet
        self.reader = RowReader(
            layout.roles.encode(),
            ord(layout.separator),
            alphabet.codes,
            len(alphabet),
            alphabet.longest_word,
        )
        self.lengths: set[int] = set()
        self._sums: dict[tuple[int, int, int], float] = defaultdict(float)
        self.total, self.period = 0.0, 1

    def blocks(self, fields: Integers, frequencies: Floats, line: int) -> Iterator[TableBlock]:
        """Check the kernel's rows, which begin at this line, and group them by length and phase."""
        if not len(fields):
            return
        lengths, words, counts, phases, records = fields.T
        if "p" in self._layout.roles:
            if (bad := (phases < 1) | (phases > 1000)).any():
                raise self.source.error("a phase counts from 1", line + int(bad.argmax()))
            self.period, phases = max(self.period, int(phases.max())), phases - 1
        self.total += counts.sum(dtype=float)
        if self.total > 2**62:
            raise self.source.error("its counts are too large to add up")
        starts = run_starts(records, lengths, phases)
        sums = np.add.reduceat(np.nan_to_num(frequencies), starts).tolist()
        for (length, _, _, phase, record), total in zip(fields[starts].tolist(), sums, strict=True):
            self._sums[record, length, phase] += total
        kinds = lengths * 1024 + phases
        for kind in sorted(set(kinds[starts].tolist())):
            self.lengths.add(kind // 1024)
            chosen = kinds == kind
            yield TableBlock(
                kind // 1024, kind % 1024, words[chosen].view(np.uint64), counts[chosen]
            )

    def lengths_of_every_table(self) -> set[int]:
        """Return the lengths that every table in the section has.

        Tables with no header between them show in sums of frequencies that are 2 or more.
        """
        if "r" in self._layout.roles:
            return self.lengths
        most = max(self._sums.values(), default=0)
        return {
            length
            for (_, length, _), total in self._sums.items()
            if most < 1.5 or total > most - 0.5
        }

    def shortfalls(self) -> Iterator[tuple[int, float]]:
        """Yield each length whose frequencies do not sum to a whole number, with that sum.

        Each table in the section adds 1 to the sum, within the rounding of its frequencies.
        """
        slack = 0.51 * 10.0 ** (1 - min(max(self.reader.digits, 3), 10))
        for (_, length, _), total in self._sums.items():
            if total and (not np.isfinite(total) or abs(total - round(total)) > slack * total):
                yield length, total

    def _tidy_cells(self, line: str) -> list[str]:
        cells = sheets.split(line, self._layout.separator)
        if len(cells) >= len(self._layout.roles.rstrip("-")):  # A column of remarks may be empty.
            cells += [""] * (len(self._layout.roles) - len(cells))
        for at, (role, cell) in enumerate(zip(self._layout.roles, cells, strict=False)):
            if role in "cp":
                cells[at] = _plain_count(cell)
            elif role == "f":
                percent = sheets.number(cell[:-1].strip()) if cell.endswith("%") else None
                cells[at] = cell.replace(",", ".") if percent is None else f"{percent / 100:g}"
            elif role != "w":
                cells[at] = re.sub(r'[\s,;|"]', "_", cell) or "_"
        return cells

    def tidy(self, chunk: bytes) -> bytes:
        """Rewrite a spreadsheet's rows as plain ones, line for line, up to the next header."""
        lines = as_text(chunk).split("\n")
        for at, line in enumerate(lines):
            if "count" in line.lower() and _layout_of_header(line):
                break
            if not sheets.is_comment(line):
                lines[at] = self._layout.separator.join(self._tidy_cells(line))
        return as_bytes("\n".join(lines))

    def explain(self, line: str, number: int) -> DataError:
        """Return the error for a row that the kernel cannot read even when it is tidied."""
        roles, alphabet = self._layout.roles, self._alphabet
        cells = line.split(self._layout.separator)
        cause = f"the row has {len(cells)} cells, and the table has {len(roles)} columns"
        if len(cells) == len(roles):
            word, count = cells[roles.index("w")], cells[roles.index("c")]
            if not word or UNKNOWN in alphabet.encode(word):
                cause = f"{shown(word)} is not a word in {alphabet.letters}; see --alphabet"
            elif len(word) > alphabet.longest_word:
                cause = f"words may have up to {alphabet.longest_word} letters, not {len(word)}"
            elif not re.fullmatch("[0-9]{1,18}", count):
                cause = f"the count {shown(count)} is not a plain whole number"
            else:
                cause = f"cannot read the numbers in {shown(line)}"
        return self.source.error(cause, number)
