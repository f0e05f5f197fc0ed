"""Multiple alignment on BAliBASE beside MAFFT and Kalign, its confidence, and large inputs."""

from pathlib import Path
from shlex import quote

import numpy as np

from benchmarks.datasets import dataset_path
from benchmarks.harness import (
    BSQ,
    Cost,
    program,
    read_sequences,
    run_once,
    run_parts,
    show,
    show_slowdown,
)
from benchmarks.scorers.balibase import Accuracy, accuracy, aligned_rows
from benchmarks.trees import random_tree
from bioseq_cli.core.msa.confidence import confidence_by_pairs
from bioseq_cli.core.msa.layout import MultipleAlignment
from bioseq_cli.core.runtime.job import Job


def _on_balibase(command: str, folder: Path) -> tuple[list[Accuracy], Cost]:
    """Align each family into the new folder, and return the scores of each and the total time.

    The shell command reads the file `{input}` and writes aligned FASTA to the file `{output}`.
    """
    families, references = dataset_path("balibase/in"), dataset_path("balibase/ref")
    folder.mkdir()
    scores, seconds = [], 0.0
    for family in sorted(families.iterdir()):
        aligned = folder / family.name
        line = command.format(input=quote(str(family)), output=quote(str(aligned)))
        seconds += run_once(["sh", "-c", line]).seconds
        reference = aligned_rows((references / family.name).read_text())
        scores.append(accuracy(aligned_rows(aligned.read_text()), reference))
    return scores, Cost(seconds, 0)


def _beside(
    scratch: Path, work: str, peer: str, peer_command: str, slowdown: float, lead: float = 0
) -> None:
    """Score `bsq WORK` and a peer, whose alignments stay in folders of those names.

    bsq's TC should be ahead by `lead`.
    """
    ours, our_cost = _on_balibase(f"{BSQ} {work} -j 1 {{input}} > {{output}}", scratch / work)
    theirs, their_cost = _on_balibase(peer_command, scratch / peer)
    for part, which in ((slice(None), "all 55"), (slice(1, None, 2), "the 27 held out")):
        (sp, tc), (their_sp, their_tc) = (np.mean(each[part], axis=0) for each in (ours, theirs))
        target = f"{peer}'s {their_sp:.3f} and {their_tc:.3f}" + f" + {lead}" * bool(lead)
        met = sp >= their_sp and tc >= their_tc + lead
        show(f"{work}, {which}", f"SP {sp:.3f}, TC {tc:.3f}", target, met)
    show_slowdown(work, our_cost, peer, their_cost, slowdown)


def _fast(scratch: Path) -> None:
    kalign = program("kalign") + " -n 1 -f fasta -i {input} -o {output} </dev/null"
    _beside(scratch, "msa --fast", "Kalign", kalign, 2)


def _layout(path: Path) -> MultipleAlignment:
    rows = read_sequences(path, keep_gaps=True)
    columns = np.flatnonzero(~rows.gaps()) % rows.lengths[0]
    return MultipleAlignment(rows.without_letters(rows.gaps()), columns)


def _confidence(folder: Path) -> None:
    """Print how often the pairs of a column are right, by the confidence that bsq gives it.

    Only columns with two or more residues of the reference's core count.
    """
    judged = []
    for path in sorted(folder.iterdir()):
        ours, true = _layout(path), _layout(dataset_path("balibase/ref") / path.name)
        order = [list(true.sequences.names).index(name) for name in ours.sequences.names]
        core = true.sequences.take(np.array(order)).letters < ord("a")
        places = np.concatenate(list(map(true.of, order)))[core]
        cells, counts = np.unique(ours.columns[core] * true.width + places, return_counts=True)
        right = np.bincount(cells // true.width, counts * (counts - 1), ours.width)
        letters = np.bincount(ours.columns[core], minlength=ours.width)
        fractions = right / np.maximum(letters * (letters - 1), 1)
        judged.append(np.array([confidence_by_pairs(Job(), ours), fractions])[:, letters > 1])
    confidence, correct = np.hstack(judged)
    for low, high in ((0, 0.3), (0.3, 0.5), (0.5, 0.7), (0.7, 0.9), (0.9, 1.01)):
        own = correct[(low <= confidence) & (confidence < high)]
        print(
            f"       confidence {low} to {min(high, 1)}: {len(own):,} columns, "
            f"{own.mean():.2f} of their pairs right, {(own == 1).mean():.2f} wholly right"
        )


def _default(scratch: Path) -> None:
    mafft = program("mafft") + " --thread 1 --localpair --maxiterate 1000 --quiet {input} >{output}"
    _beside(scratch, "msa", "L-INS-i", mafft, 1, 0.02)
    _confidence(scratch / "msa")


def _large(scratch: Path) -> None:
    family, indels = scratch / "family.fa", ["--insertion-rate", "0.02", "--deletion-rate", "0.02"]
    model = ["--model", "LG+G4{1}", "--length", "400", *indels, "--indel-length", "3"]
    run_once([BSQ, "simulate", "--tree", random_tree(scratch, 5000, 0.03), *model, "-o", family])
    for path in (family, dataset_path("pairs/mammals34_mito.fa.gz")):
        seconds, megabytes = run_once([BSQ, "msa", "-j", "1", path])
        figure, met = f"{seconds:.0f} s, {megabytes:,.0f} MB", seconds < 300 and megabytes < 4000
        show(f"msa of {path.name}", figure, "under 300 s and 4,000 MB", met)


def run(scratch: Path) -> None:
    run_parts(scratch, _fast, _large, _default)
