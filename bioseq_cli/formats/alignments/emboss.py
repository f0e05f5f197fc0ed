"""EMBOSS's alignment reports, to the byte."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from bioseq_cli import __version__
from bioseq_cli.core.align.rows import AnyRows
from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.runtime.buffers import ByteBuffer, IntegerBuffer, integers
from bioseq_cli.core.sequences.alphabet import GAP
from bioseq_cli.formats.alignments import sam
from bioseq_cli.formats.alignments.kernels.pair_lines import pair_blocks, pair_facts
from bioseq_cli.formats.io.source import as_bytes, as_text
from bioseq_cli.formats.sequences.fastx import fasta_text

VERSION = "6.6.0.0"
LAYOUTS = ("srspair", "pair", "fasta", "score", "markx10", "sam")
_SCORING: bytes = b"# Matrix: %b\n# Gap_penalty: %b\n# Extend_penalty: %b\n"
_NOT_BRIEF: bytes = (
    b"# Longest_Identity = %5.2f%%\n# Longest_Similarity = %5.2f%%\n"
    b"# Shortest_Identity = %5.2f%%\n# Shortest_Similarity = %5.2f%%\n"
)
_FOOTER = b"\n" + (b"#" + b"-" * 39 + b"\n") * 2


class Entries(NamedTuple):
    """The parts of records that were aligned.

    Each has so many `lengths` of its record's `whole_lengths` letters. It starts at the position
    `firsts`, from 1, and goes on in `steps` of +1 or -1.
    """

    names: Sequence[str]
    descriptions: Sequence[str]
    firsts: IntegerBuffer
    steps: IntegerBuffer
    whole_lengths: IntegerBuffer
    lengths: IntegerBuffer

    def part(self, chosen: slice) -> "Entries":
        return Entries._make(field[chosen] for field in self)

    def repeated(self, times: int) -> "Entries":
        """Return the first entry so many times."""
        numbers = (integers([field[0]] * times) for field in self[2:])
        return Entries([self.names[0]] * times, [self.descriptions[0]] * times, *numbers)


class _Side(NamedTuple):
    """One row of one pair. It covers `start` to `stop` of the `length` letters of its entry."""

    name: bytes
    description: str
    row: bytes
    first: int
    step: int
    whole_length: int
    length: int
    start: int
    stop: int


def _encoded(names: Sequence[str]) -> list[bytes]:
    """Encode names all at once, since a report may have millions."""
    encoded = as_bytes("\0".join(names)).split(b"\0")
    return encoded if len(encoded) == len(names) else list(map(as_bytes, names))


def _sides(
    entries: Entries, text: ByteBuffer, columns: IntegerBuffer, spans: IntegerBuffer
) -> Iterator[_Side]:
    rows = (bytes(text[start:stop]) for start, stop in pairwise(columns.tolist()))
    numbers = [field.tolist() for field in entries[2:]]
    ends = ([int(spans[at, end]) for at in range(len(spans))] for end in (0, 1))
    return map(_Side, map(as_bytes, entries.names), entries.descriptions, rows, *numbers, *ends)


def _with_blank_gaps(marks: bytearray) -> bytes:
    marks[256 * GAP : 256 * GAP + 256] = marks[GAP::256] = b" " * 256
    return bytes(marks)


def plain_marks(scoring: Scoring) -> bytes:
    """Return the mark that stands between the bytes a and b, at 256 a + b."""
    return _with_blank_gaps(bytearray(scoring.plain_likeness.translate(b".|:|".ljust(256))))


def emboss_marks(scoring: Scoring) -> bytes:
    """Return the marks of EMBOSS: under a letter of self-score 0 or less, only similarity."""
    marks, likeness = bytearray(plain_marks(scoring)), scoring.plain_likeness
    for byte in range(256):
        if likeness[257 * byte] < 2:
            row = slice(256 * byte, 256 * byte + 256)
            marks[row] = likeness[row].translate(b"  ..".ljust(256))
    marks[257 * ord("*")] = ord(" ")
    return _with_blank_gaps(marks)


@lru_cache(1 << 12)
def decimal(value: float) -> bytes:
    """Return a score with one decimal, or two if it needs them."""
    text = (b"%.2f" % value).rstrip(b"0")
    return text + b"0" if text.endswith(b".") else text


def _not_brief(rows: AnyRows, queries: Entries, targets: Entries) -> Iterator[bytes]:
    """Yield the four further percentages of each alignment."""
    for at in range(len(rows.gaps)):
        paired = rows.columns[at + 1] - rows.columns[at] - rows.gaps[at]
        totals = max(paired, 1), max(queries.lengths[at], targets.lengths[at])
        counts = rows.identities[at], rows.similarities[at]
        yield _NOT_BRIEF % tuple(100 * count / total for total in totals for count in counts)


class EmbossReport:
    """Formats alignments in one of `LAYOUTS`: a `header`, the `text` of each batch, a `footer`.

    Lines have `width` letters. Unless `brief`, four more percentages are shown. With `own_scores`,
    the alignments were not scored by `scoring`, so that is not shown.
    """

    def __init__(
        self,
        program: str,
        layout: str,
        scoring: Scoring,
        marks: bytes,
        width: int = 50,
        brief: bool = True,
        own_scores: bool = False,
    ) -> None:
        self._program, self._layout, self._width, self._brief = program, layout, width, brief
        self._alphabet, self._number = scoring.alphabet, 0
        self._matrix = as_bytes(scoring.matrix.name)
        self._costs = tuple(
            decimal(x / scoring.scale) for x in (scoring.opening, scoring.extension)
        )
        self._marks = marks
        self._scoring = b"" if own_scores else _SCORING % (self._matrix, *self._costs)

    def header(self, facts: Sequence[str], reference: Entries | None = None) -> bytes:
        """Return the start of the report, with a line for each fact. SAM needs the `reference`."""
        if self._layout == "sam" and reference:
            program = f"@PG\tID:{self._program}\tPN:bsq\tVN:{__version__}\n".encode()
            name, length = as_bytes(reference.names[0]), reference.whole_lengths[0]
            return b"@HD\tVN:1.3\n@SQ\tSN:%b\tLN:%d\n%b" % (name, length, program)
        if self._layout in ("fasta", "score"):
            return b""
        lines = [f"# {fact}" for fact in (f"Program: {self._program}", *facts)]
        return as_bytes("\n".join(["#" * 40, *lines, "#" * 40, ""]))

    def footer(self) -> bytes:
        return b"" if self._layout in ("fasta", "sam") else _FOOTER

    def _markx10(self, a: _Side, b: _Side, score: bytes, same: int) -> Iterator[bytes]:
        self._number += 1
        unit, kind = (b"nt", b"D") if self._alphabet.kind == "DNA" else (b"aa", b"p")
        size, version = len(a.row), VERSION.encode()
        yield b">>>%b, %d %b vs " % (a.name, a.whole_length, unit)
        yield b"%b, %d %b\n" % (b.name, b.whole_length, unit)
        yield b"; mp_name: EMBOSS\n; mp_ver: %b\n" % version
        yield b"; pg_name: %b\n; pg_ver: %b\n" % (self._program.encode(), version)
        yield b"; pg_matrix: %b\n; pg_gap-pen: -%b -%b\n" % (self._matrix, *self._costs)
        yield b">>#%d\n; sw_score: %b\n" % (self._number, score)
        yield b"; sw_ident: %5.3f\n; sw_overlap: %d\n" % (same / max(size, 1), size)
        for side in (a, b):
            start, stop = sorted(side.first + side.step * at for at in (side.start, side.stop - 1))
            yield b">%b ..\n; sq_len: %d\n; sq_type: %b\n" % (side.name, side.whole_length, kind)
            yield b"; al_start: %d\n; al_stop: %d\n; al_display_start: %d\n" % (start, stop, start)
            yield from (
                side.row[at : at + self._width] + b"\n" for at in range(0, size, self._width)
            )

    def _sam(self, a: _Side, b: _Side, score: float, cigar: bytes, edits: int) -> bytes:
        """Return a SAM record. B is the read and A the reference, so I and D trade places."""
        before, after = (b"%dH" % size if size else b"" for size in (b.start, b.length - b.stop))
        cigar = before + cigar.translate(bytes.maketrans(b"ID", b"DI")) + after
        if not a.row:
            return b"%b\t4\t*\t0\t0\t*\t*\t0\t0\t*\t*\n" % b.name
        place = b.name, 16 * (b.step < 0), a.name, a.first + a.start
        read = cigar, b.row.replace(b"-", b""), round(score), edits
        return b"%b\t%d\t%b\t%d\t255\t%b\t*\t0\t0\t%b\t*\tAS:i:%d\tNM:i:%d\n" % (*place, *read)

    def text(
        self,
        scores: Sequence[float],
        rows: AnyRows,
        queries: Entries,
        targets: Entries,
        more: Sequence[bytes] = (),
    ) -> bytes | memoryview:
        """Return the alignments in the report's layout.

        `queries` and `targets` have an entry for each pair, and `more` may have lines of facts for
        each.
        """
        layout, shown = self._layout, list(map(decimal, scores))
        if self._brief:
            more = list(more) or [b"# \n"] * len(scores)
        else:
            more = list(_not_brief(rows, queries, targets))
        names, others = (_encoded(side.names) for side in (queries, targets))
        facts = pair_facts(names, others, self._scoring, rows, shown, more)
        if layout in ("srspair", "pair"):
            above = names, rows.query_rows, queries.firsts, queries.steps, rows.query_spans
            below = others, rows.target_rows, targets.firsts, targets.steps, rows.target_spans
            style = self._marks, self._width, layout == "srspair"
            return pair_blocks(facts, above, below, rows.columns, *style)
        tops = _sides(queries, rows.query_rows, rows.columns, rows.query_spans)
        bottoms = _sides(targets, rows.target_rows, rows.columns, rows.target_spans)
        matches = sam.matches(rows, self._alphabet) if layout == "sam" else []
        parts: list[bytes] = []
        for at, (a, b) in enumerate(zip(tops, bottoms, strict=True)):
            if layout == "score":
                parts.append(b"%b %b %d (%b)\n" % (a.name, b.name, len(a.row), shown[at]))
            elif layout == "fasta":
                for side in (a, b):
                    title = " ".join(filter(None, (as_text(side.name), side.description)))
                    parts.append(fasta_text(title, side.row))
            elif layout == "sam":
                cigar = bytes(rows.cigars[rows.cigar_offsets[at] : rows.cigar_offsets[at + 1]])
                parts.append(self._sam(a, b, scores[at], cigar, len(a.row) - matches[at]))
            else:
                parts += facts[at], *self._markx10(a, b, shown[at], int(rows.identities[at]))
        return b"".join(parts)
