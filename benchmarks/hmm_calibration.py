"""Whether training recovers a known HMM, and whether posteriors and standard errors are honest.

Each question is asked of one long record, of many short ones, and with missing data. On input with
no signal, BIC must choose one state, and a training of more must warn.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.harness import show
from bioseq_cli.core.hmm.bootstrap import standard_errors
from bioseq_cli.core.hmm.defaults import MOST_STATES, STARTS, TrainingMethod
from bioseq_cli.core.hmm.diagnostics import training_warning
from bioseq_cli.core.hmm.engine import engine_for
from bioseq_cli.core.hmm.estimation import EmSettings
from bioseq_cli.core.hmm.model import HMM, plain_hmm, transition_matrix
from bioseq_cli.core.hmm.simulate import simulate_records
from bioseq_cli.core.hmm.tracks import LetterTrack
from bioseq_cli.core.hmm.train import train
from bioseq_cli.core.runtime.arrays import Floats, States
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import DNA
from bioseq_cli.core.sequences.records import Sequences

# By rising GC content, which is the order that training gives.
_EMISSIONS = [[35, 15, 15, 35], [35, 10, 35, 20], [15, 35, 20, 30], [17, 33, 33, 17]]
_LENGTH = 100_000
JOB = Job(2)


class Layout(NamedTuple):
    """The length of a record (0 for a single one), and the fraction of N, in runs of `run_length`.

    BIC chooses the states of so many `replicates`, which are few where training is slow.
    """

    name: str
    record_length: int = 0
    missing: float = 0
    run_length: int = 1
    replicates: int = 5


LAYOUTS = (
    Layout("one record", replicates=20),
    Layout("records of 100", 100),
    Layout("records of 20", 20),
    Layout("20% scattered N", missing=0.2),
    Layout("50% in runs of 500 N", missing=0.5, run_length=500),
)


def _truth(states: int) -> HMM:
    transitions = np.where(np.eye(states), 0.996 if states > 1 else 1, 0.004 / max(states - 1, 1))
    matrix = transition_matrix(np.full(states, 1 / states), transitions)
    return plain_hmm(DNA, "abcd"[:states], 0, matrix, np.array(_EMISSIONS[:states])[:, None] / 100)


def _simulated(model: HMM, layout: Layout, length: int, seed: int) -> tuple[Sequences, States]:
    size = layout.record_length or length
    parts = list(simulate_records(JOB, model, np.full(length // size, size), [seed]))
    letters = np.concatenate([part.letters for part in parts])
    hidden = np.random.default_rng([seed, 1]).random(length // layout.run_length) < layout.missing
    letters[np.repeat(hidden, layout.run_length)] = ord("N")
    offsets = np.arange(0, length + 1, size)
    records = Sequences(["drawn"] * (length // size), letters, offsets, DNA)
    return records, np.concatenate([part.path for part in parts])


def _parameters(model: HMM) -> Floats:
    """Return a row for each state: its self-transition probability, then its emissions."""
    return np.column_stack(
        [model.transitions.diagonal()[:-1], [table[0] for _, table in model.tables]]
    )


def _recovery(layout: Layout) -> None:
    for states in range(1, len(_EMISSIONS) + 1):
        truth, errors, too_many = _truth(states), [], 0
        for seed in range(layout.replicates):
            records = _simulated(truth, layout, _LENGTH, seed)[0]
            found = train(
                JOB, records, range(1, MOST_STATES + 1), 0, STARTS, EmSettings(max_iterations=200)
            ).model
            too_many += len(found.states) > states
            if len(found.states) == states:
                errors.append(_parameters(found) - _parameters(truth))
        figure = f"right in {len(errors)} of {layout.replicates}, and too many in {too_many}"
        if errors:
            stay, letters = (
                np.sqrt(np.mean(np.square(errors)[..., part])) for part in (0, slice(1, None))
            )
            figure += f"; RMSE {stay:.5f} for self-transitions, {letters:.4f} for emissions"
        met = len(errors) >= 0.9 * layout.replicates
        show(f"{layout.name}, {states} states by BIC", figure, "90% right", met)


def _posteriors(layout: Layout) -> None:
    truth = _truth(3)
    fitted = train(JOB, _simulated(truth, layout, _LENGTH, 0)[0], 3, 0, STARTS, EmSettings()).model
    records, path = _simulated(truth, layout, 10_000_000, 1)
    for name, model in (("true", truth), ("trained", fitted)):
        blocks = engine_for(JOB, model).posterior_summaries(
            LetterTrack(records, 0), lambda _, x: x.copy()
        )
        posteriors, right = np.vstack(blocks), path[:, None] == np.arange(3)
        levels = np.array([0.5, 0.7, 0.9, 0.99])
        observed = np.array([right[np.abs(posteriors - level) < 0.005].mean() for level in levels])
        show(
            f"{layout.name}, posteriors of {', '.join(map(str, levels))} under the {name} model",
            f"{', '.join(f'{fraction:.3f}' for fraction in observed)} right",
            "within 0.02",
            bool(np.abs(observed - levels).max() < 0.02),
        )


def _bootstrap_errors(layout: Layout) -> None:
    truth = _truth(2)
    inputs = [_simulated(truth, layout, _LENGTH, seed)[0] for seed in range(200)]
    fits = [train(JOB, records, 2, 0, 1, EmSettings()).model for records in inputs]
    errors, _ = standard_errors(JOB, inputs[0], fits[0], EmSettings(), False, 200)
    ratios = _parameters(errors) / np.std([_parameters(fit) for fit in fits], axis=0, ddof=1)
    figure = f"{ratios.min():.2f} to {ratios.max():.2f} times the spread of 200 fits"
    show(
        f"{layout.name}, bootstrap standard errors",
        figure,
        "0.75 to 1.33",
        ratios.min() > 0.75 and ratios.max() < 1.33,
    )


def _warnings(layout: Layout) -> None:
    """A model with a state too many must get a warning, and one with the right number none."""
    methods: tuple[TrainingMethod, ...] = "baum-welch", "viterbi", "sem"
    for true_states, states in ((1, 2), (2, 3), (2, 2)):
        inputs = [_simulated(_truth(true_states), layout, 20_000, seed)[0] for seed in range(5)]
        fits = [
            train(JOB, records, states, 0, STARTS, EmSettings(method, max_iterations=100))
            for records in inputs
            for method in methods
        ]
        warned = sum(bool(training_warning(JOB, fit, free=True)) for fit in fits)
        show(
            f"{layout.name}, {states} states trained on {true_states}",
            f"a warning in {warned} of {len(fits)}",
            "all" if states > true_states else "none",
            warned == (len(fits) if states > true_states else 0),
        )


def run(scratch: Path) -> None:
    for part in (_recovery, _posteriors, _bootstrap_errors, _warnings):
        for layout in LAYOUTS:
            part(layout)
