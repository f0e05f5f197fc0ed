"""MAF, as one alignment: a row for each species, with the blocks side by side."""

import io
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from Bio.AlignIO.MafIO import MafIterator

from bioseq_cli.core.errors import shown
from bioseq_cli.core.resources import require_memory
from bioseq_cli.formats.records import Records, checked_records, require_equal_rows
from bioseq_cli.formats.source import Source


class _Piece(NamedTuple):
    origin: str
    strand: int
    start: int
    stop: int
    letters: str


def _block(source: Source, line: int, rows: list[list[str]], extra_letters: bytes) -> list[_Piece]:
    names, texts = [row[1] for row in rows], [row[6] for row in rows]
    require_equal_rows(source, names, [len(text) for text in texts], line)
    checked_records(source, names, texts, extra_letters)
    # Biopython drops a last block that no blank line follows, and refuses some 'a' lines.
    plain = "".join(f"s {number} {' '.join(row[2:])}\n" for number, row in enumerate(rows))
    try:
        records = next(MafIterator(io.StringIO(f"a\n{plain}\n")))
    except ValueError as error:
        raise source.error(f"cannot read this block: {error}", line) from None
    pieces = []
    for name, record in zip(names, records, strict=True):
        strand, start, size = (record.annotations[key] for key in ("strand", "start", "size"))
        pieces.append(_Piece(name, strand, start, start + size, str(record.seq)))
    return pieces


def _blocks(source: Source, extra_letters: bytes) -> Iterator[tuple[int, list[_Piece]]]:
    rows: list[list[str]] = []
    first = 0
    for number, line in enumerate([*source.text().split("\n"), "a"], 1):
        fields = re.findall(r"[^ \t\x1a]+", line)
        if fields[:1] == ["s"]:
            if len(fields) != 7:
                raise source.error("an 's' line has 7 fields; is the file truncated?", number)
            rows.append(fields)
        elif fields[:1] == ["a"]:
            if rows:
                yield first, _block(source, first, rows, extra_letters)
            rows, first = [], number
        elif (
            fields and fields[0] not in ("i", "e", "q", "track", "browser") and fields[0][0] != "#"
        ):
            raise source.error(f"a line of MAF cannot start with {shown(fields[0])}", number)


def _species(origin: str) -> str:
    """'hg38' for 'hg38.chr1'. An accession keeps its version."""
    accession = re.fullmatch(r"[A-Z]{1,6}_?[A-Z]*\d+\.\d+", origin)
    return origin if accession else origin.partition(".")[0]


def read_maf(source: Source, extra_letters: bytes) -> Iterator[Records]:
    blocks = list(_blocks(source, extra_letters))
    by_species = all(len({_species(p.origin) for p in block}) == len(block) for _, block in blocks)
    name_of = _species if by_species else str
    names = list(dict.fromkeys(name_of(piece.origin) for _, block in blocks for piece in block))
    row_of = {name: row for row, name in enumerate(names)}
    columns = sum(len(block[0].letters) for _, block in blocks)
    require_memory(len(names) * columns, f"the alignment in {source.name}")
    rows = np.full((len(names), columns), ord("-"), np.uint8)
    column, breaks = 0, []
    last: dict[int, tuple[str, int, int]] = {}
    for line, block in blocks:
        if len({piece.origin for piece in block}) < len(block):
            raise source.error("a sequence occurs twice in this block; keep one copy", line)
        for origin, strand, start, stop, letters in block:
            row = row_of[name_of(origin)]
            rows[row, column : column + len(letters)] = np.frombuffer(letters.encode(), np.uint8)
            if last.get(row, (origin, strand, start)) != (origin, strand, start):
                breaks.append(row * columns + column)
            last[row] = origin, strand, stop
        column += len(block[0].letters)
    offsets = np.arange(len(names) + 1) * columns
    yield Records(names, rows.ravel(), offsets, np.array(sorted(breaks), np.int64))
