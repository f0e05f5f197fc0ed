"""The rules of SAM that align and the EMBOSS drop-ins share: names, and the NM tag."""

import re
from collections.abc import Iterable

import numpy as np

from bioseq_cli.core.align.pairwise import AlignmentRows
from bioseq_cli.core.runtime.arrays import Integers
from bioseq_cli.core.runtime.errors import DataError, shown
from bioseq_cli.core.sequences.alphabet import Alphabet

_READ_NAME = re.compile(r"[!-?A-~]{1,254}")
_READ_RULE = "1 to 254 ASCII characters, without blanks or @"
_REFERENCE_NAME = re.compile(r"(?![*=])[0-9A-Za-z!#$%&*+./:;=?@^_|~-]+")
_REFERENCE_RULE = (
    "ASCII without blanks, brackets, commas, quotes or backslashes, and does not start with * or ="
)

# Equal for two letters that can match, and 0 for N and all else that cannot.
_BASES = np.zeros(256, np.uint8)
_BASES[list(b"ACGTURYSWKMBDHVacgturyswkmbdhv")] = list(b"ACGTTRYSWKMBDHV" * 2)


def require_names(reads: Iterable[str], references: Iterable[str], other_layout: str) -> None:
    """Refuse a name that SAM forbids. `other_layout` is the option that the error suggests."""
    for role, names, allowed, rule in (
        ("read", reads, _READ_NAME, _READ_RULE),
        ("reference", references, _REFERENCE_NAME, _REFERENCE_RULE),
    ):
        for name in names:
            if not allowed.fullmatch(name):
                raise DataError(
                    f"SAM does not allow the name {shown(name)}; rename it, or use {other_layout}\n"
                    f"The name of a {role} is {rule}."
                )


def matches(rows: AlignmentRows, alphabet: Alphabet) -> Integers:
    """Count, for each alignment, the columns that the NM tag does not take for edits.

    In DNA, as for samtools calmd, N matches nothing and any other code matches only itself.
    """
    if alphabet.kind != "DNA":
        return rows.identities
    top, bottom = _BASES[rows.query_rows], _BASES[rows.target_rows]
    # Edits are usually the fewer, so it is they that are listed.
    edits = np.flatnonzero((top != bottom) | (top == 0))
    return np.diff(rows.columns - np.searchsorted(edits, rows.columns))
