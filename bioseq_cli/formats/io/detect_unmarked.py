"""Tells apart the formats that have no mark of their own, from the shape of their first lines.

These are PHYLIP, bare sequences, k-mer counts, distance matrices and tables without a header. The
rules and their thresholds are ad hoc; tests/formats/io/test_detection.py has the cases.
"""

import math
import re
from itertools import pairwise

from bioseq_cli.core.sequences.alphabet import SEQUENCE_SIGNS

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?|NA"
_SEQUENCE_LINE = rf"[A-Za-z\d\s{re.escape(SEQUENCE_SIGNS.decode())}]+"
_CIGAR = r"(?:\d+[MIDNSHP=X])+|\*"
# The names, the distance, its p-value and the fraction of shared hashes, as mash dist writes them.
MASH_LINE = re.compile(rf"(?:[^\t]+\t){{3}}(?:{_NUMBER})\t[0-9]+/[0-9]+")
DISTANCE_HEADING = r"(?<![a-z])dist(?:ances?)?(?![a-z])"


def _cells(line: str) -> list[str]:
    """Return the cells of a line that are not empty, by the first separator that it has."""
    separator = next((mark for mark in "\t;," if mark in line), None)
    return [cell for cell in (cell.strip(' "') for cell in line.split(separator)) if cell]


def _tabbed_kind(line: str) -> str | None:
    """Recognise a line of align's table, of SAM, or of BED or GFF, by its columns."""
    cells = line.split("\t")
    if len(cells) >= 13 and cells[7] in ("+", "-") and re.fullmatch(_CIGAR, cells[12]):
        return "pairs"
    if len(cells) >= 11 and re.fullmatch(_CIGAR, cells[5]):
        return "sam"
    if len(cells) >= 4 and all(map(str.isdecimal, cells[1:3])) and cells[3][:1].isalpha():
        return None if cells[3].upper() in ("NA", "NAN") else "annotation"
    return "annotation" if len(cells) == 9 and cells[6] in ("+", "-", ".") else None


def _is_phylip(lines: list[str]) -> bool:
    """Tell whether two sizes are followed by letters. Numbers alone would be a matrix."""
    sizes = re.fullmatch(r"\s*(\d+)\s+(\d+)(?:\s+[A-Za-z]{1,3})*\s*", lines[0])
    lettered = [line.split() for line in lines[1:] or ["?"] if re.search(r"[A-Za-z?]", line)]
    if sizes and sizes[1] == sizes[2]:  # A matrix may give its size twice.
        ends = [[bool(re.fullmatch(_NUMBER, x)) for x in row[1:][-2:]] for row in lettered]
        if [True, True] in ends and sum(end[-1:] != [True] for end in ends) <= 1:
            return False
    return bool(sizes and lettered)


def _is_pair_list(lines: list[str]) -> bool:
    """Tell whether this is a list of distances in which other columns may come after them."""
    first, *others = (re.split(r'[\s,;|"]+', line.strip()) for line in lines[:3])
    if MASH_LINE.fullmatch("\t".join(_cells(lines[0]))):
        return True
    headed = re.search(rf"{DISTANCE_HEADING}|\b(ani|snps?)\b", " ".join(lines[:2]).lower())
    numbers = any(re.fullmatch(_NUMBER, cell) for row in others[-1:] for cell in row)
    return bool(headed) and numbers and len(max([first, *others], key=len)) >= 3


def _has_positions(lines: list[str]) -> bool:
    """Tell whether this is a sequence whose lines end with the number of letters so far."""
    total, starts = 0, set()
    for line in lines:
        total += sum(map(str.isalpha, line))
        if "\t" in line or not re.fullmatch("[0-9]{1,15}", end := "".join(line.split()[-1:])):
            return False
        starts.add(int(end) - total)
    width = sum(map(str.isalpha, lines[0]))
    # An excerpt starts anywhere. Two counts of k-mers might differ by k, but hardly three.
    excerpt = len(starts) == 1 and (len(lines) > 2 or (len(lines) == 2 and width > 32))
    return width >= 10 and (starts == {0} or (excerpt and _is_bare_sequence(lines)))


