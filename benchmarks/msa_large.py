"""Multiple alignment of large and of diverged families, and of a family together with its tree."""

import sys
from pathlib import Path

import numpy as np

from benchmarks.datasets import dataset_path, unpacked
from benchmarks.harness import (
    BSQ,
    Cost,
    peer,
    program,
    read_sequences,
    read_tree,
    run_once,
    run_parts,
    show,
    show_slowdown,
)
from benchmarks.scorers.balibase import Accuracy, accuracy, aligned_rows
from benchmarks.trees import random_tree
from bioseq_cli.core.msa.align import MsaSettings, align
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import sequences_from
from bioseq_cli.core.trees.tree import Tree

_FAMSA = """
import sys, pyfamsa
records = (record.split("\\n", 1) for record in open(sys.argv[1]).read()[1:].split("\\n>"))
family = [pyfamsa.Sequence(name.encode(), "".join(text.split()).encode()) for name, text in records]
with open(sys.argv[2], "wb") as file:
    for row in pyfamsa.Aligner(threads=1).align(family):
        file.write(b">%b\\n%b\\n" % (row.id, row.sequence))
"""


def _accuracy(aligned: Path, truth: Path) -> Accuracy:
    return accuracy(aligned_rows(aligned.read_text()), aligned_rows(unpacked(truth).decode()))


def _homfam(scratch: Path) -> None:
    peer("pyfamsa")
    family, aligned, scores, costs = scratch / "family.fa", scratch / "aligned.fa", [], []
    commands = (
        [BSQ, "msa", "-j", "1", str(family), "-o", str(aligned)],
        [sys.executable, "-c", _FAMSA, str(family), str(aligned)],
    )
    for path in sorted(dataset_path("homfam/in").iterdir(), key=lambda path: path.name):
        family.write_bytes(unpacked(path))
        for command in commands:
            costs.append(run_once(command))
            scores.append(
                _accuracy(aligned, dataset_path("homfam/ref") / path.name.removesuffix(".gz"))
            )
    by_family = np.reshape(scores, (-1, 2, 2))
    for part, own in (("all 16", by_family), ("the 8 that chose no constant", by_family[1::2])):
        ours, theirs = own.mean(axis=0)
        figure, target = "SP {:.3f}, TC {:.3f}".format(*ours), "{:.3f} and {:.3f}".format(*theirs)
        show(f"HomFam, {part}", figure, f"FAMSA's {target}", bool((ours >= theirs).all()))
    our_cost, their_cost = (Cost(sum(x.seconds for x in costs[at::2]), 0) for at in (0, 1))
    show_slowdown("HomFam", our_cost, "FAMSA", their_cost, 2)
    most = max(cost.megabytes for cost in costs[::2])
    show("its peak memory", f"{most:,.0f} MB", "under 2,000 MB", most < 2000)


def _simulated(name: str, folder: str) -> Path:
    [path] = dataset_path(f"coestimate/{folder}").glob(f"{name}_R0.*")
    return path


def _beside_linsi(scratch: Path, name: str, family: Path, truth: Path) -> None:
    ours, theirs = scratch / "bsq.fa", scratch / "mafft.fa"
    mafft = f"{program('mafft')} --thread 1 --localpair --maxiterate 1000 --quiet --preservecase"
    our_cost = run_once([BSQ, "msa", "-j", "1", family, "-o", ours])
    their_cost = run_once(["sh", "-c", f'{mafft} "$0" > "$1"', family, theirs])
    found, expected = (_accuracy(path, truth).sp for path in (ours, theirs))
    show(f"msa of {name}", f"SP {found:.3f}", f"L-INS-i's {expected:.3f}", found >= expected)
    show_slowdown("its time", our_cost, "L-INS-i", their_cost, 0.5)


def _diverged(scratch: Path) -> None:
    for name in ("100M1", "100M3"):
        _beside_linsi(scratch, name, _simulated(name, "in"), _simulated(name, "ref"))


def _many_indels(scratch: Path) -> None:
    """Align genes with ten times the indels of the published sets. They chose no constant."""
    family, truth = scratch / "family.fa", scratch / "truth.fa"
    model = ["--model", "HKY{2}+F{0.3,0.2,0.2,0.3}+G4{2}", "--length", "600", "--truth", str(truth)]
    indels = ["--insertion-rate", "0.05", "--deletion-rate", "0.05", "--indel-length", "3"]
    run_once(
        [BSQ, "simulate", "--tree", random_tree(scratch, 40, 0.06), *model, *indels, "-o", family]
    )
    _beside_linsi(scratch, "40 genes with many indels", family, truth)


def _many_rows(scratch: Path) -> None:
    family, truth, aligned = (scratch / name for name in ("family.fa", "truth.fa", "aligned.fa"))
    model = ["--model", "HKY{3}+G4{0.7}", "--length", "250", "--truth", str(truth)]
    indels = ["--insertion-rate", "0.002", "--deletion-rate", "0.002", "--indel-length", "3"]
    tree = random_tree(scratch, 100_000, 0.02)
    run_once([BSQ, "simulate", "--tree", tree, *model, *indels, "-o", family])
    cost = run_once([BSQ, "msa", "-j", "1", family, "-o", aligned])
    truth.write_text(">" + ">".join(truth.read_text().split(">")[1::100]))
    print(
        f"       100,000 genes of 250 bases: SP {_accuracy(aligned, truth).sp:.3f} on every "
        f"hundredth, in {cost.seconds:.0f} s and {cost.megabytes:,.0f} MB"
    )


