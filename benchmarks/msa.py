"""Multiple alignment on BAliBASE beside MAFFT and Kalign, its confidence, and large inputs."""

import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks.harness import (
    BSQ,
    LARGE_DATA,
    Cost,
    existing,
    program,
    run_once,
    run_parts,
    show,
    show_slowdown,
)
from benchmarks.trees import random_tree
from bioseq_cli.core.msa.confidence import column_confidence
from bioseq_cli.core.msa.layout import Layout
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.formats.io.source import Inputs
from bioseq_cli.formats.sequences.reader import SequenceReader

_BALIBASE, _SCORER = LARGE_DATA / "balibase", LARGE_DATA.parent / "tools" / "msa_score.py"


def _scores(command: str) -> tuple[float, float, Cost]:
    line = [sys.executable, str(existing(_SCORER)), str(existing(_BALIBASE)), command]
    words = subprocess.run(line, capture_output=True, text=True, check=True).stdout.split()
    return float(words[-5]), float(words[-3]), Cost(float(words[-1]), 0)


def _beside(work: str, ours: str, peer: str, theirs: str, slowdown: float) -> None:
    (sp, tc, own), (peer_sp, peer_tc, other) = _scores(ours), _scores(theirs)
    met = sp >= peer_sp and tc >= peer_tc
    show(work, f"SP {sp:.3f}, TC {tc:.3f}", f"{peer}'s {peer_sp:.3f} and {peer_tc:.3f}", met)
    show_slowdown(work, own, peer, other, slowdown)


def _fast(scratch: Path) -> None:
    out = scratch / "kalign.fa"
    kalign = f"{program('kalign')} -n 1 -f fasta -i {{}} -o {out} >/dev/null </dev/null; cat {out}"
    _beside("msa --fast", f"{BSQ} msa -j 1 --fast {{}}", "Kalign", kalign, 2)


def _layout(path: Path) -> Layout:
    rows: Sequences = SequenceReader(Inputs(Job(), [str(path)]), keep_gaps=True).everything()
    columns = np.flatnonzero(~rows.gaps()) % rows.lengths[0]
    return Layout(rows.without_letters(rows.gaps()), columns)


def _confidence(folder: Path) -> None:
    """Over our columns that have two letters of the reference's core or more."""
    judged = []
    for path in sorted(folder.iterdir()):
        ours, true = _layout(path), _layout(_BALIBASE / "ref" / path.name)
        order = [list(true.sequences.names).index(name) for name in ours.sequences.names]
        core = true.sequences.take(np.array(order)).letters < ord("a")
        places = np.concatenate(list(map(true.of, order)))[core]
        cells, counts = np.unique(ours.columns[core] * true.width + places, return_counts=True)
        right = np.bincount(cells // true.width, counts * (counts - 1), ours.width)
        letters = np.bincount(ours.columns[core], minlength=ours.width)
        shares = right / np.maximum(letters * (letters - 1), 1)
        judged.append(np.array([column_confidence(Job(), ours), shares])[:, letters > 1])
    confidence, correct = np.hstack(judged)
    for low, high in ((0, 0.3), (0.3, 0.5), (0.5, 0.7), (0.7, 0.9), (0.9, 1.01)):
        own = correct[(low <= confidence) & (confidence < high)]
        print(
            f"       confidence {low} to {min(high, 1)}: {len(own):,} columns, "
            f"{own.mean():.2f} of their pairs right, {(own == 1).mean():.2f} wholly right"
        )


def _default(scratch: Path) -> None:
    (kept := scratch / "aligned").mkdir(exist_ok=True)
    mafft = f"{program('mafft')} --thread 1 --localpair --maxiterate 1000 --quiet {{}}"
    _beside("msa", f"{BSQ} msa -j 1 {{}} | tee {kept}/$(basename {{}})", "L-INS-i", mafft, 1)
    _confidence(kept)


def _large(scratch: Path) -> None:
    family, indels = scratch / "family.fa", ["--insertion-rate", "0.02", "--deletion-rate", "0.02"]
    model = ["--model", "LG+G4{1}", "--length", "400", *indels, "--indel-length", "3"]
    run_once([BSQ, "simulate", "--tree", random_tree(scratch, 5000, 0.03), *model, "-o", family])
    for path in (family, existing(LARGE_DATA / "pairs" / "mammals34_mito.fa.gz")):
        seconds, megabytes = run_once([BSQ, "msa", "-j", "1", path])
        figure, met = f"{seconds:.0f} s, {megabytes:,.0f} MB", seconds < 300 and megabytes < 4000
        show(f"msa of {path.name}", figure, "under 300 s and 4,000 MB", met)


def run(scratch: Path) -> None:
    run_parts(scratch, _fast, _large, _default)
