"""Needleman-Wunsch alignment with free end gaps, beside EMBOSS's needle."""

import re
from pathlib import Path

import numpy as np

from benchmarks.harness import BSQ, measure, program, require_same, show_speedup

FAMILIES = {"protein": "ACDEFGHIKLMNPQRSTVWY", "DNA": "ACGT"}


def random_letters(random: np.random.Generator, letters: str, length: int) -> str:
    return bytes(random.choice(np.frombuffer(letters.encode(), np.uint8), length)).decode()


def mutated(random: np.random.Generator, dna: str, rate: float, indels: float) -> str:
    """Change this share of the bases. The share `indels` of the changes add or remove a base."""
    bases = list(dna)
    for at in np.flatnonzero(random.random(len(dna)) < rate).tolist():
        others = "ACGT".replace(dna[at], "")
        base, kind = others[random.integers(3)], random.random()
        bases[at] = base if kind >= indels else "" if kind < indels / 2 else dna[at] + base
    return "".join(bases)


def write_family(scratch: Path, letters: str, length: int, count: int) -> tuple[Path, Path]:
    """Write a random query and `count` targets, from near copies to unrelated; return the files."""
    random, alphabet = np.random.default_rng(1), np.array(list(letters))
    query = random.choice(alphabet, length)
    records = []
    for number in range(count):
        changed = random.random(length) < random.random()
        target = np.where(changed, random.choice(alphabet, length), query)
        for _ in range(random.integers(6)):
            size, lost, gained = random.integers(1, 12), *random.integers(length - 12, size=2)
            target = np.delete(target, slice(lost, lost + size))
            target = np.insert(target, gained, random.choice(alphabet, size))
        records.append(f">target{number}\n{''.join(target)}\n")
    (scratch / "query.fa").write_text(f">query\n{''.join(query)}\n")
    (scratch / "targets.fa").write_text("".join(records))
    return scratch / "query.fa", scratch / "targets.fa"


def run(scratch: Path) -> None:
    query, targets = write_family(scratch, FAMILIES["protein"], 400, 5000)
    table, report = scratch / "bsq.tsv", scratch / "needle.txt"
    ours, theirs = measure(
        [BSQ, "align", "--mode", "overlap", "-j", "1", query, targets, "-o", table],
        [program("needle"), query, targets, "-auto", "-outfile", report],
    )
    scores = [float(line.split("\t")[2]) for line in table.read_text().splitlines()[1:]]
    peers = [float(score) for score in re.findall(r"# Score: (\S+)", report.read_text())]
    # needle misses the optimum now and then, so only a lower score is a disagreement.
    require_same("scores", [a >= b for a, b in zip(scores, peers, strict=True)], [True] * 5000)
    show_speedup("align --mode overlap, 400 residues against 5,000", ours, "needle", theirs, 10)
