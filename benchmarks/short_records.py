"""E-values and shuffle p-values for short records and missing data, and what masking hides."""

import subprocess
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.datasets import dataset_path
from benchmarks.harness import BSQ, read_sequences, show
from bioseq_cli.core.align.matrices import matrix_for
from bioseq_cli.core.align.scoring import make_scoring
from bioseq_cli.core.search import masking
from bioseq_cli.core.sequences.low_complexity import low_complexity
from bioseq_cli.core.sequences.records import Sequences, sequences_from
from bioseq_cli.core.sequences.texts import text_of

_YEAST = "homology/swissprot_yeast.fa.gz"
_ECOLI = "genomes/ecoli_NC_000913.3.fna.gz"
_HUMAN = "genomes/hg38_chr16_186964-397118.fa"
# A warning lists this many names.
_NAMED = 20


class _Pieces(NamedTuple):
    """Random pieces of real sequences. A fraction `missing` of each is N or X, in three runs."""

    number: int
    length: int
    missing: float = 0

    def __str__(self) -> str:
        missing = f" ({self.missing:.0%} missing)" if self.missing else ""
        return f"{self.number:,} of {self.length:,}{missing}"

    def drawn(self, source: Sequences, seed: int, shuffled: bool) -> list[bytes]:
        random, rows = np.random.default_rng([seed, self.length]), []
        third, run = self.length // 3, int(self.length * self.missing / 3)
        for record in random.choice(np.flatnonzero(source.lengths >= self.length), self.number):
            start = random.integers(source.lengths[record] - self.length + 1)
            row = source[record][start : start + self.length].copy()
            if shuffled:
                random.shuffle(row)
            for at in third * np.arange(3) + random.integers(third - run + 1, size=3):
                row[at : at + run] = ord("N" if source.alphabet.kind == "DNA" else "X")
            rows.append(row.tobytes().upper())
        return rows


def _written(path: Path, rows: Iterable[bytes]) -> Path:
    path.write_bytes(b"".join(b">%d\n%b\n" % row for row in enumerate(rows)))
    return path


def _bsq(source: Sequences, *words: str | Path) -> tuple[list[list[str]], str]:
    """Run a command in the source's alphabet, and return the rows of its table and its messages."""
    line = [BSQ, *words, "-j", "1", "--no-header", "--alphabet", source.alphabet.kind]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    return [row.split("\t") for row in done.stdout.splitlines()], done.stderr


def _evalues(scratch: Path, source: Sequences, queries: _Pieces, targets: _Pieces) -> None:
    rows, _ = _bsq(
        source,
        "search",
        _written(scratch / "queries.fa", queries.drawn(source, 1, shuffled=False)),
        _written(scratch / "targets.fa", targets.drawn(source, 2, shuffled=True)),
    )
    evalues = np.array([float(row[10]) for row in rows])
    one, ten = ((evalues <= x).sum() / queries.number for x in (1, 10))
    show(
        f"{source.alphabet}, {queries} in {targets}, shuffled",
        f"{one:.2f} and {ten:.1f} hits a query at E <= 1 and 10",
        "1 and 10, at most twice and at least a third",
        all(1 / 3 <= ratio <= 2 for ratio in (one, ten / 10)),
    )


def evalues(scratch: Path) -> None:
    """Count random hits for peptides, primers and reads, and among runs of N and X."""
    yeast, ecoli = (read_sequences(dataset_path(name)) for name in (_YEAST, _ECOLI))
    for length in (8, 12, 20, 50):
        _evalues(scratch, yeast, _Pieces(400, length), _Pieces(2000, 300))
    for query, target in [(300, 10), (300, 20), (20, 20)]:
        _evalues(scratch, yeast, _Pieces(400, query), _Pieces(5000, target))
    for length in (15, 20, 50):
        _evalues(scratch, ecoli, _Pieces(400, length), _Pieces(1, 500_000))
    for query, target in [(300, 36), (20, 100), (100, 100)]:
        _evalues(scratch, ecoli, _Pieces(400, query), _Pieces(3000, target))
    for source in (yeast, ecoli):
        for query_missing, target_missing in [(0.3, 0), (0, 0.3), (0.6, 0.6)]:
            _evalues(
                scratch, source, _Pieces(300, 200, query_missing), _Pieces(600, 300, target_missing)
            )


def shuffle_p_values(scratch: Path) -> None:
    """Count the unrelated pairs that `align --shuffles` finds significant."""
    for source in (read_sequences(dataset_path(name)) for name in (_YEAST, _ECOLI)):
        for mode, pieces in [
            *(("local", _Pieces(3000, length)) for length in (8, 20, 60)),
            *((mode, _Pieces(1500, 100, 0.5)) for mode in ("local", "global")),
        ]:
            sides = [_written(scratch / f"{n}.fa", pieces.drawn(source, n, True)) for n in (1, 2)]
            flags = f"--mode {mode} --paired --score-only --shuffles 199".split()
            p = np.array([float(row[4]) for row in _bsq(source, "align", *flags, *sides)[0]])
            levels = np.array([0.01, 0.05])
            rates = (p[:, None] <= levels).mean(axis=0)
            show(
                f"{mode} shuffles, {source.alphabet}, pairs: {pieces}",
                f"{rates[0]:.4f} and {rates[1]:.3f} have p <= 0.01 and 0.05",
                "no more, within 3 standard errors",
                bool((rates < levels + 3 * np.sqrt(levels / len(p))).all()),
            )


def _masked(source: Sequences, rows: list[bytes]) -> list[bytes]:
    """Return the rows in which the low-complexity filter masks any letter."""
    alphabet = source.alphabet
    blosum62 = None if alphabet.kind == "DNA" else make_scoring(matrix_for(alphabet), alphabet)
    text = text_of(sequences_from([""] * len(rows), rows, alphabet))
    masks = low_complexity(text, alphabet, masking.repeat_odds(alphabet, blosum62))
    return [rows[at] for at in np.flatnonzero(np.add.reduceat(masks, text.starts))]


def masked_pieces(scratch: Path) -> None:
    """Seek short pieces that masking touches in the sequences that they came from."""
    for species, name, length in [
        ("E. coli", _ECOLI, 20),
        ("human", _HUMAN, 20),
        ("yeast", _YEAST, 18),
    ]:
        path, drawn = dataset_path(name), 150_000
        source = read_sequences(path)
        touched = _masked(source, _Pieces(drawn, length).drawn(source, 1, shuffled=False))
        pieces = touched[:200]
        rows, _ = _bsq(source, "search", _written(scratch / "queries.fa", pieces), path)
        found = {int(row[0]) for row in rows if (row[2], int(row[3])) == ("100", length)}
        lost, unnamed = [x for at, x in enumerate(pieces) if at not in found], 0
        for start in range(0, len(lost), _NAMED):
            some = lost[start : start + _NAMED]
            _, messages = _bsq(source, "search", _written(scratch / "queries.fa", some), path)
            unnamed += sum(f"'{at}'" not in messages for at in range(len(some)))
        counts = Counter(row[0] for row in rows)
        figure = (
            f"masking touches {len(touched) / drawn:.2%}; of {len(pieces)} such, {len(found)} are "
            f"found, with a median of {np.median(list(counts.values())):.0f} hits, and {unnamed} "
            "are lost with no warning"
        )
        show(f"pieces of {species}, of {length} letters", figure, "none so lost", not unnamed)
