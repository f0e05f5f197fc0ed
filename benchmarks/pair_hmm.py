"""Statistical alignment: its calibration and accuracy on simulated pairs, and its time."""

from pathlib import Path

import numpy as np

from benchmarks.datasets import dataset_path
from benchmarks.harness import BSQ, measure, show
from bioseq_cli.core.align.matrices import matrix_for
from bioseq_cli.core.align.pair_hmm import QUERY_ONLY, TARGET_ONLY
from bioseq_cli.core.align.pairwise import AlignSettings, PairAligner
from bioseq_cli.core.align.scoring import Mode, make_scoring
from bioseq_cli.core.align.statistical import estimate
from bioseq_cli.core.runtime.arrays import Flags, Integers
from bioseq_cli.core.sequences.records import sequences_from
from bioseq_cli.core.substitution.models import model_named
from bioseq_cli.core.substitution.simulation import Indels, simulate_with_indels
from bioseq_cli.core.substitution.states import state_coding
from bioseq_cli.core.trees.tree import Tree

_PAIRS, _LENGTH = 100, 400
# The true model and time, the mean length of a gap, and the method and model that are fitted.
_CASES = [
    ("K80{3}", 0.5, 1, "tkf91", "HKY"),
    ("K80{3}", 0.5, 3, "tkf92", "HKY"),
    ("K80{3}", 0.5, 3, "pair-hmm", "HKY"),
    ("LG", 1.5, 3, "pair-hmm", "LG"),
]
_RATE = 0.03


def _paired(in_query: Flags, in_target: Flags) -> Integers:
    """Return each aligned pair of positions (i, j) as the number i << 32 | j.

    The flags say which columns hold a letter of the query, and which a letter of the target.
    """
    both = in_query & in_target
    return np.asarray((np.cumsum(in_query) - 1 << 32)[both] + (np.cumsum(in_target) - 1)[both])


def _case(spelling: str, time: float, length: float, method: str, fitted: str) -> None:
    model, indels = model_named(spelling), Indels(_RATE, _RATE, length)
    tree = Tree(np.array([-1, 0, 0]), np.array([np.nan, 0, time]), ["", "a", "b"])
    settings = AlignSettings(make_scoring(matrix_for(model.alphabet), model.alphabet), Mode.GLOBAL)
    judged, counts, times = [], np.zeros(3), []
    for seed in range(_PAIRS):
        rows = np.array(
            [row for _, row in simulate_with_indels(tree, model, _LENGTH, indels, seed)]
        )
        true = _paired(*(rows != ord("-")))
        pair = sequences_from(
            "ab", [row.tobytes().replace(b"-", b"") for row in rows], model.alphabet
        )
        codes = state_coding(model.alphabet)[0]
        found = estimate(method, model_named(fitted), codes[pair[0]], codes[pair[1]])
        _, i, j, posteriors, *_ = found.posterior
        judged.append([posteriors, np.isin((i << 32) + j, true)])
        operations = found.posterior.mea_alignment()
        scored = PairAligner(pair, settings)(np.array([0]), np.array([1]))
        ours = _paired(operations != TARGET_ONLY, operations != QUERY_ONLY)
        theirs = _paired(scored.query_rows != ord("-"), scored.target_rows != ord("-"))
        counts += len(true), np.isin(ours, true).sum(), np.isin(theirs, true).sum()
        times.append(found.time)
    work, (posteriors, right) = f"{method} under {spelling}", np.hstack(judged)
    levels = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
    seen = np.array([right[np.abs(posteriors - level) < 0.05].mean() for level in levels])
    figure = f"{seen.round(2)} right at {levels}"
    show(f"{work}, posteriors", figure, "within 0.05", bool(np.abs(seen - levels).max() < 0.05))
    figure = (
        f"{counts[1] / counts[0]:.3f} of the true pairs, to {counts[2] / counts[0]:.3f} by score"
    )
    show(work, f"{figure}; mean distance {np.mean(times):.3f}", "more", bool(counts[1] > counts[2]))


def run(scratch: Path) -> None:
    for case in _CASES:
        _case(*case)
    pair = [dataset_path(f"pairs/{x}.fa") for x in ("NM_000558.3", "NM_008218.2")]
    for method in ("pair-hmm", "tkf91", "tkf92"):
        [cost] = measure([BSQ, "align", "-j", "1", "--method", method, *pair])
        show(
            f"{method} on two globin mRNAs", f"{cost.seconds:.2f} s", "about 1", cost.seconds < 1.2
        )