def _fragments(scratch: Path) -> None:
    """Cut 7 rows in 10 to a random 30% of their length."""
    family, truth, aligned = (scratch / name for name in ("family.fa", "truth.fa", "aligned.fa"))
    for name in ("100M1", "100M3"):
        random, rows = np.random.default_rng(1), aligned_rows(_simulated(name, "ref").read_text())
        for key, row in rows.items():
            start, size = random.integers(7 * len(row) // 10), 3 * len(row) // 10
            if random.random() < 0.7:
                rows[key] = ("-" * start + row[start : start + size]).ljust(len(row), "-")
        truth.write_text("".join(f">{key}\n{row}\n" for key, row in rows.items()))
        family.write_text(truth.read_text().replace("-", ""))
        run_once([BSQ, "msa", "-j", "1", family, "-o", aligned])
        print(f"       {name}, mostly in fragments: SP {_accuracy(aligned, truth).sp:.3f}")


def _splits(tree: Tree) -> set[frozenset[str]]:
    names, every = tree.tip_names, frozenset(tree.tip_names)
    sides = (frozenset(names[a:b]) for a, b in zip(*tree.tip_ranges, strict=True))
    return {every - x if min(every) in x else x for x in sides if 1 < len(x) < len(every) - 1}


def _together(scratch: Path) -> None:
    aligned, trees = scratch / "aligned.fa", [scratch / "ours.nwk", scratch / "given.nwk"]
    for name, options, least, most in (("100M1", [], 0.85, 3), ("1000M1", ["--fast"], 0.8, 4)):
        tree, truth = [BSQ, "tree", "--method", "ml", "-j", "2", *options], _simulated(name, "ref")
        cost = run_once([*tree, _simulated(name, "in"), "--alignment", aligned, "-o", trees[0]])
        run_once([*tree, truth, "-o", trees[1]])
        true = _splits(read_tree(_simulated(name, "tree")))
        ours, given = (100 * len(true - _splits(read_tree(path))) / len(true) for path in trees)
        sp = _accuracy(aligned, truth).sp
        figure = f"SP {sp:.3f}, in {cost.seconds:.0f} s and {cost.megabytes:,.0f} MB"
        met = sp >= least and cost.seconds < 1800 and cost.megabytes < 4000
        show(f"{name} with its tree", figure, f"{least}, in 30 minutes and 4 GB", met)
        figure = f"{ours:.1f} in 100, and {given:.1f} from the true alignment"
        show("the splits that it misses", figure, f"at most {most} more", ours <= given + most)


def _confidence(scratch: Path) -> None:
    found = align(Job(), read_sequences(_simulated("100M1", "in")), MsaSettings())
    truth = read_sequences(_simulated("100M1", "ref"), keep_gaps=True)
    true = np.flatnonzero(~truth.gaps()) % truth.lengths[0]
    columns, width = found.layout.columns, found.layout.width
    cells, counts = np.unique(true * width + columns, return_counts=True)
    letters, confidence = np.bincount(columns), found.confidence(Job())
    right = np.bincount(cells % width, counts * (counts - 1)) / np.maximum(
        letters * (letters - 1), 1
    )
    for low, high in ((0, 0.5), (0.5, 0.7), (0.7, 0.9), (0.9, 1.01)):
        own = (letters > 1) & (low <= confidence) & (confidence < high)
        print(
            f"       100M1, confidence {low} to {min(high, 1)}: {own.sum():,} columns, mean "
            f"{confidence[own].mean():.2f}, {right[own].mean():.2f} of their pairs right"
        )


def _unrelated(scratch: Path) -> None:
    """Count the warnings for random pairs of yeast proteins, and of pieces of E. coli."""
    random = np.random.default_rng(2)
    yeast = read_sequences(dataset_path("homology/swissprot_yeast.fa.gz"))
    genome = read_sequences(dataset_path("genomes/ecoli_NC_000913.3.fna.gz"))
    proteins = [yeast[at].tobytes() for at in random.permutation(len(yeast))[:600]]
    pieces = [
        genome.letters[at : at + 500].tobytes() for at in random.integers(4_000_000, size=600)
    ]
    for rows, alphabet in ((proteins, yeast.alphabet), (pieces, genome.alphabet)):
        pairs = (sequences_from("ab", rows[at : at + 2], alphabet) for at in range(0, 600, 2))
        found = (align(Job(), pair, MsaSettings(fast=True)).progression for pair in pairs)
        share = np.mean([bool(each and each.joins[0].alignment.unrelated) for each in found])
        print(f"       unrelated pairs of {alphabet}: {share:.0%} get a warning")


def run(scratch: Path) -> None:
    quick = _confidence, _unrelated, _fragments, _many_indels
    run_parts(scratch, *quick, _diverged, _homfam, _together, _many_rows)
