"""Finds the columns of a list of pairs that hold the two names and the distance."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.formats.io import sheets
from bioseq_cli.formats.io.detect_unmarked import DISTANCE_HEADING, MASH_LINE
from bioseq_cli.formats.matrices.matrix_shapes import WrongLayout

# FastANI and skani report no identity below about 75%.
MIN_ANI = 70
# Headings of a distance's error or rank, which are not the distance itself.
_ABOUT_A_DISTANCE = re.compile(
    r"(?<![a-z])(s[ed]|std(ev|err)?|var(iance)?|err(or)?|ci|low(er)?|upper|high|rank)(?![a-z])"
)
# Headings that stand over the two names of a pair.
_PARTNERS = [
    ("a", "b"),
    ("x", "y"),
    ("from", "to"),
    ("source", "target"),
    *(("query", other) for other in ("target", "subject", "reference", "ref")),
]


class Columns(NamedTuple):
    """The indices of the two names and the value, in a row of `width` cells.

    If `ani`, the values are average nucleotide identities, in percent.
    """

    first: int
    second: int
    value: int
    width: int
    ani: bool = False


def unheaded_columns(rows: Sequence[list[str]]) -> Columns | None:
    """Recognise the lists of five columns that Mash, FastANI and bsq write with no header."""
    if MASH_LINE.fullmatch("\t".join(rows[0])):
        return Columns(0, 1, 2, 5)
    if any(len(row) != 5 or not re.fullmatch("[0-9]+|NA", row[4]) for row in rows):
        return None
    if not all(sheets.is_value(row[2]) and sheets.is_value(row[3]) for row in rows):
        return None
    # FastANI ends with the numbers of fragments that matched, and that there are.
    ani = all(MIN_ANI <= (sheets.number(row[2]) or 0) <= 100 and row[3].isdigit() for row in rows)
    ani &= any("." in row[2] or row[0] == row[1] for row in rows)
    return Columns(0, 1, 2, 5, ani)


def _value_column(headings: list[str]) -> int | None:
    """Return the column whose heading most clearly names a distance. A tie is an error."""
    for pattern in ("dist(ances?)?", f".*{DISTANCE_HEADING}.*", "snps?|ani"):
        found = [at for at, heading in enumerate(headings) if re.fullmatch(pattern, heading)]
        found = [at for at in found if not _ABOUT_A_DISTANCE.search(headings[at])]
        if len(found) > 1:
            one, other = (shown(headings[at]) for at in found[:2])
            raise WrongLayout(
                f"both {one} and {other} may be the distance; name one 'distance'", None, 1
            )
        if found:
            return found[0]
    return None


def _name_columns(headings: list[str], others: list[int], rows: Sequence[list[str]]) -> list[int]:
    """Choose the names among the `others`: two columns of words, or a pair like id1 and id2."""
    words = ({at for at, x in enumerate(row) if x and not sheets.is_value(x)} for row in rows)
    worded = sorted(set().union(*words) & set(others))
    if len(others) == 2 or len(worded) == 2:
        return others if len(others) == 2 else worded
    for candidates in (worded, others):
        places = {headings[at]: at for at in reversed(candidates)}
        for at in candidates:
            for own, other in [*_PARTNERS, *(pair[::-1] for pair in _PARTNERS), ("1", "2")]:
                partner = re.sub(rf"(?<![a-z]){own}(?![a-z])|{own}$", other, headings[at])
                if places.get(partner, at) != at:
                    return [at, places[partner]]
    return (worded if len(worded) > 2 else [at for at in others if headings[at]])[:2]


def headed_columns(header: list[str], rows: Sequence[list[str]]) -> Columns | None:
    """Find the columns by the header and the first rows, if some heading names a distance."""
    # R writes no heading over its row numbers.
    headings = [""] * (len(rows[0]) == len(header) + 1) + [cell.lower() for cell in header]
    if len(headings) < 3 or (value := _value_column(headings)) is None:
        return None
    others = [at for at in range(len(headings)) if at != value]
    names = [0, 1] if headings[:2] == ["a", "b"] else _name_columns(headings, others, rows)
    if len(names) < 2:
        return None
    return Columns(names[0], names[1], value, len(headings), headings[value] == "ani")
