"""Pairwise alignments for people and other programs: pair, FASTA, SAM and PAF."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bioseq_cli import __version__
from bioseq_cli.core.align.pairwise import Alignments
from bioseq_cli.core.runtime.arrays import Flags, Integers
from bioseq_cli.core.sequences.alphabet import other_strand
from bioseq_cli.core.sequences.records import Sequences, require_distinct
from bioseq_cli.formats.alignments import sam
from bioseq_cli.formats.alignments.emboss import Entries, Report
from bioseq_cli.formats.io import table
from bioseq_cli.formats.sequences.fastx import fasta_text


class _Side(NamedTuple):
    """The span is 0-based and half-open, on the strand that is shown."""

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
    runs: list[tuple[int, str]]
    best: bool
    significance: list[str]


def _judged(found: Alignments) -> list[list[str]]:
    """The z-score and p-value of each pair, if there are any."""
    if found.significance is None:
        return []
    z, log_p = found.significance.T
    text = table.rows_text([table.reals(z), table.probabilities(log_p)])
    return [line.split() for line in bytes(text).decode().splitlines()]


def _pairs(found: Alignments) -> Iterator[_Pair]:
    (queries, targets, pairs, rows, _), judged = found, _judged(found)
    assert rows
    matches = sam.matches(rows, queries.alphabet).tolist()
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
            judged[at] if judged else [],
        )


def _entries(sequences: Sequences, chosen: Integers, reverse: Flags) -> Entries:
    names = [sequences.names[index] for index in chosen.tolist()]
    lengths = sequences.lengths[chosen]
    firsts, steps = np.where(reverse, lengths, 1), np.where(reverse, -1, 1)
    return Entries(names, [""] * len(names), np.column_stack([firsts, steps, lengths]))


def pair_text(report: Report, found: Alignments, more: Sequence[bytes] = ()) -> bytes | memoryview:
    """`more` are lines about each pair."""
    pairs = found.pairs
    queries = _entries(found.queries, pairs.queries, pairs.reverse)
    targets = _entries(found.targets, pairs.targets, np.zeros_like(pairs.reverse))
    judged = [
        "# Z_score = {}\n# P_value = {}\n".format(*cells).encode() for cells in _judged(found)
    ]
    return report.text(found, queries, targets, more or judged)


def fasta_pairs_text(found: Alignments) -> bytes:
    sides = (side for pair in _pairs(found) for side in pair[:2])
    return b"".join(fasta_text(s.name, np.frombuffer(s.row.encode(), np.uint8)) for s in sides)


class _Core(NamedTuple):
    """A pair from its first pair of letters to its last, as SAM and PAF want it."""

    before: int
    after: int
    start: int
    stop: int
    columns: int
    cigar: str


def _core(pair: _Pair) -> _Core | None:
    paired = [at for at, (_, kind) in enumerate(pair.runs) if kind == "M"]
    if not paired:
        return None
    head, runs, tail = (
        pair.runs[: paired[0]],
        pair.runs[paired[0] : paired[-1] + 1],
        pair.runs[paired[-1] + 1 :],
    )

    def letters(part: list[tuple[int, str]], wanted: str) -> int:
        return sum(size for size, kind in part if kind in wanted)

    return _Core(
        pair.query.start + letters(head, "I"),
        pair.query.length - pair.query.stop + letters(tail, "I"),
        pair.target.start + letters(head, "D"),
        pair.target.stop - letters(tail, "D"),
        letters(runs, "MID"),
        "".join(f"{size}{kind}" for size, kind in runs),
    )


def _tags(pair: _Pair, core: _Core) -> list[str]:
    """AS is a whole number by definition, so ZS has the exact score."""
    tags = [
        f"NM:i:{core.columns - pair.matches}",
        f"AS:i:{round(float(pair.score))}",
        f"ZS:f:{pair.score}",
    ]
    return tags + [f"{tag}:Z:{x}" for tag, x in zip(("ZZ", "ZP"), pair.significance, strict=False)]


def sam_header(queries: Sequences, targets: Sequences) -> bytes:
    require_distinct(targets.names, "SAM names its references")
    sam.require_names(queries.names, targets.names, "-f paf")
    lengths = zip(targets.names, targets.lengths.tolist(), strict=True)
    lines = ["@HD\tVN:1.6\tSO:unsorted", *(f"@SQ\tSN:{name}\tLN:{size}" for name, size in lengths)]
    return "\n".join([*lines, f"@PG\tID:bsq\tPN:bsq\tVN:{__version__}\n"]).encode()


def sam_text(found: Alignments) -> bytes:
    """Each query is a read. Its best target is primary, and the others secondary."""
    lines = []
    for query, pair in zip(found.pairs.queries.tolist(), _pairs(found), strict=True):
        read = re.sub(b"[^A-Za-z]", b"N", found.queries[query].tobytes())
        read = read.translate(bytes.maketrans(b"Uu", b"Tt"))
        fields = ["4", "*", "0", "0", "*", "*", "0", "0", read.decode(), "*"]
        if core := _core(pair):
            before, after = (f"{size}S" if size else "" for size in (core.before, core.after))
            flag = 16 * pair.query.reverse + 256 * (not pair.best)
            fields[:5] = (
                str(flag),
                pair.target.name,
                str(core.start + 1),
                "255",
                before + core.cigar + after,
            )
            fields[8] = (other_strand(read) if pair.query.reverse else read).decode()
            fields += _tags(pair, core)
        if core or pair.best:
            # Later shards and --no-header have no header, where the names are checked first.
            sam.require_names([pair.query.name], [pair.target.name], "-f paf")
            lines.append("\t".join([pair.query.name, *fields]) + "\n")
    return "".join(lines).encode()


def paf_text(found: Alignments) -> bytes:
    lines = []
    for pair in _pairs(found):
        if core := _core(pair):
            query, target = pair.query, pair.target
            before, after = (
                (core.after, core.before) if query.reverse else (core.before, core.after)
            )
            fields = [query.name, query.length, before, query.length - after, "+-"[query.reverse]]
            fields += [
                target.name,
                target.length,
                core.start,
                core.stop,
                pair.identities,
                core.columns,
            ]
            lines.append(
                table.unquoted_row(
                    [*map(str, fields), "255", *_tags(pair, core), f"cg:Z:{core.cigar}"]
                )
            )
    return b"".join(lines)
