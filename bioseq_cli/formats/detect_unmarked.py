"""Tells apart the formats that have no mark of their own, from the shape of their first lines."""

import math
import re

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?|NA"
_CIGAR = r"(?:\d+[MIDNSHP=X])+|\*"


def _cells(line: str) -> list[str]:
    separator = next((mark for mark in "\t;," if mark in line), None)
    return [cell for cell in (cell.strip(' "') for cell in line.split(separator)) if cell]


def _tabbed_kind(line: str) -> str | None:
    cells = line.split("\t")
    if len(cells) >= 13 and cells[7] in ("+", "-") and re.fullmatch(_CIGAR, cells[12]):
        return "pairs"
    if len(cells) >= 11 and re.fullmatch(_CIGAR, cells[5]):
        return "sam"
    if len(cells) >= 4 and all(map(str.isdecimal, cells[1:3])) and cells[3][:1].isalpha():
        return None if cells[3].upper() in ("NA", "NAN") else "annotation"
    return "annotation" if len(cells) == 9 and cells[6] in ("+", "-", ".") else None


def _is_phylip(lines: list[str]) -> bool:
    """Two sizes, and then letters. Numbers alone would be a matrix, or words of digits."""
    sizes = re.fullmatch(r"\s*\d+\s+(\d+)(?:\s+[A-Za-z]{1,3})*\s*", lines[0])
    return bool(sizes) and any(re.search(r"[A-Za-z?]", line) for line in lines[1:] or ["?"])


def _has_positions(lines: list[str]) -> bool:
    """Whether this is a sequence whose lines end with the number of letters so far."""
    total = 0
    for line in lines:
        total += sum(map(str.isalpha, line))
        if "\t" in line or line.split()[-1] != str(total):
            return False
    return sum(map(str.isalpha, lines[0])) >= 10


def _is_count_dump(rows: list[list[str]]) -> bool:
    """A word and a count on each line; or ours without its header, whose frequencies agree."""
    pairs = [row for row in rows if len(row) == 2 and re.match(r"\d", row[1])]
    if len(pairs) > 1 and 2 * len(pairs) >= len(rows):  # A triangle has only one such row.
        return True
    width = len(rows[0])
    if not 2 <= width <= 4 or any(len(row) != width or not row[1].isdecimal() for row in rows):
        return False
    if width == 2:
        return rows != [[rows[0][0], "0"]]  # That is a matrix of one.
    totals: dict[tuple[int, str], float] = {}
    for word, count, share, *phase in rows:
        if not re.fullmatch(_NUMBER, share) or phase == ["0"]:
            return False
        frequency = 0 if share == "NA" else float(share.replace(",", "."))
        if not 0 <= frequency <= 1 or (frequency > 0) != (float(count) > 0):
            return False
        if frequency:
            total = float(count) / frequency
            if not math.isclose(
                totals.setdefault((len(word), str(phase)), total), total, rel_tol=0.02
            ):
                return False
    return bool(totals) or len(rows) >= width


def _is_bare_sequence(lines: list[str]) -> bool:
    if not all(re.fullmatch(r"[A-Za-z\d\s*?~.-]+", line) for line in lines):
        return False
    blocks = [[block for block in line.split() if not block.isdigit()] for line in lines]
    letters = "".join(block for line in blocks for block in line)
    if re.fullmatch(r"(?i)[ACGTUN.\d-]*", letters):
        return True
    # Prose is made of letters too, but its words differ in length and case.
    sizes = {len(block) for line in blocks for block in line[:-1]}
    if letters.isupper():
        return len(sizes) <= 1
    return (letters.islower() and sizes <= {10}) or (not sizes and len(lines[0]) >= 20)


def unmarked_format(lines: list[str]) -> str:
    """`lines` are the first that are neither blank nor comments, and there is at least one."""
    if _is_phylip(lines):
        return "phylip"
    if kind := _tabbed_kind(lines[0]):
        return kind
    if _has_positions(lines):
        return "raw"
    rows = [_cells(line) for line in lines]
    if _is_count_dump(rows[:8]):
        return "counts"
    if re.fullmatch(r"\s*\d{10,}\s*", lines[0]):
        return "raw"  # too large to be a number of rows
    ends = [row[-1].split()[-1:] for row in rows if row]
    if any(re.fullmatch(_NUMBER, "".join(end)) for end in ends):
        blocks = lines[0].split()
        numbered = len(blocks) > 2 and all(len(block) == 10 for block in blocks[:-1])
        return "raw" if numbered and _is_bare_sequence(lines) else "matrix"
    return "raw" if _is_bare_sequence(lines) else "text"