def _is_numbered_sequence(lines: list[str]) -> bool:
    """Tell whether this is one sequence, with positions before, around or above its lines."""
    rows = [line.split() for line in lines if not re.fullmatch(r"[\d\s]+", line)]
    blocks = [block for row in rows for block in row if not block.isdigit()]
    if not blocks or not all(re.fullmatch(r"[A-Za-z*-]+", block) for block in blocks):
        return False
    rulers = [line.split() for line in lines if re.fullmatch(r"[0-9\s]+", line)]
    places = [int(place[:18]) for ruler in rulers for place in ruler]
    if any(a >= b for a, b in pairwise(places)) or (len(rows) == 1 and len(rulers) > 1):
        return False  # They are distances, under their names.
    letters, longest = "".join(blocks), max(map(len, blocks))
    bases = re.fullmatch("(?i)[ACGTUN]{10,}", letters) and longest >= 3
    if not bases and (longest < 10 or not _is_bare_sequence(lines)):
        return False
    if not any(row[-1].isdigit() for row in rows):
        return bool(bases) or len(blocks) > 1 or lines[0].strip() != "1"  # a matrix of one
    # A name and then a number is a row of a table.
    framed = [row[0].isdigit() and row[-1].isdigit() and len(row) > 2 for row in rows]
    return framed[0] and all(framed[:-1])


def _is_tabbed_triangle(lines: list[str]) -> bool:
    """Tell whether each line has one cell more than the last, even if names end with a number."""
    sized = lines[0].strip().isdigit()
    tabs = [line.strip().count("\t") for line in lines[sized:]]
    return len(lines) > 2 and tabs == list(range(len(tabs)))


def _is_count_dump(rows: list[list[str]]) -> bool:
    """Tell whether these rows are k-mer counts without a header.

    A dump of KMC or Jellyfish has a k-mer and a count on each line. bsq's own table also has
    frequencies, which must agree with the counts.
    """
    pairs = [row for row in rows if len(row) == 2 and re.match(r"\d", row[1])]
    if len(pairs) > 1 and 2 * len(pairs) >= len(rows):  # A triangle has only one such row.
        return True
    width = len(rows[0])
    if not 2 <= width <= 4 or any(len(row) != width or not row[1].isdecimal() for row in rows):
        return False
    if width == 2:
        return rows != [[rows[0][0], "0"]]  # That is a matrix of one.
    totals: dict[tuple[int, str], float] = {}
    for word, count, cell, *phase in rows:
        if not re.fullmatch(_NUMBER, cell) or phase == ["0"]:
            return False
        frequency = 0 if cell == "NA" else float(cell.replace(",", "."))
        if not 0 <= frequency <= 1 or (frequency > 0) != (float(count) > 0):
            return False
        if frequency:
            total = float(count) / frequency
            first_total = totals.setdefault((len(word), str(phase)), total)
            if not math.isclose(first_total, total, rel_tol=0.02):
                return False
    return bool(totals) or len(rows) >= width


def _is_bare_sequence(lines: list[str]) -> bool:
    """Tell whether the lines are residues, perhaps in blocks, rather than prose."""
    if not all(re.fullmatch(_SEQUENCE_LINE, line) for line in lines):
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


def _is_ruled_peptide(lines: list[str]) -> bool:
    """Tell whether this is UniProt's ruler over two blocks of ten, and not PHYLIP's two sizes."""
    return bool(re.fullmatch(r"\s*10 +20\s+[A-Z]{10} [A-Z]{10}\s*", "\n".join(lines)))


def unmarked_format(lines: list[str]) -> str:
    """Return the key in `registry.FORMATS` that suits these lines, or 'text' if none does.

    `lines` are the first that are neither blank nor comments, and there is at least one.
    """
    if _is_phylip(lines) and not _is_ruled_peptide(lines):
        return "phylip"
    if kind := _tabbed_kind(lines[0]):
        return kind
    if _has_positions(lines) or _is_numbered_sequence(lines):
        return "raw"
    rows = [_cells(line) for line in lines]
    sized = lines[0].strip().isdigit()
    if _is_count_dump(rows[:8]) and not sized and not _is_tabbed_triangle(lines):
        return "counts"
    if re.fullmatch(r"\s*\d{10,}\s*", lines[0]):
        return "raw"  # too large to be a number of rows
    ends = [row[-1].split()[-1:] for row in rows if row]
    if any(re.fullmatch(_NUMBER, "".join(end)) for end in ends):
        blocks = lines[0].split()
        numbered = len(blocks) > 2 and all(len(block) == 10 for block in blocks[:-1])
        return "raw" if numbered and _is_bare_sequence(lines) else "matrix"
    if _is_bare_sequence(lines):
        return "raw"
    return "matrix" if _is_pair_list(lines) else "text"
