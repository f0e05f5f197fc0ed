"""EMBOSS's alignment reports, to the byte."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bioseq_cli import __version__
from bioseq_cli.core.align.pairwise import Alignments
from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.kernels.pair_lines import pair_lines
from bioseq_cli.formats.fastx import fasta_text
from bioseq_cli.formats.source import as_bytes

VERSION = "6.6.0.0"
LAYOUTS = ("srspair", "pair", "fasta", "score", "markx10", "sam")
_RULE = b"#" + b"=" * 39 + b"\n"
_FACTS: bytes = (
    b"\n" + _RULE + b"#\n# Aligned_sequences: 2\n# 1: %b\n# 2: %b\n# Matrix: %b\n"
    b"# Gap_penalty: %b\n# Extend_penalty: %b\n#\n# Length: %d\n"
    b"# Identity:   %5d/%d (%4.1f%%)\n# Similarity: %5d/%d (%4.1f%%)\n"
    b"# Gaps:       %5d/%d (%4.1f%%)\n# Score: %b\n%b#\n" + _RULE + b"\n"
)
_FOOTER = b"\n" + (b"#" + b"-" * 39 + b"\n") * 2


class Entry(NamedTuple):
    """The part of a record that was aligned: its first position, and +1 or -1 for its strand."""

    name: bytes
    description: bytes
    first: int
    step: int
    whole_length: int


class _Side(NamedTuple):
    entry: Entry
    row: bytes
    start: int
    stop: int
    length: int

    @property
    def lines(self) -> tuple[bytes, bytes, int, int]:
        name, _, first, step, _ = self.entry
        return name, self.row, first + step * self.start, step


def decimal(value: float) -> bytes:
    text = (b"%.2f" % value).rstrip(b"0")
    return text + b"0" * text.endswith(b".")


class Report:
    def __init__(
        self, program: str, layout: str, scoring: Scoring, width: int = 50, brief: bool = True
    ) -> None:
        self._program, self._layout, self._width, self._brief = program, layout, width, brief
        self._dna, self._number = scoring.alphabet.kind == "DNA", 0
        self._matrix = as_bytes(scoring.matrix.name)
        self._costs = tuple(
            decimal(x / scoring.scale) for x in (scoring.opening, scoring.extension)
        )
        marks = np.frombuffer(b".|:|", np.uint8)[scoring.likeness]
        marks[ord("-")] = marks[:, ord("-")] = ord(" ")
        self._marks = marks.tobytes()

    def header(self, facts: Sequence[str], reference: Entry | None = None) -> bytes:
        if self._layout == "sam" and reference:
            program = f"@PG\tID:{self._program}\tPN:bsq\tVN:{__version__}\n".encode()
            return b"@HD\tVN:1.3\n@SQ\tSN:%b\tLN:%d\n%b" % (
                reference.name,
                reference.whole_length,
                program,
            )
        if self._layout in ("fasta", "score"):
            return b""
        lines = [
            "#" * 40,
            f"# Program: {self._program}",
            *(f"# {fact}" for fact in facts),
            "#" * 40,
        ]
        return as_bytes("\n".join([*lines, ""]))

    def footer(self) -> bytes:
        return b"" if self._layout in ("fasta", "sam") else _FOOTER

    def _facts(self, a: _Side, b: _Side, score: bytes, counts: Sequence[int], more: bytes) -> bytes:
        size, (same, similar, gaps) = len(a.row), counts
        if not self._brief:
            for title, total in ((b"Longest", size - gaps), (b"Shortest", max(a.length, b.length))):
                for kind, count in ((b"Identity", same), (b"Similarity", similar)):
                    more += b"# %b_%b = %5.2f%%\n" % (title, kind, 100 * count / max(total, 1))
        total = size or 1
        return _FACTS % (
            *(a.entry.name, b.entry.name, self._matrix, *self._costs, size),
            *(same, size, 100 * same / total, similar, size, 100 * similar / total),
            *(gaps, size, 100 * gaps / total, score, more or b"# \n"),
        )

    def _markx10(self, a: _Side, b: _Side, score: bytes, same: int) -> Iterator[bytes]:
        self._number += 1
        unit, size, version = b"nt" if self._dna else b"aa", len(a.row), VERSION.encode()
        yield b">>>%b, %d %b vs " % (a.entry.name, a.entry.whole_length, unit)
        yield b"%b, %d %b\n" % (b.entry.name, b.entry.whole_length, unit)
        yield b"; mp_name: EMBOSS\n; mp_ver: %b\n" % version
        yield b"; pg_name: %b\n; pg_ver: %b\n" % (self._program.encode(), version)
        yield b"; pg_matrix: %b\n; pg_gap-pen: -%b -%b\n" % (self._matrix, *self._costs)
        yield b">>#%d\n; sw_score: %b\n" % (self._number, score)
        yield b"; sw_ident: %5.3f\n; sw_overlap: %d\n" % (same / max(size, 1), size)
        for side in (a, b):
            name, _, first, step, length = side.entry
            start, stop = sorted(first + step * at for at in (side.start, side.stop - 1))
            yield b">%b ..\n; sq_len: %d\n; sq_type: %b\n" % (
                name,
                length,
                b"D" if self._dna else b"p",
            )
            yield b"; al_start: %d\n; al_stop: %d\n; al_display_start: %d\n" % (start, stop, start)
            yield from (
                side.row[at : at + self._width] + b"\n" for at in range(0, size, self._width)
            )

    def _sam(self, a: _Side, b: _Side, score: float, cigar: bytes, edits: int) -> bytes:
        """B is the read and A the reference, so insertions and deletions trade places."""
        before, after = (b"%dH" % size if size else b"" for size in (b.start, b.length - b.stop))
        cigar = before + cigar.translate(bytes.maketrans(b"ID", b"DI")) + after
        if not a.row:
            return b"%b\t4\t*\t0\t0\t*\t*\t0\t0\t*\t*\n" % b.entry.name
        place = b.entry.name, 16 * (b.entry.step < 0), a.entry.name, a.entry.first + a.start
        read = cigar, b.row.replace(b"-", b""), round(score), edits
        return b"%b\t%d\t%b\t%d\t255\t%b\t*\t0\t0\t%b\t*\tAS:i:%d\tNM:i:%d\n" % (*place, *read)

    def text(
        self,
        found: Alignments,
        queries: Sequence[Entry],
        targets: Sequence[Entry],
        more: Sequence[bytes] = (),
    ) -> bytes:
        """There is an entry on each side for each pair, and perhaps `more` lines about it."""
        rows, layout, parts = found.rows, self._layout, []
        assert rows
        tops, bottoms, edges = (
            rows.query_rows.tobytes(),
            rows.target_rows.tobytes(),
            rows.columns.tolist(),
        )
        fields = rows.query_spans, rows.target_spans, found.task.targets.lengths, *rows[2:5]
        numbers, length = np.column_stack(fields).tolist(), len(found.task.query.letters)
        for at, value in enumerate(found.scores.tolist()):
            start, stop, *span, same, similar, gaps = numbers[at]
            part, score = slice(edges[at], edges[at + 1]), decimal(value)
            a, b = (
                _Side(queries[at], tops[part], start, stop, length),
                _Side(targets[at], bottoms[part], *span),
            )
            if layout == "score":
                parts.append(b"%b %b %d (%b)\n" % (a.entry.name, b.entry.name, len(a.row), score))
            elif layout == "fasta":
                for entry, row, *_ in (a, b):
                    title = b" ".join(filter(None, entry[:2])).decode(errors="surrogateescape")
                    parts.append(fasta_text(title, np.frombuffer(row, np.uint8)))
            elif layout == "sam":
                cigar = rows.cigars[slice(*rows.cigar_offsets[at : at + 2])].tobytes()
                parts.append(self._sam(a, b, value, cigar, len(a.row) - same))
            else:
                parts.append(
                    self._facts(a, b, score, (same, similar, gaps), more[at] if more else b"")
                )
                if layout == "markx10":
                    parts += self._markx10(a, b, score, same)
                else:
                    parts.append(
                        pair_lines(a.lines, b.lines, self._marks, self._width, layout != "pair")
                    )
        return b"".join(parts)
