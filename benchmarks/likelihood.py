"""Likelihood trees beside IQ-TREE, parsimony beside phangorn, and conserve beside phastCons."""

import re
import subprocess
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from benchmarks.datasets import dataset_path, unpacked
from benchmarks.harness import (
    BSQ,
    Command,
    Cost,
    MissingPeerError,
    measure,
    program,
    read_report,
    require_same,
    run_once,
    run_parts,
    show,
    show_speedup,
)

ML = [BSQ, "tree", "--method", "ml", "-j", "1"]
QUICK = ["iqtree_example.phy", "DS1.fasta", "DS2.fasta", "DS3.fasta", "DS4.fasta"]
_FEWEST_CHANGES = {"DS1": 649, "DS2": 5085, "DS3": 6658, "DS4": 2235}
_PRATCHET = """x <- phangorn::read.phyDat('{}', 'fasta'); set.seed(1)
cat(system.time(tree <- phangorn::pratchet(x, trace = 0))[3], phangorn::parsimony(tree, x))
"""


def iqtree(scratch: Path, alignment: Path, model: str) -> list[str | Path]:
    """Return the command for IQ-TREE's search on one thread, which writes iq.* in `scratch`."""
    quiet = ["-nt", "1", "-seed", "1", "-redo", "-quiet"]
    return [program("iqtree2"), "-s", alignment, "-m", model, "-pre", scratch / "iq", *quiet]


def _their_loglik(scratch: Path) -> float:
    found = re.findall(r"Log-likelihood of the tree: (\S+)", (scratch / "iq.iqtree").read_text())
    return float(found[0])


def searches(names: Sequence[str], scratch: Path) -> None:
    """Compare the default and the fast search with IQ-TREE's, on these alignments of phylo/."""
    tree, report = scratch / "tree.nwk", scratch / "report.tsv"
    for name in names:
        path, model = dataset_path(f"phylo/{name}"), "LG+G4" if "proteic" in name else "GTR+F+G4"
        ours: Command = [*ML, path, "-o", tree, "--report", report]
        for fast, least in ((True, 1), (False, 2)):
            our_flags, their_flags = (["--fast"], ["-fast"]) if fast else ([], [])
            own, other = measure(
                [*ours, *our_flags],
                [*iqtree(scratch, path, model), *their_flags],
                rounds=3 if fast else 1,
            )
            found, theirs = read_report(report), _their_loglik(scratch)
            loglik, work = float(found["loglik"]), " ".join([name.split(".")[0], *our_flags])
            figure = f"{loglik:.2f} to IQ-TREE's {theirs:.2f}"
            show(work, figure, "within 1.0, or above", loglik > theirs - 1)
            show_speedup(work, own, "IQ-TREE", other, least)
            run_once([*iqtree(scratch, path, found["model"]), "-te", tree, "-blfix", "-keep-ident"])
            gap = _their_loglik(scratch) - loglik
            show(f"{work}, rescored by IQ-TREE", f"{gap:+.4f}", "within 0.01", abs(gap) < 0.01)


def _parsimony(scratch: Path) -> None:
    report = scratch / "report.tsv"
    for name, fewest in _FEWEST_CHANGES.items():
        path = dataset_path(f"phylo/{name}.fasta")
        r = subprocess.run([program("Rscript"), "-e", _PRATCHET.format(path)], capture_output=True)
        if r.returncode:
            raise MissingPeerError("phangorn is not installed")
        seconds, theirs = map(float, r.stdout.split())
        [ours] = measure(
            [BSQ, "tree", "--method", "parsimony", "-j", "1", path, "--report", report]
        )
        found = int(read_report(report)["parsimony"])
        show(f"{name} parsimony", f"{found} to phangorn's {theirs:g}", str(fewest), found <= fewest)
        show_speedup(f"{name} parsimony", ours, "pratchet alone", Cost(seconds, 0), 1)


def _conservation(scratch: Path) -> None:
    small = dataset_path("phylohmm/hpmrc.fa")
    model = dataset_path("phylohmm/hpmrc-rev-dg-global.mod")
    large, renamed = scratch / "chr22.maf", scratch / "chr22.mod"
    large.write_bytes(unpacked(dataset_path("phylohmm/chr22.14500000-15500000.maf.gz")))
    tree = "TREE: (hg17:0.25,((rn3:0.09,mm5:0.12):0.15,(galGal2:0.33,fr1:0.45):0.08):0.01);\n"
    renamed.write_text(model.read_text().partition("TREE:")[0] + tree)
    ours, theirs = scratch / "ours.tsv", scratch / "theirs.txt"
    fixed = ["--rho", "0.3", "--transitions", "0.01,0.005"]
    conserve: Command = [BSQ, "conserve", "-j", "1", *fixed, "-f", "wig", "--report", ours]
    outputs: Command = ["--viterbi", scratch / "e.bed", "--lnl", theirs]
    for alignment, mod in ((large, renamed), (small, model)):
        own, other = measure(
            [*conserve, "--model", mod, alignment],
            [program("phastCons"), *fixed, *outputs, alignment, mod],
            rounds=7,
        )
        show_speedup(f"conserve on {alignment.name}", own, "phastCons", other, 1)
    gap = float(read_report(ours)["loglik"]) - float(theirs.read_text().split()[2])
    require_same("the log-likelihood", abs(gap) < 0.01, True)


def run(scratch: Path) -> None:
    run_parts(scratch, partial(searches, QUICK), _parsimony, _conservation)
