"""Distances and neighbour joining for thousands of sequences, beside ape, anjl and quicktree."""

import subprocess
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import (
    BSQ,
    Cost,
    MissingPeerError,
    measure,
    peer,
    program,
    read_tree,
    require_same,
    run_once,
    run_parts,
    show,
    show_speedup,
)
from bioseq_cli.core.distances.clustering import neighbour_joining
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.trees.splits import Taxa
from bioseq_cli.core.trees.tree import Tree, tree_from_joins
from bioseq_cli.formats.io.source import Source
from bioseq_cli.formats.matrices.distance_matrix import read_matrix
from bioseq_cli.formats.trees.newick import newick_text

_TAXA, _MANY_TAXA, _SITES = 5000, 20_000, 1500
_APE = """x <- ape::read.FASTA('{}')
cat(system.time(d <- ape::dist.dna(x, 'K80', pairwise.deletion = TRUE))[3], '')
cat(sprintf('%.15g', sum(d)))
"""


def random_tree(scratch: Path, taxa: int, mean_length: float) -> Path:
    """Write a tree of random joins and exponential branch lengths, and return its path."""
    random = np.random.default_rng(taxa)
    waiting, parents = list(range(taxa)), [-1] * (2 * taxa - 1)
    for node in range(taxa, 2 * taxa - 1):
        for _ in range(2):
            parents[waiting.pop(int(random.integers(len(waiting))))] = node
        waiting.append(node)
    lengths = random.exponential(mean_length, len(parents))
    tree = tree_from_joins([f"t{tip}" for tip in range(taxa)], parents, lengths)
    (path := scratch / "true.nwk").write_bytes(newick_text(tree))
    return path


def _alignment(scratch: Path, taxa: int) -> Path:
    """Return the path of an alignment simulated along a random tree, with its rows shuffled."""
    path, random = scratch / f"{taxa}.fa", np.random.default_rng(0)
    if not path.exists():
        model = ["--model", "K80{2}+G4{1}", "--length", str(_SITES)]
        run_once([BSQ, "simulate", "--tree", random_tree(scratch, taxa, 0.01), *model, "-o", path])
        records = path.read_text().split(">")[1:]
        path.write_text("".join(f">{records[at]}" for at in random.permutation(taxa)))
    return path


def _phylip(scratch: Path) -> Path:
    if not (path := scratch / "matrix.phy").exists():
        run_once([BSQ, "distance", "-f", "phylip", _alignment(scratch, _TAXA), "-o", path])
    return path


def _require_alike(ours: Tree, theirs: Tree, who: str) -> None:
    """The peers work in single precision, so they may settle a near tie the other way."""
    taxa = Taxa(ours.tip_names, "our tree")
    a, b = (set(taxa.splits(tree, who).keys) for tree in (ours, theirs))
    print(f"       {who} has all but {len(a - b)} of our {len(taxa.names) - 3:,} splits")
    require_same("the tree", len(a - b) < 0.02 * len(taxa.names), True)


def _distances(scratch: Path) -> None:
    alignment, table = _alignment(scratch, _TAXA), scratch / "matrix.tsv"
    ape = subprocess.run([program("Rscript"), "-e", _APE.format(alignment)], capture_output=True)
    if ape.returncode:
        raise MissingPeerError("ape is not installed")
    seconds, total = map(float, ape.stdout.split())
    [ours] = measure([BSQ, "distance", "-j", "1", alignment, "-o", table], fresh=[table])
    found = read_matrix(Source(Job(), str(table))).triangle.sum()
    require_same("distances", abs(found / total - 1) < 1e-9, True)
    show_speedup("K80 distances, written", ours, "dist.dna alone", Cost(seconds, 0), 20)
    table.unlink()


def _joining(scratch: Path) -> None:
    anjl, matrix = peer("anjl"), read_matrix(Source(Job(), str(_phylip(scratch))))
    square, small = (matrix.square().astype(np.float32)[:n, :n].copy() for n in (_TAXA, 50))
    runs: dict[str, Callable[[], object]] = {
        "bsq": lambda: neighbour_joining(Job(), matrix.copy()),
        "dynamic_nj": partial(anjl.dynamic_nj, square, parallel=False),
        "rapid_nj": partial(anjl.rapid_nj, square),
    }
    anjl.dynamic_nj(small, parallel=False), anjl.rapid_nj(small)  # They compile on first use.
    times: dict[str, list[float]] = {name: [] for name in runs}
    for name in list(runs) * 3:
        began = time.perf_counter()
        runs[name]()
        times[name].append(time.perf_counter() - began)
    costs = {name: Cost(float(np.median(own)), 0) for name, own in times.items()}
    ours, fastest = costs.pop("bsq"), min(costs, key=costs.__getitem__)
    show_speedup("neighbour joining alone", ours, f"anjl's {fastest}", costs[fastest], 1.5)
    joins = anjl.dynamic_nj(square, parallel=False)[:, :2].astype(int)
    parents = np.full(2 * _TAXA - 1, -1)
    parents[joins] = np.arange(_TAXA, 2 * _TAXA - 1)[:, None]
    theirs = tree_from_joins(matrix.names, parents.tolist(), np.zeros(len(parents)))
    _require_alike(neighbour_joining(Job(), matrix), theirs, "anjl")


def _from_a_matrix(scratch: Path) -> None:
    matrix, own, other = _phylip(scratch), scratch / "bsq.nwk", scratch / "quicktree.nwk"
    [theirs] = measure(["sh", "-c", f"{program('quicktree')} -in m {matrix} > {other}"], rounds=1)
    [ours] = measure([BSQ, "tree", "-j", "1", matrix, "-o", own])
    show_speedup("tree from a PHYLIP matrix", ours, "quicktree", theirs, 10)
    found, expected = (read_tree(path) for path in (own, other))
    _require_alike(found, expected, "quicktree")


def _many(scratch: Path) -> None:
    cost = run_once([BSQ, "tree", "-j", "1", _alignment(scratch, _MANY_TAXA)])
    figure = f"{cost.megabytes:,.0f} MB, in {cost.seconds:.1f} s"
    show(f"tree from {_MANY_TAXA:,} sequences", figure, "under 4,000 MB", cost.megabytes < 4000)


def run(scratch: Path) -> None:
    run_parts(scratch, _distances, _joining, _from_a_matrix, _many)
