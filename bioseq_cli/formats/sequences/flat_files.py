"""Reads GenBank and EMBL (and UniProt's text, which is EMBL's), one record at a time.

Biopython's scanners take a record apart. They are not asked to interpret its first line or its
features, which is where they refuse ordinary files.
"""

import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from Bio.GenBank.Scanner import EmblScanner, GenBankScanner, InsdcScanner

from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.alphabet import DNA, PROTEIN
from bioseq_cli.formats.io.source import Source, as_text
from bioseq_cli.formats.sequences.records import Records, checked_records


class _Dialect(NamedTuple):
    """What differs between the two formats: the keywords that open a record and its sequence."""

    scanner: type[InsdcScanner]
    opening: bytes
    naming: tuple[bytes, ...]  # the lines that may name a record, the best first
    sequence: bytes
    indent: int  # of a line of sequence


_GENBANK = _Dialect(GenBankScanner, b"LOCUS", (b"VERSION", b"ACCESSION"), b"ORIGIN", 10)
_EMBL = _Dialect(EmblScanner, b"ID", (b"SV",), b"SQ", 5)


class _Entry(NamedTuple):
    """A record with only the lines that matter, each in the columns that Biopython expects."""

    line: int
    lines: list[str]
    closed: bool


def _entries(source: Source, dialect: _Dialect) -> Iterator[_Entry]:
    """Cut the file into records. One is `closed` if it ends with //."""
    start, in_sequence = 0, False
    lines: list[str] = []
    for number, raw in source.lines():
        line = raw.removeprefix(b"\xef\xbb\xbf").replace(b"\xc2\xa0", b" ")
        key, rest = [*line.split(None, 1), b"", b""][:2]
        at_margin = line.startswith(key)
        if key == dialect.opening and at_margin:
            if lines:
                yield _Entry(start, lines, False)
            start, lines, in_sequence = number, [], False
        elif key == b"//":
            if lines:
                yield _Entry(start, lines, True)
            lines, in_sequence = [], False
            continue
        elif in_sequence:
            if letters := as_text(line.translate(None, b"0123456789 \t\x1a")):
                # Biopython wants a position on each line, but does not read it.
                lines.append(" " * dialect.indent + letters + (" 1" if dialect is _EMBL else ""))
                if len(lines) % (1 << 18) == 0:
                    require_memory(300 * len(lines), f"the record at line {start} of {source.name}")
            continue
        elif key == dialect.sequence and at_margin:
            if not lines:
                raise source.error(f"a sequence has no {dialect.opening.decode()} line", number)
            in_sequence = True
        elif not (lines and key in dialect.naming and at_margin):
            continue
        lines.append(as_text(key.ljust(dialect.scanner.HEADER_WIDTH) + rest))
    if lines:
        yield _Entry(start, lines, False)


def _name(header: list[str], dialect: _Dialect, length: int) -> str:
    """Return the accession with its version, or else the best name that the header has."""
    fields = {words[0].encode(): words[1:] for words in map(str.split, header) if len(words) > 1}
    for key in dialect.naming:
        if key in fields and fields[key][0].lower() not in (".", "unknown", "<unknown"):
            return fields[key][0]
    name, *rest = fields.get(dialect.opening, ["unnamed"])
    if rest[:1] == ["SV"] and "".join(rest[1:2]).rstrip(";").isdigit():
        return f"{name.rstrip(';')}.{rest[1].rstrip(';')}"
    # An assembler's long name runs into the length.
    return name.removesuffix(str(length)) if rest[:1] in (["bp"], ["aa"]) else name.rstrip(";")


def _read(source: Source, dialect: _Dialect, extra_letters: bytes) -> Iterator[Records]:
    """Yield each record in capitals, and set the alphabet that its first line declares."""
    for line, lines, closed in _entries(source, dialect):
        header, sequence = lines, ""
        if any(text.startswith(dialect.sequence.decode()) for text in lines[:20]):
            scanner = dialect.scanner()
            scanner.set_handle(io.StringIO("\n".join([*lines, "//\n"])))
            header = [scanner.find_start(), *scanner.parse_header()]
            scanner.parse_features(skip=True)
            # Lower case is the custom here, and does not mean masked.
            sequence = scanner.parse_footer()[1].upper()
        name = _name(header, dialect, len(sequence))
        stated = re.search(r"\s(\d{1,18}) +(bp|aa)\b", lines[0], re.IGNORECASE)
        matches = stated and int(stated[1]) == len(sequence)
        if not closed and not matches:
            raise source.error(f"record {shown(name)} is truncated: it has no closing //", line)
        if not sequence:
            advice = "download the version that includes it"
            raise source.error(f"record {shown(name)} has no sequence; {advice}", line)
        if stated and not matches:
            source.job.warn(
                f"{source.name}: record {shown(name)} has {len(sequence):,} letters, though its "
                f"first line says {int(stated[1]):,}"
            )
        source.declared = (PROTEIN if stated[2].lower() == "aa" else DNA) if stated else None
        yield checked_records(source, [name], [sequence], extra_letters)


def read_genbank(source: Source, extra_letters: bytes) -> Iterator[Records]:
    """Read the names and sequences of a GenBank or GenPept file, without the features."""
    return _read(source, _GENBANK, extra_letters)


def read_embl(source: Source, extra_letters: bytes) -> Iterator[Records]:
    """Read the names and sequences of an EMBL or UniProt file, without the features."""
    return _read(source, _EMBL, extra_letters)
