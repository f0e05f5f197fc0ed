"""What every sequence reader yields, and the checks that the readers have in common.

A reader is `read_NAME(source, extra_letters)`. `extra_letters` are the characters, such as digits,
that the user's alphabet adds to those that a sequence may hold.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Bytes, Integers, offsets_of
from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.core.sequences.alphabet import FRAMESHIFT_SIGN, GAP, SEQUENCE_SIGNS
from bioseq_cli.core.sequences.records import describe_unequal_row
from bioseq_cli.formats.io.source import Source, as_bytes

_SIGNS = re.escape(SEQUENCE_SIGNS.decode())


class Records(NamedTuple):
    """Records whose alphabet is not known yet: record i is letters[offsets[i]:offsets[i + 1]].

    `breaks` are the positions in `letters` where a row of MAF jumps to another part of its genome.
    """

    names: Sequence[str]
    letters: Bytes
    offsets: Integers
    breaks: Integers | None = None


def foreign_character(row: str, extra_letters: bytes) -> str | None:
    """Return the first character of the row that cannot be part of a sequence, if any."""
    found = re.search(f"[^A-Za-z{_SIGNS}{re.escape(extra_letters.decode())}]", row)
    return found[0] if found else None


def checked_records(
    source: Source, names: Sequence[str], rows: Sequence[str], extra_letters: bytes
) -> Records:
    """Lay the rows end to end, and refuse any that has a `foreign_character`."""
    for name, row in zip(names, rows, strict=True):
        if bad := foreign_character(row, extra_letters):
            advice = "; if digits are letters, list them with --alphabet" if bad.isdigit() else ""
            raise source.error(f"{shown(bad)} cannot be part of the sequence {shown(name)}{advice}")
    letters = np.frombuffer(as_bytes("".join(rows)), np.uint8)
    return Records(names, letters, offsets_of([len(row) for row in rows]))


def aligned_records(
    source: Source, names: Sequence[str], rows: Sequence[str], extra_letters: bytes
) -> Records:
    """Do as `checked_records` does for an alignment, in which MACSE's ! becomes a gap."""
    if FRAMESHIFT_SIGN not in extra_letters:
        rows = [row.replace(FRAMESHIFT_SIGN.decode(), chr(GAP)) for row in rows]
    return checked_records(source, names, rows, extra_letters)


def with_dots_filled(alignment: Records) -> Records:
    """Replace each dot by the letter that the first row has in its column."""
    rows = alignment.letters.reshape(len(alignment.names), -1)
    return alignment._replace(letters=np.where(rows == ord("."), rows[0], rows).ravel())


def require_equal_rows(
    source: Source, names: Sequence[str], lengths: Sequence[int], line: int | None = None
) -> None:
    """Raise DataError, at this line of the file, unless there are rows and all have one length."""
    if not names:
        raise source.error("the alignment has no rows", line)
    if odd := describe_unequal_row(names, lengths):
        raise source.error(odd, line)
