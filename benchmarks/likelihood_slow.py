"""The comparisons with IQ-TREE that take it minutes: larger alignments, and the bootstrap."""

import math
from collections import Counter
from functools import partial
from pathlib import Path

from benchmarks.datasets import dataset_path
from benchmarks.harness import measure, run_parts, show, show_speedup
from benchmarks.likelihood import ML, iqtree, searches
from bioseq_cli.cli.inputs.trees import read_splits
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.formats.io.source import Inputs

_LARGER = ["phyml_proteic.phy", "raxml_101.phy", "raxml_218.phy.gz"]
_REPLICATES = 100


def compare_supports(ours: Path, theirs: Path) -> None:
    """Compare two files of bootstrap trees, by a z-score for each split.

    Only the splits that either has in a fifth of its replicates count.
    """
    taxa, trees = read_splits(Inputs(Job(), [str(ours)]))
    a, b = (
        Counter(key for x in own for key, inner in zip(x.keys, x.is_inner, strict=True) if inner)
        for own in (trees, read_splits(Inputs(Job(), [str(theirs)]), taxa)[1])
    )
    scores = []
    for key in a | b:
        if max(a[key], b[key]) >= _REPLICATES / 5:
            frequency = (a[key] + b[key]) / (2 * _REPLICATES)
            standard_error = math.sqrt(2 * _REPLICATES * frequency * (1 - frequency))
            scores.append((a[key] - b[key]) / (standard_error or 1))
    worst, typical = max(map(abs, scores)), math.sqrt(sum(x * x for x in scores) / len(scores))
    figure = f"{len(scores)} splits differ by {typical:.2f} standard errors, at most {worst:.2f}"
    show("DS1 bootstrap supports", figure, "at most 3.3", worst < 3.3)


def _bootstrap(scratch: Path) -> None:
    path, kept = dataset_path("phylo/DS1.fasta"), scratch / "replicates.nwk"
    count = str(_REPLICATES)
    own, other = measure(
        [*ML, "--bootstrap", count, "--replicates", kept, path],
        [*iqtree(scratch, path, "GTR+F+G4"), "-b", count],
        rounds=1,
    )
    show_speedup("DS1 bootstrap", own, "IQ-TREE", other, 2)
    compare_supports(kept, scratch / "iq.boottrees")


def run(scratch: Path) -> None:
    run_parts(scratch, partial(searches, _LARGER), _bootstrap)
