"""Database search beside BLAST and SSEARCH, and how many hits chance alone gives."""

import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks import short_records
from benchmarks.harness import (
    BSQ,
    LARGE_DATA,
    ROOT,
    Command,
    Cost,
    existing,
    measure,
    program,
    read_sequences,
    run_once,
    run_parts,
    show,
    show_speedup,
)
from bioseq_cli.formats.sequences.fastx import fasta_text

_HOMOLOGY, _GENOMES = LARGE_DATA / "homology", LARGE_DATA / "genomes"
_QUERIES, _SCOP = _HOMOLOGY / "scop40_queries.fa", _HOMOLOGY / "scop40.fa.gz"
_YEAST, _ECOLI = _HOMOLOGY / "swissprot_yeast.fa.gz", _GENOMES / "ecoli_NC_000913.3.fna.gz"
_PROTEINS = _GENOMES / "ecoli_NC_000913.3.protein.faa.gz"
_SEARCH = [BSQ, "search", "-j", "1", "-f", "blast"]


def _plain(scratch: Path, path: Path, records: int | None = None) -> Path:
    """The peers read no compressed file."""
    found, plain = read_sequences(existing(path)), scratch / f"{path.stem}.{records}.fa"
    with plain.open("wb") as out:
        for at, name in enumerate(found.names[:records]):
            out.write(fasta_text(name, found[at]))
    return plain


def _blast(name: str, queries: Path, database: Path, out: Path) -> Command:
    """Building the index is not timed."""
    kind = "prot" if name == "blastp" else "nucl"
    run_once([program("makeblastdb"), "-in", database, "-dbtype", kind])
    files: Command = ["-query", queries, "-db", database, "-out", out]
    return [program(name), "-task", name, "-outfmt", "6", *files]


def _rows(path: Path) -> list[list[str]]:
    return [line.split("\t") for line in path.read_text().splitlines()]


def _scop_scores(hits: Path) -> tuple[float, float]:
    scorer = existing(LARGE_DATA.parent / "tools" / "scop_score.py")
    line = [sys.executable, str(scorer), str(_QUERIES), str(_SCOP)]
    words = subprocess.check_output(line, input=hits.read_bytes()).split()
    return float(words[3]), float(words[5])


def _on_scop(scratch: Path, flags: list[str], peer: str, theirs: Command, least: float) -> None:
    work, out = " ".join(["search", *flags, "on SCOP40"]), scratch / "ours.tsv"
    own, other = measure([*_SEARCH, *flags, existing(_QUERIES), _SCOP, "-o", out], theirs)
    (found, false), (peer_found, peer_false) = map(_scop_scores, (out, scratch / "theirs.tsv"))
    show(work, f"sensitivity {found:.3f}", f"{peer}'s {peer_found:.3f}", found >= peer_found)
    figure = f"{false:.2f} false hits a query at E <= 1, to {peer}'s {peer_false:.2f}"
    show(work, figure, "at most 1.5", false <= 1.5)
    show_speedup(work, own, peer, other, least)


def _default(scratch: Path) -> None:
    theirs = _blast("blastp", _QUERIES, _plain(scratch, _SCOP), scratch / "theirs.tsv")
    _on_scop(scratch, [], "blastp", theirs, 1.5)


def _exact(scratch: Path) -> None:
    out, database = scratch / "theirs.tsv", _plain(scratch, _SCOP)

    def ssearch(matrix: str) -> Command:
        line = f"{program('ssearch36')} -q -T 1 -m 8 -s {matrix} {_QUERIES} {database} > {out}"
        return ["sh", "-c", line]

    _on_scop(scratch, ["--exact"], "ssearch36", ssearch("BP62"), 2)
    seconds, (found, false) = run_once(ssearch("BL50")).seconds, _scop_scores(out)
    print(f"       ssearch36 with BLOSUM50: {found:.3f}, {false:.2f} false hits, {seconds:.1f} s")


def _beside(scratch: Path, peer: str, queries: Path, database: Path) -> list[Cost]:
    theirs = _blast(peer, queries, database, scratch / "theirs.tsv")
    return measure([*_SEARCH, queries, database, "-o", scratch / "ours.tsv"], theirs)


