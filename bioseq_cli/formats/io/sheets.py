"""Tables as spreadsheets and people save them: any separator, quotes, titles and empty rows."""

import math
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.formats.io.source import Source, as_text

# A space stands for any run of blanks.
SEPARATORS = "\t;,| "
MISSING = {"NA", "NAN", "N/A", "#N/A", "?", "-NAN", "INF"}
_BLANKS = " \t\xa0\ufeff\x1a"


def split(line: str, separator: str) -> list[str]:
    """Return the cells of a line, unquoted and trimmed, without the empty ones at its end."""
    if separator == " ":
        line = line.replace("\t", " ").strip(_BLANKS)
    if '"' in line:
        import csv

        csv.field_size_limit(max(csv.field_size_limit(), len(line)))
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = re.split(" +", line) if separator == " " else line.split(separator)
    cells = [cell.strip(_BLANKS) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_blank(line: str) -> bool:
    """Tell whether a line has only blanks, separators and quotes, as an empty row has."""
    return not line.strip(_BLANKS + SEPARATORS + '"')


def is_comment(line: str) -> bool:
    """Tell whether the first cell that has any text starts with #."""
    return line.lstrip(_BLANKS + '",;').startswith("#")


def number(cell: str) -> float | None:
    """Read a finite number, with a decimal point or comma. Return None for anything else."""
    if not re.fullmatch(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?", cell):
        return None
    value = float(cell.replace(",", "."))
    return value if math.isfinite(value) else None


def is_value(cell: str) -> bool:
    """Tell whether a cell is a number, or stands for a missing one."""
    return cell.upper() in MISSING or number(cell) is not None


def find_header(line: str, accepts: Callable[[list[str]], bool]) -> tuple[str, list[str]] | None:
    """Return the first separator that makes this line a header, and its cells; or else None.

    `accepts` judges the cells, which it gets in lower case.
    """
    for separator in SEPARATORS:
        cells = split(line, separator)
        if accepts([cell.lower() for cell in cells]):
            return separator, cells
    return None


class Row(NamedTuple):
    """The cells of one line, with its number from 1."""

    line: int
    cells: list[str]


class ModelSheet:
    """A model file that starts with '#bsq KIND VERSION', read as far as its header.

    `settings` has the words of each # line, under its first word in lower case. `header` is the
    first line that `accepts` takes, as in `find_header`. A file newer than `version` is refused.
    """

    def __init__(
        self, source: Source, kind: str, version: int, accepts: Callable[[list[str]], bool]
    ) -> None:
        self.source = source
        self.settings: dict[str, Row] = {}
        self._lines = ((n, as_text(line)) for n, line in source.lines())
        for line_number, line in self._lines:
            if is_comment(line):
                key, *values = re.sub(r'[\s,;"]+', " ", line).strip(" #").split() or [""]
                self.settings.setdefault(key.lower(), Row(line_number, values))
                self._check_version(kind, version)
            elif found := find_header(line, accepts):
                self._separator, self.header = found[0], Row(line_number, found[1])
                return
        raise source.error("the model's header row is missing, or lacks a column")

    def _check_version(self, kind: str, version: int) -> None:
        line, words = self.settings.get("bsq", Row(0, [kind, "1"]))
        found = "".join(words[1:2])
        if words[:1] != [kind] or not re.fullmatch(r"[1-9][0-9]{0,8}", found):
            raise self.source.error(f"expected '#bsq {kind} {version}'", line)
        if int(found) > version:
            raise self.source.error(
                f"this is version {found} of the {kind} format, and this bsq reads up to version "
                f"{version}; install a newer bsq",
                line,
            )

    def rows(self) -> Iterator[Row]:
        """Yield the rows under the header, padded to its width, without blanks and comments."""
        width = len(self.header.cells)
        for line_number, line in self._lines:
            if "#bsq" in line:
                raise self.source.error(
                    "a second model starts here; give one at a time", line_number
                )
            if not is_blank(line) and not is_comment(line):
                cells = split(line, self._separator)
                if len(cells) != width and len(line.split()) == width:
                    cells = line.split()  # Someone typed spaces in a file of tabs.
                if len(cells) > width:
                    cause = f"the row has {len(cells)} cells, and the header has {width}"
                    raise self.source.error(cause, line_number)
                yield Row(line_number, cells + [""] * (width - len(cells)))

    def weight(self, row: Row, column: int) -> float:
        """Read a cell as a probability or a count, which may be written as 0.25, 1/4 or 25%."""
        cell = row.cells[column]
        value = number(cell.rstrip(" %"))
        if fraction := re.fullmatch(r"([0-9]{1,15}) ?/ ?([1-9][0-9]{0,14})", cell):
            value = int(fraction[1]) / int(fraction[2])
        if value is None or value < 0:
            what = f"{shown(cell)} is not a number from 0 up" if cell else "a number is missing"
            raise self.source.error(f"{what}, under {shown(self.header.cells[column])}", row.line)
        return value / 100 if cell.endswith("%") else value

    def divisor(self, total: float, what: str, line: int) -> float:
        """Return what to divide a distribution by, whose `total` must be within 0.01 of 1.

        It is 1 for bsq's own files, which must come back exactly. `what` names the values in the
        error.
        """
        if abs(total - 1) > 0.01 + 1e-9:
            raise self.source.error(f"{what} sum to {total:.6g}, not 1", line)
        return 1 if abs(total - 1) < 1e-12 else total
