"""What a Stockholm file says about a family, and about each of its columns."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from bioseq_cli.core.profiles.building import COLUMN_TAGS
from bioseq_cli.formats.blocks import stockholm_alignments
from bioseq_cli.formats.records import Records
from bioseq_cli.formats.source import Source

_COLUMN_LINE = re.compile(rb"\s*#=GC\s+(\S+)\s+(\S+)\s*")


class Annotated(NamedTuple):
    """`facts` are the #=GF lines by tag, and `columns` the #=GC lines, with a sign per column."""

    records: Records
    facts: dict[str, str]
    columns: dict[str, str]


class _Tapped(Source):
    """An open source that keeps the #=GC lines which pass, since it can be read only once."""

    def __init__(self, source: Source) -> None:
        vars(self).update(vars(source))
        self.pieces: dict[str, list[bytes]] = {}

    def lines(self) -> Iterator[tuple[int, bytes]]:
        for number, line in super().lines():
            if found := _COLUMN_LINE.fullmatch(line):
                self.pieces.setdefault(found[1].decode("latin-1"), []).append(found[2])
            yield number, line


def annotated_alignments(source: Source) -> Iterator[Annotated]:
    """Yield each alignment of the file, with the column annotation that a profile can use."""
    tapped = _Tapped(source)
    for first, records, facts in stockholm_alignments(tapped):
        pieces, tapped.pieces = tapped.pieces, {}
        width, columns = len(records.letters) // len(records.names), {}
        for tag in (tag for tag in COLUMN_TAGS if tag in pieces):
            signs = b"".join(pieces[tag])
            if len(signs) == width and re.fullmatch(rb"[!-~]+", signs):
                columns[tag] = signs.decode()
            else:
                source.job.warn(
                    f"{source.name}, alignment at line {first}: #=GC {tag} is ignored, as it does "
                    f"not have one plain character for each of the {width:,} columns"
                )
        yield Annotated(records, facts, columns)
