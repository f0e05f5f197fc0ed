"""The rules of SAM that align and the EMBOSS drop-ins share: names, and the NM tag."""

import re
from collections.abc import Iterable

from bioseq_cli.core.align.rows import AnyRows
from bioseq_cli.core.runtime.errors import DataError, shown
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.formats.alignments.kernels.pair_lines import count_matches

_READ_NAME = r"[!-?A-~]{1,254}"
_READ_RULE = "1 to 254 ASCII characters, without blanks or @"
_REFERENCE_NAME = r"(?![*=])[0-9A-Za-z!#$%&*+./:;=?@^_|~-]+"
_REFERENCE_RULE = (
    "ASCII without blanks, brackets, commas, quotes or backslashes, and does not start with * or ="
)

# Equal for two letters that can match, and 0 for N and all else that cannot.
_MEANINGS = dict(zip(b"ACGTURYSWKMBDHVacgturyswkmbdhv", b"ACGTTRYSWKMBDHV" * 2, strict=True))
_BASES = bytes(_MEANINGS.get(byte, 0) for byte in range(256))


def require_names(reads: Iterable[str], references: Iterable[str], other_layout: str) -> None:
    """Refuse a name that SAM forbids. `other_layout` is the option that the error suggests."""
    for role, names, allowed, rule in (
        ("read", reads, _READ_NAME, _READ_RULE),
        ("reference", references, _REFERENCE_NAME, _REFERENCE_RULE),
    ):
        for name in names:
            if not re.fullmatch(allowed, name):
                raise DataError(
                    f"SAM does not allow the name {shown(name)}; rename it, or use {other_layout}\n"
                    f"The name of a {role} is {rule}."
                )


def matches(rows: AnyRows, alphabet: Alphabet) -> list[int]:
    """Count, for each alignment, the columns that the NM tag does not take for edits.

    In DNA, as for samtools calmd, N matches nothing and any other code matches only itself.
    """
    if alphabet.kind != "DNA":
        return list(rows.identities.tolist())
    return count_matches(rows.query_rows, rows.target_rows, rows.columns, _BASES)
