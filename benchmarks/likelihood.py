"""Likelihood trees beside IQ-TREE, parsimony beside phangorn, and conserve beside phastCons."""

import gzip
import re
import subprocess
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from benchmarks.harness import (
    BSQ,
    LARGE_DATA,
    Command,
    Cost,
    Skipped,
    existing,
    measure,
    program,
    require_same,
    run_once,
    run_parts,
    show,
    show_speedup,
)

PHYLO = LARGE_DATA / "phylo"
ML = [BSQ, "tree", "--method", "ml", "-j", "1"]
QUICK = ["iqtree_example.phy", "DS1.fasta", "DS2.fasta", "DS3.fasta", "DS4.fasta"]
_FEWEST_CHANGES = {"DS1": 649, "DS2": 5085, "DS3": 6658, "DS4": 2235}
_PRATCHET = """x <- phangorn::read.phyDat('{}', 'fasta'); set.seed(1)
cat(system.time(tree <- phangorn::pratchet(x, trace = 0))[3], phangorn::parsimony(tree, x))
"""


def _report(path: Path) -> dict[str, str]:
    return dict(line.split("\t") for line in path.read_text().splitlines())


def iqtree(scratch: Path, alignment: Path, model: str) -> list[str | Path]:
    quiet = ["-nt", "1", "-seed", "1", "-redo", "-quiet"]
    return [program("iqtree2"), "-s", alignment, "-m", model, "-pre", scratch / "iq", *quiet]


def _their_loglik(scratch: Path) -> float:
    found = re.findall(r"Log-likelihood of the tree: (\S+)", (scratch / "iq.iqtree").read_text())
    return float(found[0])


def searches(names: Sequence[str], scratch: Path) -> None:
    tree, report = scratch / "tree.nwk", scratch / "report.tsv"
    for name in names:
        path, model = existing(PHYLO / name), "LG+G4" if "proteic" in name else "GTR+F+G4"
        ours: Command = [*ML, path, "-o", tree, "--report", report]
        for fast, least in ((True, 1), (False, 2)):
            own, other = measure(
                [*ours, *["--fast"] * fast],
                [*iqtree(scratch, path, model), *["-fast"] * fast],
                rounds=3 if fast else 1,
            )
            found, theirs = _report(report), _their_loglik(scratch)
            loglik, work = float(found["loglik"]), name.split(".")[0] + " --fast" * fast
            figure = f"{loglik:.2f} to IQ-TREE's {theirs:.2f}"
            show(work, figure, "within 1.0, or above", loglik > theirs - 1)
            show_speedup(work, own, "IQ-TREE", other, least)
            run_once([*iqtree(scratch, path, found["model"]), "-te", tree, "-blfix", "-keep-ident"])
            gap = _their_loglik(scratch) - loglik
            show(f"{work}, rescored by IQ-TREE", f"{gap:+.4f}", "within 0.01", abs(gap) < 0.01)


def _parsimony(scratch: Path) -> None:
    report = scratch / "report.tsv"
    for name, fewest in _FEWEST_CHANGES.items():
        path = existing(PHYLO / f"{name}.fasta")
        r = subprocess.run([program("Rscript"), "-e", _PRATCHET.format(path)], capture_output=True)
        if r.returncode:
            raise Skipped("phangorn is not installed")
        seconds, theirs = map(float, r.stdout.split())
        [ours] = measure(
            [BSQ, "tree", "--method", "parsimony", "-j", "1", path, "--report", report]
        )
        found = int(_report(report)["parsimony"])
        show(f"{name} parsimony", f"{found} to phangorn's {theirs:g}", str(fewest), found <= fewest)
        show_speedup(f"{name} parsimony", ours, "pratchet alone", Cost(seconds, 0), 1)


def _conservation(scratch: Path) -> None:
    folder, values = LARGE_DATA / "phylohmm", ["--rho", "0.3", "--transitions", "0.01,0.005"]
    small, model = existing(folder / "hpmrc.fa"), folder / "hpmrc-rev-dg-global.mod"
    large, renamed = scratch / "chr22.maf", scratch / "chr22.mod"
    large.write_bytes(gzip.decompress((folder / "chr22.14500000-15500000.maf.gz").read_bytes()))
    tree = "TREE: (hg17:0.25,((rn3:0.09,mm5:0.12):0.15,(galGal2:0.33,fr1:0.45):0.08):0.01);\n"
    renamed.write_text(model.read_text().partition("TREE:")[0] + tree)
    ours, theirs = scratch / "ours.tsv", scratch / "theirs.txt"
    for alignment, mod in ((large, renamed), (small, model)):
        own, other = measure(
            [
                BSQ,
                "conserve",
                "-j",
                "1",
                *values,
                "-f",
                "wig",
                "--model",
                mod,
                alignment,
                "--report",
                ours,
            ],
            [
                program("phastCons"),
                *values,
                "--viterbi",
                scratch / "e.bed",
                "--lnl",
                theirs,
                alignment,
                mod,
            ],
            rounds=7,
        )
        show_speedup(f"conserve on {alignment.name}", own, "phastCons", other, 1)
    gap = float(_report(ours)["loglik"]) - float(theirs.read_text().split()[2])
    require_same("the log-likelihood", abs(gap) < 0.01, True)


def run(scratch: Path) -> None:
    run_parts(scratch, partial(searches, QUICK), _parsimony, _conservation)
