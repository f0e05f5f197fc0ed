"""Writes a multiple alignment. Biopython's writers would shorten or respell some names."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats, slices
from bioseq_cli.core.runtime.errors import DataError, shown
from bioseq_cli.core.sequences.records import Alignment, require_distinct
from bioseq_cli.formats.io import table
from bioseq_cli.formats.io.source import as_bytes
from bioseq_cli.formats.sequences.fastx import fasta_text

_BLOCK = 60


def require_valid_names(layout: str, names: Sequence[str]) -> None:
    """Raise DataError for names that the layout cannot hold, or cannot tell apart."""
    if layout == "fasta":
        return
    require_distinct(names, f"-f {layout} tells rows by their names")
    for name in names if layout != "nexus" else ():
        if name.split() != [name] or (layout == "stockholm" and name.startswith(("#", "//"))):
            raise DataError(f"-f {layout} cannot hold the name {shown(name)}; rename it")


def _nexus_name(name: str) -> str:
    return name if re.fullmatch(r"[\w.]+", name, re.ASCII) else "'" + name.replace("'", "''") + "'"


def _clustal(names: list[bytes], alignment: Alignment) -> Iterator[bytes]:
    codes = alignment.alphabet.codes[alignment.rows]
    same = (codes == codes[0]).all(axis=0) & (codes[0] < len(alignment.alphabet))
    marks = np.where(same, ord("*"), ord(" ")).astype(np.uint8)
    yield b"CLUSTAL multiple sequence alignment by bsq\n\n"
    for part in slices(len(marks), _BLOCK):
        lines = zip([*names, b" " * len(names[0])], [*alignment.rows, marks], strict=True)
        yield b"\n" + b"".join(name + row[part].tobytes() + b"\n" for name, row in lines)


def alignment_text(layout: str, alignment: Alignment) -> Iterator[bytes]:
    """Yield the alignment as fasta, clustal, phylip, nexus or stockholm, a piece at a time."""
    if layout == "fasta":
        yield from map(fasta_text, alignment.names, alignment.rows)
        return
    names = [as_bytes(_nexus_name(x) if layout == "nexus" else x) for x in alignment.names]
    # Ten columns and a blank suit both strict and relaxed readers of PHYLIP. PAML ends a name only
    # at two blanks.
    width = max(11, max(map(len, names)) + (2 if layout == "phylip" else 1))
    names = [name.ljust(width) for name in names]
    if layout == "clustal":
        yield from _clustal(names, alignment)
        return
    kind = b"protein" if alignment.alphabet.kind == "protein" else b"dna"
    letters = alignment.rows | 32
    if kind == b"dna" and (letters == ord("u")).any() and (letters != ord("t")).all():
        kind = b"rna"
    nexus = b"#NEXUS\nbegin data;\ndimensions ntax=%d nchar=%d;\n" % alignment.rows.shape
    head, tail = {
        "phylip": (b"%d %d\n" % alignment.rows.shape, b""),
        "nexus": (nexus + b"format datatype=%b gap=- missing=?;\nmatrix\n" % kind, b";\nend;\n"),
        "stockholm": (b"# STOCKHOLM 1.0\n", b"//\n"),
    }[layout]
    yield head
    yield from (
        name + row.tobytes() + b"\n" for name, row in zip(names, alignment.rows, strict=True)
    )
    yield tail


def confidence_text(confidence: Floats, header: bool) -> Iterator[bytes | memoryview]:
    """Yield the table of each column's number, from 1, and its posterior."""
    if header:
        yield table.header_text(["column", "posterior"])
    yield table.rows_text([table.integers(np.arange(len(confidence)) + 1), table.reals(confidence)])