def _significant(scratch: Path, most: float) -> list[list[list[str]]]:
    tables = (_rows(scratch / name) for name in ("ours.tsv", "theirs.tsv"))
    return [[row for row in rows if float(row[10]) <= most] for rows in tables]


def _proteomes(scratch: Path) -> None:
    own, other = _beside(
        scratch, "blastp", _plain(scratch, _PROTEINS, 100), _plain(scratch, _YEAST)
    )
    ours, theirs = ({(*row[:2],) for row in rows} for rows in _significant(scratch, 1e-3))
    print(
        f"       100 proteins of E. coli in yeast, E <= 0.001: {len(ours)} pairs in "
        f"{own.seconds:.2f} s; blastp {len(theirs)} in {other.seconds:.2f} s; "
        f"{len(ours & theirs)} in both"
    )


def _prophages(scratch: Path) -> None:
    own, other = _beside(scratch, "blastn", ROOT / "data" / "lambda.fa", _plain(scratch, _ECOLI))
    boxes = [
        sorted(map(int, row[6:8])) + sorted(map(int, row[8:10]))
        for row in _rows(scratch / "ours.tsv")
    ]

    def among_ours(row: list[str]) -> bool:
        query, target = (int(row[6]) + int(row[7])) / 2, (int(row[8]) + int(row[9])) / 2
        return any(a <= query <= b and c <= target <= d for a, b, c, d in boxes)

    weak, strong = (list(map(among_ours, _significant(scratch, x)[1])) for x in (1e-5, 1e-10))
    figure = (
        f"{sum(strong)} of blastn's {len(strong)} hits at E <= 1e-10, and {sum(weak)} of "
        f"{len(weak)} at 1e-5; {own.seconds:.2f} s to {other.seconds:.2f} s"
    )
    show("lambda in E. coli", figure, "all at 1e-10", 0 < sum(strong) == len(strong))


def _by_chance(scratch: Path, work: str, queries: Path, database: Path, factor: float) -> None:
    shuffled, out = scratch / "shuffled.fa", scratch / "ours.tsv"
    run_once([BSQ, "simulate", "--shuffle", "1", existing(database), "-o", shuffled])
    for flags in ([], ["--exact"]):
        run_once([*_SEARCH, *flags, existing(queries), shuffled, "-o", out])
        evalues = np.array([float(row[10]) for row in _rows(out)])
        rates = np.array([(evalues <= x).sum() for x in (1, 10)]) / len(read_sequences(queries))
        met = bool((abs(np.log(rates / [1, 10])) <= np.log(factor)).all())
        figure = f"{rates[0]:.2f} and {rates[1]:.1f} hits a query at E <= 1 and 10"
        show(" ".join([work, *flags]), figure, f"1 and 10, within a factor of {factor}", met)


def _calibration(scratch: Path) -> None:
    _by_chance(scratch, "SCOP40 queries in shuffled SCOP40", _QUERIES, _SCOP, 1.5)
    _by_chance(scratch, "SCOP40 queries in shuffled yeast", _QUERIES, _YEAST, 1.5)
    proteins = _plain(scratch, _PROTEINS, 400)
    _by_chance(scratch, "400 proteins of E. coli in shuffled yeast", proteins, _YEAST, 1.5)
    phage, pieces = read_sequences(ROOT / "data" / "lambda.fa").letters, scratch / "pieces.fa"
    starts = range(0, len(phage) - 240, 240)
    pieces.write_bytes(
        b"".join(b">%d\n%b\n" % (at, phage[at : at + 240].tobytes()) for at in starts)
    )
    _by_chance(scratch, "Pieces of lambda in shuffled E. coli", pieces, _ECOLI, 2)


def _streaming(scratch: Path) -> None:
    queries, once, many = _plain(scratch, _PROTEINS, 5), _plain(scratch, _YEAST), scratch / "big.fa"
    for copies in (10, 100):
        many.write_bytes(once.read_bytes() * copies)
        seconds, megabytes = run_once([*_SEARCH, queries, many])
        print(f"       5 proteins in {copies} copies of yeast: {seconds:.1f} s, {megabytes:.0f} MB")


def run(scratch: Path) -> None:
    run_parts(scratch, _default, _exact, _proteomes, _prophages, _calibration, _streaming)
    run_parts(
        scratch, short_records.evalues, short_records.shuffle_p_values, short_records.masked_pieces
    )
