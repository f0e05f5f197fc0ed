"""Clustal and Stockholm: blocks of lines, each a name and a piece of its row.

Biopython joins the blocks. It is strict about headers, columns and annotation, and does not say
which row is at fault, so the lines are checked and set out plainly first.
"""

import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from Bio import AlignIO

from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.formats.io.source import Source, as_text
from bioseq_cli.formats.sequences.records import Records, aligned_records, require_equal_rows

_HEADERS = {"clustal": "CLUSTAL", "stockholm": "# STOCKHOLM 1.0"}


class _RowPiece(NamedTuple):
    """One line of a block: its number, the name of its row, and that row's next letters."""

    line: int
    name: str
    letters: str


def _blocks(pieces: Iterable[_RowPiece | None]) -> Iterator[list[_RowPiece]]:
    """Group lines into blocks. None is a blank line, which ends one if the first name is next."""
    block: list[_RowPiece] = []
    after_blank, size = False, 0
    for piece in pieces:
        if piece and block:
            again = piece.name == block[0].name and (after_blank or len(block) > 1)
            if len(block) == size or again:
                yield block
                block, size = [], size or len(block)
        block += [piece] if piece else []
        after_blank = piece is None
    if block:
        yield block


def _joined(source: Source, pieces: Iterable[_RowPiece | None], extra_letters: bytes) -> Records:
    """Check that every block has the same rows, and join the blocks into whole rows."""
    blocks = list(_blocks(pieces))
    if not blocks:
        raise source.error("the alignment has no rows")
    names = [piece.name for piece in blocks[0]]
    lines = [_HEADERS[source.format]]
    for block in blocks:
        for row, name in enumerate(names):
            if row == len(block) or block[row].name != name:
                line = block[min(row, len(block) - 1)].line
                raise source.error(
                    f"this block has no piece of row {shown(name)} in its place", line
                )
        require_equal_rows(source, names, [len(piece.letters) for piece in block], block[0].line)
        aligned_records(source, names, [piece.letters for piece in block], extra_letters)
        # Rows go by number, so that names come back as they were, duplicates included.
        lines += ["", *(f"{row:<12} {piece.letters}" for row, piece in enumerate(block))]
    text = io.StringIO("\n".join([*lines, "//\n" if source.format == "stockholm" else "\n"]))
    rows = [str(record.seq) for record in AlignIO.read(text, source.format)]
    return aligned_records(source, names, rows, extra_letters)


def _piece(source: Source, number: int, line: str) -> _RowPiece:
    name, *parts = re.split(r"[ \t]+", line.strip(" \t"))
    if len(parts) > 1 and parts[-1].isdigit():  # a running count of letters
        parts.pop()
    if not parts:
        raise source.error(f"expected a name and its letters, but found {shown(name)}", number)
    return _RowPiece(number, name, "".join(parts))


def read_clustal(source: Source, extra_letters: bytes) -> Iterator[Records]:
    """Read the one alignment of a Clustal file, without its lines of conservation marks."""

    def pieces() -> Iterator[_RowPiece | None]:
        lines = list(enumerate(source.text().replace("\x1a", "").split("\n"), 1))
        header = next((number for number, line in lines if line.strip()), 0)
        for number, line in lines[header:]:
            if line.startswith("CLUSTAL "):
                raise source.error("a second alignment starts here; give one at a time", number)
            yield _piece(source, number, line) if line.strip(" \t*:.+") else None

    yield _joined(source, pieces(), extra_letters)


class Stockholm(NamedTuple):
    """One alignment, with its first line's number and its annotation by tag.

    `facts` are the #=GF lines, and `columns` the #=GC lines, joined over the blocks.
    """

    line: int
    records: Records
    facts: dict[str, str]
    columns: dict[str, str]

    def column_signs(self, source: Source, tags: Iterable[str]) -> dict[str, str]:
        """Return those of these #=GC lines that have a sign for each column; warn of the others."""
        width, usable = len(self.records.letters) // len(self.records.names), {}
        for tag in (tag for tag in tags if tag in self.columns):
            if len(self.columns[tag]) == width and re.fullmatch("[!-~]+", self.columns[tag]):
                usable[tag] = self.columns[tag]
            else:
                source.job.warn(
                    f"{source.name}, alignment at line {self.line}: #=GC {tag} is ignored, as it "
                    f"does not have one plain character for each of the {width:,} columns"
                )
        return usable


def stockholm_alignments(source: Source, extra_letters: bytes = b"") -> Iterator[Stockholm]:
    """Yield each alignment of a file that may hold many, as Pfam's does."""
    first, pieces, facts, columns = 0, list[_RowPiece | None](), dict[str, str](), dict[str, str]()
    for number, raw in source.lines():
        line = as_text(raw).replace("\x1a", "").strip()
        first = first or (number if line else 0)
        if line == "//":
            yield Stockholm(first, _joined(source, pieces, extra_letters), facts, columns)
            first, pieces, facts, columns = 0, [], {}, {}
        elif fact := re.fullmatch(r"#=GF\s+(\S+)\s+(.*)", line):
            facts.setdefault(fact[1], fact[2])
        elif signs := re.fullmatch(r"#=GC\s+(\S+)\s+(\S+)", line):
            columns[signs[1]] = columns.get(signs[1], "") + signs[2]
        elif not line.startswith("#"):
            pieces.append(_piece(source, number, line) if line else None)
    if first:
        raise source.error("it is truncated: it has no closing //")


def read_stockholm(source: Source, extra_letters: bytes) -> Iterator[Records]:
    """Read the one alignment of a Stockholm file, without its annotation."""
    first, *others = islice(stockholm_alignments(source, extra_letters), 2)
    if others:
        raise source.error("a second alignment starts here; give one at a time", others[0].line)
    yield first.records
