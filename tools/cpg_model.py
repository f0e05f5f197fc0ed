"""Trains the built-in CpG island model. Run as: python -m tools.cpg_model [hum1.dat]

The sequences are three human EMBL entries, from Debian's emboss-test. A rule labels their islands;
bsq then trains one state for those, and several for the rest, on both strands.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from bioseq_cli.core.annotation.kernels.stretches import RuzzoTompa
from bioseq_cli.core.hmm.estimation import EmSettings
from bioseq_cli.core.hmm.model import HMM, EmissionTable, transition_matrix
from bioseq_cli.core.hmm.train import from_labels, refine
from bioseq_cli.core.runtime.arrays import Bytes, Flags, Floats, States, normalised
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import DNA, reverse_complement
from bioseq_cli.core.sequences.records import Sequences, sequences_from
from bioseq_cli.formats.io.source import Inputs
from bioseq_cli.formats.models.hmm_file import hmm_text
from bioseq_cli.formats.sequences.reader import SequenceReader

ENTRIES = ("BA000025.2", "AC004629.1", "U01317.1")
STATES = ("at-rich", "plain", "gc-rich", "alu", "cpg-rich")
ORDER = 3
TARGET = Path(__file__).parent.parent / "bioseq_cli" / "models" / "cpg.tsv"


def repeats(codes: Bytes) -> Flags:
    """Flag the letters near a 16-mer that occurs 12 times or more. Most are in Alu elements."""
    words = np.lib.stride_tricks.sliding_window_view(codes & 3, 16) @ 4 ** np.arange(16)
    _, places, counts = np.unique(words, return_inverse=True, return_counts=True)
    common = np.pad((counts[places] >= 12).astype(float), (8, 7))
    return np.asarray(np.convolve(common, np.ones(61), "same") >= 6)


def islands(sequences: Sequences, repeated: Flags) -> Flags:
    """Flag the letters in CpG islands, by a rule.

    They are the maximal-scoring segments, at 17 for a CG outside repeats and -1 for any other pair,
    that pass the test of Gardiner-Garden and Frommer: over 200 bases, half G or C, and 0.6 of the
    expected CG.
    """
    codes = DNA.codes[sequences.letters]
    cg = np.append((codes[:-1] == 1) & (codes[1:] == 2), False) & ~repeated
    scores, found = np.array([-1, 17]), np.zeros(len(codes), bool)
    rows = RuzzoTompa().feed(cg.view(np.uint8), scores, sequences.offsets[1:], 0, len(codes))
    for start, stop, _ in rows[rows[:, 1] - rows[:, 0] >= 200].tolist():
        size, (_, c, g, _) = stop + 1 - start, np.bincount(codes[start : stop + 1] & 3, minlength=4)
        found[start : stop + 1] = 2 * (c + g) >= size and cg[start:stop].sum() * size > 0.6 * c * g
    return found


def first_states(sequences: Sequences) -> States:
    """Return a first index into STATES for each letter, by GC content, repeats and islands."""
    codes = DNA.codes[sequences.letters]
    repeated = repeats(codes)
    gc_content = np.convolve((codes == 1) | (codes == 2), np.ones(501) / 501, "same")
    states = np.searchsorted([0.4, 0.5], gc_content)
    states[repeated & (gc_content > 0.42)] = STATES.index("alu")
    states[islands(sequences, repeated)] = STATES.index("cpg-rich")
    return states.astype(np.uint16)


def _rounded(probabilities: Floats) -> Floats:
    return np.array([[float(f"{value:.4g}") for value in row] for row in probabilities])


def trained(job: Job, sequences: Sequences, states: States) -> HMM:
    """Train from these states by Baum-Welch, with only island and background held fixed."""
    first = from_labels(job, sequences, STATES, states, ORDER, 1).model
    frequencies = normalised(np.bincount(states).astype(float), 0)
    transitions = transition_matrix(frequencies, 0.002 * frequencies + 0.998 * np.eye(len(STATES)))
    labels = ["background"] * (len(STATES) - 1) + ["island"]
    known = (states == STATES.index("cpg-rich")).astype(np.uint16)
    settings = EmSettings(max_iterations=60, pseudocount=1, min_stay=200)
    model = refine(
        job, sequences, replace(first, transitions=transitions, labels=labels), settings, known
    ).model
    # A record may start anywhere, and not only where these three do.
    transitions = transition_matrix(
        np.linalg.matrix_power(model.transitions[:-1, :-1], 1 << 20)[0], model.transitions[:-1, :-1]
    )
    tables = [EmissionTable(contexts, _rounded(table)) for contexts, table in model.tables]
    return replace(
        model,
        transitions=np.where(transitions > 0.5, transitions, _rounded(transitions)),
        tables=tables,
    )


def read(path: str) -> Sequences:
    """Return the ENTRIES of an EMBL file, and their reverse complements."""
    every = SequenceReader(Inputs(Job(), [path])).read_all()
    rows = [every[every.names.index(name)].tobytes() for name in ENTRIES]
    return sequences_from(ENTRIES * 2, rows + list(map(reverse_complement, rows)), DNA)


if __name__ == "__main__":
    entries = read(sys.argv[1] if len(sys.argv) > 1 else "/usr/share/EMBOSS/test/embl/hum1.dat")
    first_lines, *rest = hmm_text(trained(Job(2), entries, first_states(entries)))
    credit = f"# Made by tools/cpg_model.py from the EMBL entries {', '.join(ENTRIES)}.\n"
    TARGET.write_bytes(first_lines + credit.encode() + b"".join(rest))
