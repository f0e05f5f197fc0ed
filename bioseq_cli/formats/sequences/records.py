"""What every sequence reader yields, the choice among them, and the checks that they share.

A reader is `read_NAME(source, extra_letters)`. `extra_letters` are the characters, such as digits,
that the user's alphabet adds to those that a sequence may hold.
"""

import re
from collections.abc import Iterator, Sequence
from importlib import import_module
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple

from bioseq_cli.core.runtime.buffers import ByteBuffer, IntegerBuffer, integers
from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.core.sequences.alphabet import FRAMESHIFT_SIGN, GAP, SEQUENCE_SIGNS
from bioseq_cli.formats.io.registry import FORMATS, Content
from bioseq_cli.formats.io.source import Source, as_bytes

if TYPE_CHECKING:
    from bioseq_cli.core.runtime.arrays import Bytes, Integers

_SIGNS = re.escape(SEQUENCE_SIGNS.decode())


class Records(NamedTuple):
    """Records whose alphabet is not known yet: record i is letters[offsets[i]:offsets[i + 1]].

    `breaks` are the positions in `letters` where a row of MAF jumps to another part of its genome.
    """

    names: Sequence[str]
    letters: ByteBuffer
    offsets: IntegerBuffer
    breaks: IntegerBuffer | None = None

    def rows(self) -> list[bytes]:
        """Return the letters of each record."""
        letters, offsets = bytes(self.letters), self.offsets.tolist()
        return list(map(letters.__getitem__, map(slice, offsets, offsets[1:])))

    def arrays(self) -> tuple["Bytes", "Integers"]:
        """Return the letters and the offsets as arrays, without a copy."""
        import numpy as np

        return np.asarray(self.letters), np.asarray(self.offsets).view(np.int64)

    def matrix(self) -> "Bytes":
        """Return the letters of records of one length, as [record, column]."""
        return self.arrays()[0].reshape(len(self.names), -1)


def records_from(names: Sequence[str], rows: Sequence[bytes]) -> Records:
    """Lay these rows end to end."""
    offsets = integers(accumulate(map(len, rows), initial=0))
    return Records(names, memoryview(b"".join(rows)), offsets)


def read_records(source: Source, extra_letters: bytes = b"") -> Iterator[Records]:
    """Read one file by its format's reader, with gaps kept and no check of the alphabet.

    `extra_letters` are allowed in a sequence besides ASCII letters and `SEQUENCE_SIGNS`.
    """
    source.require(Content.SEQUENCES)
    module = import_module(f"bioseq_cli.formats.{FORMATS[source.format].reader}")
    records: Iterator[Records] = getattr(module, f"read_{source.format}")(source, extra_letters)
    return records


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
    return records_from(names, list(map(as_bytes, rows)))


def aligned_records(
    source: Source, names: Sequence[str], rows: Sequence[str], extra_letters: bytes
) -> Records:
    """Do as `checked_records` does for an alignment, in which MACSE's ! becomes a gap."""
    if FRAMESHIFT_SIGN not in extra_letters:
        rows = [row.replace(FRAMESHIFT_SIGN.decode(), chr(GAP)) for row in rows]
    return checked_records(source, names, rows, extra_letters)


def with_dots_filled(alignment: Records) -> Records:
    """Replace each dot by the letter that the first row has in its column."""
    import numpy as np

    rows = alignment.matrix()
    return alignment._replace(letters=np.where(rows == ord("."), rows[0], rows).ravel())


def require_equal_rows(
    source: Source, names: Sequence[str], lengths: Sequence[int], line: int | None = None
) -> None:
    """Raise DataError, at this line of the file, unless there are rows and all have one length."""
    from bioseq_cli.core.sequences.records import describe_unequal_row

    if not names:
        raise source.error("the alignment has no rows", line)
    if odd := describe_unequal_row(names, lengths):
        raise source.error(odd, line)
