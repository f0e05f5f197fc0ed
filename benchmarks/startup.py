"""Start-up: needle and water beside EMBOSS, and every other command beside its imports alone."""

import sys
from contextlib import chdir
from pathlib import Path

import numpy as np

from benchmarks.align import FAMILIES, mutated, random_letters, write_family
from benchmarks.harness import BSQ, measure, program, run_parts, show_slowdown

_ROUNDS = 11
# Each command on the files of `write_inputs`, and any library besides numpy that does its work.
TINY_RUNS = {
    "count -k 2 dna.fa": "",
    "markov-fit dna.fa": "",
    "zscore -k 3 dna.fa": "",
    "score --model cpg-island dna.fa": "",
    "locate -p GANTC dna.fa": "",
    "simulate --model cpg-island --length 50": "",
    "hmm-train -n 2 one.fa": "",
    "segment --model cpg dna.fa": "",
    "conserve dna.fa": "",
    "align dna.fa": "",
    "msa dna.fa": "",
    "msa --fast dna.fa": "",
    "dotplot one.fa": "",
    "matrix BLOSUM62": "",
    "search one.fa dna.fa": "",
    "profile dna.fa": "pyhmmer",
    "distance dna.fa": "",
    "tree dna.fa": "",
    "tree --method parsimony dna.fa": "",
    "tree --method ml dna.fa": "",
    "tree-draw trees.nwk": "",
    "tree-compare trees.nwk": "",
    "tree-consensus trees.nwk": "",
    "rmes --gauss -s one.fa -l 3 -m 1 -o words": "",
    "rmes.composition -s one.fa -l 2": "",
    "rmes.gfam -t GNC -p gnc": "",
}


def write_inputs(folder: Path) -> None:
    """Write one sequence of 60 bases, an alignment of four, and two trees."""
    random = np.random.default_rng(1)
    first = random_letters(random, "ACGT", 60)
    rows = (mutated(random, first, 0.1, 0) for _ in range(4))
    (folder / "one.fa").write_text(f">one\n{first}\n")
    (folder / "dna.fa").write_text("".join(f">{x}\n{next(rows)}\n" for x in "abcd"))
    (folder / "trees.nwk").write_text("((a:1,b:1):1,c:1,d:1);\n((a:1,c:1):1,b:1,d:1);\n")


def _one_pair(scratch: Path) -> None:
    arguments = [*map(str, write_family(scratch, FAMILIES["protein"], 300, 1)), "-auto", "-stdout"]
    for name in ("needle", "water"):
        ours, theirs = measure(
            [BSQ, name, *arguments], [program(name), *arguments], rounds=101, least=True
        )
        show_slowdown(f"{name}, one pair of 300 residues", ours, "EMBOSS", theirs, 2)


def _tiny_inputs(scratch: Path) -> None:
    write_inputs(scratch)
    for line, library in TINY_RUNS.items():
        imports = ", ".join(filter(None, ["click", "numpy", library]))
        commands = [BSQ, *line.split()], [sys.executable, "-c", f"import {imports}"]
        with chdir(scratch):
            ours, theirs = measure(*commands, rounds=_ROUNDS, least=True)
        show_slowdown(line, ours, f"importing {imports}", theirs, 1.1)


def run(scratch: Path) -> None:
    run_parts(scratch, _one_pair, _tiny_inputs)
