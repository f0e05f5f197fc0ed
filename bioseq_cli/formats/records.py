"""What every sequence reader yields: letters, before their alphabet is known."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.arrays import Bytes, Integers, offsets_of
from bioseq_cli.core.errors import shown
from bioseq_cli.core.sequences import odd_row
from bioseq_cli.formats.source import Source, as_bytes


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


def require_equal_rows(
    source: Source, names: Sequence[str], lengths: Sequence[int], line: int | None = None
) -> None:
    if not names:
        raise source.error("the alignment has no rows", line)
    if odd := odd_row(names, lengths):
        raise source.error(odd, line)
