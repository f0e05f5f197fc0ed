"""Database search beside BLAST and SSEARCH, and the calibration of its E-values."""

from pathlib import Path

import numpy as np

from benchmarks import short_records
from benchmarks.datasets import dataset_path
from benchmarks.harness import (
    BSQ,
    ROOT,
    Command,
    Cost,
    measure,
    program,
    read_sequences,
    run_once,
    run_parts,
    show,
    show_speedup,
)
from benchmarks.scorers.scop import SearchAccuracy, blast_hits, search_accuracy

_QUERIES, _SCOP = "homology/scop40_queries.fa", "homology/scop40.fa.gz"
_YEAST, _ECOLI = "homology/swissprot_yeast.fa.gz", "genomes/ecoli_NC_000913.3.fna.gz"
_PROTEINS = "genomes/ecoli_NC_000913.3.protein.faa.gz"
_SEARCH = [BSQ, "search", "-j", "1", "-f", "blast"]


def _plain(scratch: Path, name: str, records: int | None = None) -> Path:
    """Write a data set, or its first records, as plain FASTA: the peers read no compressed file."""
    found, plain = read_sequences(dataset_path(name)), scratch / f"{Path(name).stem}.{records}.fa"
    with plain.open("wb") as out:
        for at, record in enumerate(found.names[:records]):
            out.write(b">%b\n%b\n" % (record.encode(), found[at].tobytes()))
    return plain


def _blast(name: str, queries: Path, database: Path, out: Path) -> Command:
    """Build BLAST's index, which is not timed, and return the command that searches it."""
    kind = "prot" if name == "blastp" else "nucl"
    run_once([program("makeblastdb"), "-in", database, "-dbtype", kind])
    files: Command = ["-query", queries, "-db", database, "-out", out]
    return [program(name), "-task", name, "-outfmt", "6", *files]


def _rows(path: Path) -> list[list[str]]:
    return [line.split("\t") for line in path.read_text().splitlines()]


def _scop_accuracy(hits: Path) -> SearchAccuracy:
    queries, database = (list(read_sequences(dataset_path(x)).names) for x in (_QUERIES, _SCOP))
    return search_accuracy(blast_hits(hits.read_text()), queries, database)


def _on_scop(scratch: Path, flags: list[str], peer: str, theirs: Command, least: float) -> None:
    """Compare with a peer whose command writes theirs.tsv; bsq should be `least` times as fast."""
    work, out = " ".join(["search", *flags, "on SCOP40"]), scratch / "ours.tsv"
    inputs = dataset_path(_QUERIES), dataset_path(_SCOP)
    our_cost, their_cost = measure([*_SEARCH, *flags, *inputs, "-o", out], theirs)
    found, false = _scop_accuracy(out)
    peer_found, peer_false = _scop_accuracy(scratch / "theirs.tsv")
    show(work, f"sensitivity {found:.3f}", f"{peer}'s {peer_found:.3f}", found >= peer_found)
    figure = f"{false:.2f} false hits a query at E <= 1, to {peer}'s {peer_false:.2f}"
    show(work, figure, "at most 1.5", false <= 1.5)
    show_speedup(work, our_cost, peer, their_cost, least)


def _default(scratch: Path) -> None:
    queries, database = dataset_path(_QUERIES), _plain(scratch, _SCOP)
    _on_scop(
        scratch, [], "blastp", _blast("blastp", queries, database, scratch / "theirs.tsv"), 1.5
    )


def _exact(scratch: Path) -> None:
    queries, database, out = dataset_path(_QUERIES), _plain(scratch, _SCOP), scratch / "theirs.tsv"

    def ssearch(matrix: str) -> Command:
        line = f"{program('ssearch36')} -q -T 1 -m 8 -s {matrix} {queries} {database} > {out}"
        return ["sh", "-c", line]

    _on_scop(scratch, ["--exact"], "ssearch36", ssearch("BP62"), 2)
    seconds = run_once(ssearch("BL50")).seconds
    found, false = _scop_accuracy(out)
    print(f"       ssearch36 with BLOSUM50: {found:.3f}, {false:.2f} false hits, {seconds:.1f} s")


def _beside(scratch: Path, peer: str, queries: Path, database: Path) -> list[Cost]:
    theirs = _blast(peer, queries, database, scratch / "theirs.tsv")
    return measure([*_SEARCH, queries, database, "-o", scratch / "ours.tsv"], theirs)


def _significant(scratch: Path, most: float) -> list[list[list[str]]]:
    """Return our rows and the peer's whose E-value is at most `most`."""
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
    """Seek lambda in E. coli: the midpoint of each HSP of blastn should lie in one of ours."""
    own, other = _beside(scratch, "blastn", ROOT / "data" / "lambda.fa", _plain(scratch, _ECOLI))
    # The query range and the target range of each of our HSPs.
    hsps = [
        sorted(map(int, row[6:8])) + sorted(map(int, row[8:10]))
        for row in _rows(scratch / "ours.tsv")
    ]

    def among_ours(row: list[str]) -> bool:
        query, target = (int(row[6]) + int(row[7])) / 2, (int(row[8]) + int(row[9])) / 2
        return any(a <= query <= b and c <= target <= d for a, b, c, d in hsps)

    weak, strong = (list(map(among_ours, _significant(scratch, x)[1])) for x in (1e-5, 1e-10))
    figure = (
        f"{sum(strong)} of blastn's {len(strong)} hits at E <= 1e-10, and {sum(weak)} of "
        f"{len(weak)} at 1e-5; {own.seconds:.2f} s to {other.seconds:.2f} s"
    )
    show("lambda in E. coli", figure, "all at 1e-10", 0 < sum(strong) == len(strong))


def _random_hits(scratch: Path, work: str, queries: Path, database: str, factor: float) -> None:
    """Count the hits in the shuffled data set, which E-values should predict within `factor`."""
    shuffled, out = scratch / "shuffled.fa", scratch / "ours.tsv"
    run_once([BSQ, "simulate", "--shuffle", "1", dataset_path(database), "-o", shuffled])
    for flags in ([], ["--exact"]):
        run_once([*_SEARCH, *flags, queries, shuffled, "-o", out])
        evalues = np.array([float(row[10]) for row in _rows(out)])
        rates = np.array([(evalues <= x).sum() for x in (1, 10)]) / len(read_sequences(queries))
        met = bool((abs(np.log(rates / [1, 10])) <= np.log(factor)).all())
        figure = f"{rates[0]:.2f} and {rates[1]:.1f} hits a query at E <= 1 and 10"
        show(" ".join([work, *flags]), figure, f"1 and 10, within a factor of {factor}", met)


def _calibration(scratch: Path) -> None:
    queries = dataset_path(_QUERIES)
    _random_hits(scratch, "SCOP40 queries in shuffled SCOP40", queries, _SCOP, 1.5)
    _random_hits(scratch, "SCOP40 queries in shuffled yeast", queries, _YEAST, 1.5)
    proteins = _plain(scratch, _PROTEINS, 400)
    _random_hits(scratch, "400 proteins of E. coli in shuffled yeast", proteins, _YEAST, 1.5)
    phage, pieces = read_sequences(ROOT / "data" / "lambda.fa").letters, scratch / "pieces.fa"
    starts = range(0, len(phage) - 240, 240)
    pieces.write_bytes(
        b"".join(b">%d\n%b\n" % (at, phage[at : at + 240].tobytes()) for at in starts)
    )
    _random_hits(scratch, "Pieces of lambda in shuffled E. coli", pieces, _ECOLI, 2)


def _streaming(scratch: Path) -> None:
    """Show that memory does not grow with the database."""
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
