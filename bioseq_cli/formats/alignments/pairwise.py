"""Pairwise alignments for people and other programs: pair, FASTA, SAM and PAF."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bioseq_cli import __version__
from bioseq_cli.core.align.pairwise import Alignments
from bioseq_cli.core.runtime.arrays import Flags, Integers
from bioseq_cli.core.sequences.alphabet import reverse_complement
from bioseq_cli.core.sequences.records import Sequences, require_distinct
from bioseq_cli.formats.alignments import sam
from bioseq_cli.formats.alignments.emboss import EmbossReport, Entries
from bioseq_cli.formats.io import table
from bioseq_cli.formats.sequences.fastx import fasta_text


class _Side(NamedTuple):
    """One row of a pair. Its span is 0-based and half-open, on the strand that is shown."""

    name: str
    length: int
    start: int
    stop: int
    row: str
    reverse: bool = False


class _Pair(NamedTuple):
    query: _Side
    target: _Side
    score: str
    identities: int
    matches: int  # the identities that the NM tag accepts
    runs: list[tuple[int, str]]  # the CIGAR, as lengths and edit operations
    best: bool
    significance: list[str]


def _significance_cells(found: Alignments) -> list[list[str]]:
    """Return the z-score and p-value of each pair as text, if there were shuffles."""
    if found.significance is None:
        return []
    z, log_p = found.significance.T
    text = table.rows_text([table.reals(z), table.probabilities(log_p)])
    return [line.split() for line in bytes(text).decode().splitlines()]


def _pairs(found: Alignments) -> Iterator[_Pair]:
    (queries, targets, pairs, rows, _), significance = found, _significance_cells(found)
    assert rows
    matches = sam.matches(rows, queries.alphabet)
    for at, (query, target, reverse, score, best) in enumerate(
        zip(*(field.tolist() for field in pairs), strict=True)
    ):
        part, cigar = slice(*rows.columns[at : at + 2]), slice(*rows.cigar_offsets[at : at + 2])
        top, bottom = (
            side[part].tobytes().decode() for side in (rows.query_rows, rows.target_rows)
        )
        (a, b), (c, d) = rows.query_spans[at].tolist(), rows.target_spans[at].tolist()
        runs = re.findall(r"(\d+)(\D)", rows.cigars[cigar].tobytes().decode())
        yield _Pair(
            _Side(queries.names[query], int(queries.lengths[query]), a, b, top, reverse),
            _Side(targets.names[target], int(targets.lengths[target]), c, d, bottom),
            f"{score:.2f}".rstrip("0").removesuffix("."),
            int(rows.identities[at]),
            matches[at],
            [(int(size), kind) for size, kind in runs],
            best,
            significance[at] if significance else [],
        )


def _entries(sequences: Sequences, chosen: Integers, reverse: Flags) -> Entries:
    names = [sequences.names[index] for index in chosen.tolist()]
    lengths = sequences.lengths[chosen]
    firsts, steps = np.where(reverse, lengths, 1), np.where(reverse, -1, 1)
    return Entries(names, [""] * len(names), firsts, steps, lengths, lengths)


def pair_text(
    report: EmbossReport, found: Alignments, more: Sequence[bytes] = ()
) -> bytes | memoryview:
    """Return the alignments in EMBOSS's pair layout, each with its lines of `more` facts."""
    pairs = found.pairs
    queries = _entries(found.queries, pairs.queries, pairs.reverse)
    targets = _entries(found.targets, pairs.targets, np.zeros_like(pairs.reverse))
    lines = "# Z_score = {}\n# P_value = {}\n"
    significance = [lines.format(*cells).encode() for cells in _significance_cells(found)]
    assert found.rows
    return report.text(found.scores.tolist(), found.rows, queries, targets, more or significance)


def fasta_pairs_text(found: Alignments) -> bytes:
    """Return two gapped FASTA records for each alignment."""
    sides = (side for pair in _pairs(found) for side in (pair.query, pair.target))
    return b"".join(fasta_text(s.name, s.row.encode()) for s in sides)


