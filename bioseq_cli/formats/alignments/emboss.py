"""EMBOSS's alignment reports, to the byte."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bioseq_cli import __version__
from bioseq_cli.core.align.pairwise import AlignmentRows, Alignments
from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers
from bioseq_cli.core.sequences.alphabet import GAP
from bioseq_cli.formats.alignments import sam
from bioseq_cli.formats.alignments.kernels.pair_lines import pair_blocks
from bioseq_cli.formats.io.source import as_bytes, as_text
from bioseq_cli.formats.sequences.fastx import fasta_text

VERSION = "6.6.0.0"
LAYOUTS = ("srspair", "pair", "fasta", "score", "markx10", "sam")
_RULE = b"#" + b"=" * 39 + b"\n"
_FACTS: bytes = (
    b"\n" + _RULE + b"#\n# Aligned_sequences: 2\n# 1: %b\n# 2: %b\n%b#\n# Length: %d\n"
    b"# Identity:   %5d/%d (%b%%)\n# Similarity: %5d/%d (%b%%)\n"
    b"# Gaps:       %5d/%d (%b%%)\n# Score: %b\n%b#\n" + _RULE + b"\n"
)
_SCORING: bytes = b"# Matrix: %b\n# Gap_penalty: %b\n# Extend_penalty: %b\n"
_NOT_BRIEF: bytes = (
    b"# Longest_Identity = %5.2f%%\n# Longest_Similarity = %5.2f%%\n"
    b"# Shortest_Identity = %5.2f%%\n# Shortest_Similarity = %5.2f%%\n"
)
_FOOTER = b"\n" + (b"#" + b"-" * 39 + b"\n") * 2


class Entries(NamedTuple):
    """The parts of records that were aligned.

    A row of `places` has the first position, +1 or -1 for the strand, and the record's length.
    """

    names: Sequence[str]
    descriptions: Sequence[str]
    places: Integers

    def take(self, chosen: Integers) -> "Entries":
        each = chosen.tolist()
        names = [self.names[at] for at in each]
        return Entries(names, [self.descriptions[at] for at in each], self.places[chosen])


class _Side(NamedTuple):
    """One row of one pair. It covers `start` to `stop` of the `length` letters of its entry."""

    name: bytes
    description: str
    row: bytes
    first: int
    step: int
    whole_length: int
    start: int
    stop: int
    length: int


def _sides(
    entries: Entries, text: Bytes, columns: Integers, spans: Integers, lengths: Integers
) -> Iterator[_Side]:
    rows = (text[start:stop].tobytes() for start, stop in pairwise(columns.tolist()))
    numbers = np.column_stack([entries.places, spans, lengths]).T.tolist()
    return map(_Side, map(as_bytes, entries.names), entries.descriptions, rows, *numbers)


def plain_marks(scoring: Scoring) -> Bytes:
    """Return the mark that stands between two letters, as a 256 x 256 table of bytes."""
    marks = np.frombuffer(b".|:|", np.uint8)[scoring.likeness]
    marks[GAP] = marks[:, GAP] = ord(" ")
    return marks


def emboss_marks(scoring: Scoring) -> Bytes:
    """Return the marks of EMBOSS: under a letter of self-score 0 or less, only similarity."""
    marks, similar = plain_marks(scoring), scoring.likeness > 1
    vague = ~similar.diagonal()
    marks[vague] = np.where(similar[vague], ord("."), ord(" "))
    marks[GAP] = marks[:, GAP] = marks[ord("*"), ord("*")] = ord(" ")
    return marks


@lru_cache(1 << 12)
def decimal(value: float) -> bytes:
    """Return a score with one decimal, or two if it needs them."""
    text = (b"%.2f" % value).rstrip(b"0")
    return text + b"0" if text.endswith(b".") else text


@lru_cache(1 << 12)
def _percentage(value: float) -> bytes:
    return b"%4.1f" % value


def _percentages(counts: Integers, totals: Integers) -> list[bytes]:
    """Format percentages. Rounding first leaves few to format, but ties are for printf to break."""
    totals = np.maximum(totals, 1)
    percentages, ties = 100 * counts / totals, 2000 * counts % (2 * totals) == totals
    return list(map(_percentage, np.where(ties, percentages, percentages.round(1)).tolist()))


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
        marks: Bytes,
        width: int = 50,
        brief: bool = True,
        own_scores: bool = False,
    ) -> None:
        self._program, self._layout, self._width, self._brief = program, layout, width, brief
        self._dna, self._number = scoring.alphabet.kind == "DNA", 0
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
            name, (_, _, length) = as_bytes(reference.names[0]), reference.places[0]
            return b"@HD\tVN:1.3\n@SQ\tSN:%b\tLN:%d\n%b" % (name, length, program)
        if self._layout in ("fasta", "score"):
            return b""
        lines = [f"# {fact}" for fact in (f"Program: {self._program}", *facts)]
        return as_bytes("\n".join(["#" * 40, *lines, "#" * 40, ""]))

    def footer(self) -> bytes:
        return b"" if self._layout in ("fasta", "sam") else _FOOTER

    def _facts(
        self,
        scores: Floats,
        rows: AlignmentRows,
        names: Sequence[Sequence[bytes]],
        more: Sequence[bytes],
    ) -> list[bytes]:
        """Return the lines above each alignment, made a column at a time: there may be millions."""
        sizes, count = np.diff(rows.columns), len(scores)
        lengths = sizes.tolist()
        fields: list[Sequence[object]] = [*names, [self._scoring] * count, lengths]
        for counts in (rows.identities, rows.similarities, rows.gaps):
            fields += counts.tolist(), lengths, _percentages(counts, sizes)
        fields += list(map(decimal, scores.tolist())), more or [b"# \n"] * count
        return [_FACTS % each for each in zip(*fields, strict=True)]

    def blocks(
        self,
        scores: Floats,
        rows: AlignmentRows,
        queries: Entries,
        targets: Entries,
        more: Sequence[bytes],
    ) -> memoryview:
        """Return the alignments in the layout pair or srspair. The arguments are as for `text`."""
        names = [list(map(as_bytes, side.names)) for side in (queries, targets)]
        above, below = (
            (own, text, places[:, 0] + places[:, 1] * spans[:, 0], places[:, 1])
            for own, places, text, spans in [
                (names[0], queries.places, rows.query_rows, rows.query_spans),
                (names[1], targets.places, rows.target_rows, rows.target_spans),
            ]
        )
        style = self._marks, self._width, self._layout == "srspair"
        facts = self._facts(scores, rows, names, more)
        return pair_blocks(facts, above, below, rows.columns, *style)

    def _markx10(self, a: _Side, b: _Side, score: bytes, same: int) -> Iterator[bytes]:
        self._number += 1
        unit, size, version = b"nt" if self._dna else b"aa", len(a.row), VERSION.encode()
        yield b">>>%b, %d %b vs " % (a.name, a.whole_length, unit)
        yield b"%b, %d %b\n" % (b.name, b.whole_length, unit)
        yield b"; mp_name: EMBOSS\n; mp_ver: %b\n" % version
        yield b"; pg_name: %b\n; pg_ver: %b\n" % (self._program.encode(), version)
        yield b"; pg_matrix: %b\n; pg_gap-pen: -%b -%b\n" % (self._matrix, *self._costs)
        yield b">>#%d\n; sw_score: %b\n" % (self._number, score)
        yield b"; sw_ident: %5.3f\n; sw_overlap: %d\n" % (same / max(size, 1), size)
        kind = b"D" if self._dna else b"p"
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
        self, found: Alignments, queries: Entries, targets: Entries, more: Sequence[bytes] = ()
    ) -> bytes | memoryview:
        """Return the alignments in the report's layout.

        `queries` and `targets` have an entry for each pair, and `more` may have lines of facts for
        each.
        """
        pairs, rows, layout = found.pairs, found.rows, self._layout
        assert rows
        lengths = found.queries.lengths[pairs.queries], found.targets.lengths[pairs.targets]
        if not self._brief:
            percentages = (
                (100 * counts / np.maximum(totals, 1)).tolist()
                for totals in (np.diff(rows.columns) - rows.gaps, np.maximum(*lengths))
                for counts in (rows.identities, rows.similarities)
            )
            more = [_NOT_BRIEF % each for each in zip(*percentages, strict=True)]
        if layout in ("srspair", "pair"):
            return self.blocks(pairs.scores, rows, queries, targets, more)
        names = [list(map(as_bytes, side.names)) for side in (queries, targets)]
        facts = self._facts(pairs.scores, rows, names, more) if layout == "markx10" else []
        both = (
            (queries, rows.query_rows, rows.query_spans, lengths[0]),
            (targets, rows.target_rows, rows.target_spans, lengths[1]),
        )
        sides = (_sides(entries, text, rows.columns, *rest) for entries, text, *rest in both)
        matches = sam.matches(rows, found.queries.alphabet).tolist() if layout == "sam" else []
        parts: list[bytes] = []
        for at, (a, b) in enumerate(zip(*sides, strict=True)):
            score, same = float(pairs.scores[at]), int(rows.identities[at])
            if layout == "score":
                parts.append(b"%b %b %d (%b)\n" % (a.name, b.name, len(a.row), decimal(score)))
            elif layout == "fasta":
                for side in (a, b):
                    title = " ".join(filter(None, (as_text(side.name), side.description)))
                    parts.append(fasta_text(title, np.frombuffer(side.row, np.uint8)))
            elif layout == "sam":
                cigar = rows.cigars[slice(*rows.cigar_offsets[at : at + 2])].tobytes()
                parts.append(self._sam(a, b, score, cigar, len(a.row) - matches[at]))
            else:
                parts += facts[at], *self._markx10(a, b, decimal(score), same)
        return b"".join(parts)
