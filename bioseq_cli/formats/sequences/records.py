"""What every sequence reader yields: letters, before their alphabet is known."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Bytes, Integers, offsets_of
from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.core.sequences.records import odd_row
from bioseq_cli.formats.io.source import Source, as_bytes


class Records(NamedTuple):
    """`breaks` are the places in `letters` where a row jumps to another part of its genome."""

    names: Sequence[str]
    letters: Bytes
    offsets: Integers
    breaks: Integers | None = None


def foreign_character(row: str, extra_letters: bytes) -> str | None:
    found = re.search(f"[^A-Za-z*?~.{re.escape(extra_letters.decode())}-]", row)
    return found[0] if found else None


def checked_records(
    source: Source, names: Sequence[str], rows: Sequence[str], extra_letters: bytes
) -> Records:
    for name, row in zip(names, rows, strict=True):
        if bad := foreign_character(row, extra_letters):
            advice = "; if digits are letters, list them with --alphabet" if bad.isdigit() else ""
            raise source.error(f"{shown(bad)} cannot be part of the sequence {shown(name)}{advice}")
    letters = np.frombuffer(as_bytes("".join(rows)), np.uint8)
    return Records(names, letters, offsets_of([len(row) for row in rows]))


def aligned_records(
    source: Source, names: Sequence[str], rows: Sequence[str], extra_letters: bytes
) -> Records:
    """The rows of an alignment, in which MACSE's mark of a frameshift is a gap."""
    if b"!" not in extra_letters:
        rows = [row.replace("!", "-") for row in rows]
    return checked_records(source, names, rows, extra_letters)


def with_dots_filled(alignment: Records) -> Records:
    """Each dot becomes the letter that the first row has in its column."""
    rows = alignment.letters.reshape(len(alignment.names), -1)
    return alignment._replace(letters=np.where(rows == ord("."), rows[0], rows).ravel())


def require_equal_rows(
    source: Source, names: Sequence[str], lengths: Sequence[int], line: int | None = None
) -> None:
    if not names:
        raise source.error("the alignment has no rows", line)
    if odd := odd_row(names, lengths):
        raise source.error(odd, line)