class _Clipped(NamedTuple):
    """An alignment from its first pair of letters to its last, as SAM and PAF want it.

    `before` and `after` count the query's clipped letters. `start` and `stop` are in the target.
    """

    before: int
    after: int
    start: int
    stop: int
    columns: int
    cigar: str


def _clipped(pair: _Pair) -> _Clipped | None:
    paired = [at for at, (_, kind) in enumerate(pair.runs) if kind == "M"]
    if not paired:
        return None
    first, stop = paired[0], paired[-1] + 1
    head, runs, tail = pair.runs[:first], pair.runs[first:stop], pair.runs[stop:]

    def letters(part: list[tuple[int, str]], wanted: str) -> int:
        return sum(size for size, kind in part if kind in wanted)

    return _Clipped(
        pair.query.start + letters(head, "I"),
        pair.query.length - pair.query.stop + letters(tail, "I"),
        pair.target.start + letters(head, "D"),
        pair.target.stop - letters(tail, "D"),
        letters(runs, "MID"),
        "".join(f"{size}{kind}" for size, kind in runs),
    )


def _tags(pair: _Pair, clipped: _Clipped) -> list[str]:
    """Return the optional fields. AS is a whole number by definition, so ZS has the exact score."""
    edits, score = clipped.columns - pair.matches, pair.score
    tags = [f"NM:i:{edits}", f"AS:i:{round(float(score))}", f"ZS:f:{score}"]
    return tags + [f"{tag}:Z:{x}" for tag, x in zip(("ZZ", "ZP"), pair.significance, strict=False)]


def sam_header(queries: Sequences, targets: Sequences) -> bytes:
    """Return a header with the targets as references. Names that SAM forbids are an error."""
    require_distinct(targets.names, "SAM names its references")
    sam.require_names(queries.names, targets.names, "-f paf")
    lengths = zip(targets.names, targets.lengths.tolist(), strict=True)
    lines = ["@HD\tVN:1.6\tSO:unsorted", *(f"@SQ\tSN:{name}\tLN:{size}" for name, size in lengths)]
    return "\n".join([*lines, f"@PG\tID:bsq\tPN:bsq\tVN:{__version__}\n"]).encode()


def sam_text(found: Alignments) -> bytes:
    """Return SAM records with each query as a read. Only its best target is primary."""
    lines = []
    for query, pair in zip(found.pairs.queries.tolist(), _pairs(found), strict=True):
        read = re.sub(b"[^A-Za-z]", b"N", found.queries[query].tobytes())
        read = read.translate(bytes.maketrans(b"Uu", b"Tt"))
        flag, reference, position, quality, cigar, tags = 4, "*", 0, 0, "*", []  # unmapped
        if clipped := _clipped(pair):
            before, after = (f"{size}S" if size else "" for size in (clipped.before, clipped.after))
            flag = 16 * pair.query.reverse + 256 * (not pair.best)
            reference, position, quality = pair.target.name, clipped.start + 1, 255
            cigar, tags = before + clipped.cigar + after, _tags(pair, clipped)
            read = reverse_complement(read) if pair.query.reverse else read
        if clipped or pair.best:
            # Later shards and --no-header have no header, where the names are checked first.
            sam.require_names([pair.query.name], [pair.target.name], "-f paf")
            place = f"{pair.query.name}\t{flag}\t{reference}\t{position}\t{quality}\t{cigar}"
            lines.append("\t".join([place, "*", "0", "0", read.decode(), "*", *tags]) + "\n")
    return "".join(lines).encode()


def paf_text(found: Alignments) -> bytes:
    """Return a PAF row for each alignment that pairs any letters."""
    lines = []
    for pair in _pairs(found):
        if clipped := _clipped(pair):
            query, target = pair.query, pair.target
            start, stop, strand = clipped.before, query.length - clipped.after, "+"
            if query.reverse:
                start, stop, strand = clipped.after, query.length - clipped.before, "-"
            fields = [query.name, query.length, start, stop, strand]
            fields += [target.name, target.length, clipped.start, clipped.stop]
            fields += [pair.identities, clipped.columns, 255, *_tags(pair, clipped)]
            lines.append(table.unquoted_row([*map(str, fields), f"cg:Z:{clipped.cigar}"]))
    return b"".join(lines)
