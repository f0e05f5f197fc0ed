"""Whether training recovers a known HMM, and whether posteriors and standard errors are honest."""

from pathlib import Path

import numpy as np

from benchmarks.harness import show
from bioseq_cli.core.alphabet import DNA
from bioseq_cli.core.arrays import Floats, States
from bioseq_cli.core.hmm.bootstrap import standard_errors
from bioseq_cli.core.hmm.engine import engine_for
from bioseq_cli.core.hmm.estimation import Settings
from bioseq_cli.core.hmm.model import HMM, moves_of, plain_hmm
from bioseq_cli.core.hmm.simulate import drawn
from bioseq_cli.core.hmm.tracks import LetterTrack
from bioseq_cli.core.hmm.train import MOST_STATES, STARTS, train
from bioseq_cli.core.job import Job
from bioseq_cli.core.sequences import Sequences

# By rising GC content, which is the order that training gives.
_EMISSIONS = [[35, 15, 15, 35], [35, 10, 35, 20], [15, 35, 20, 30], [17, 33, 33, 17]]
_LENGTH, _REPLICATES = 100_000, 20
JOB = Job(2)


def _truth(states: int) -> HMM:
    transitions = np.where(np.eye(states), 0.996 if states > 1 else 1, 0.004 / max(states - 1, 1))
    moves = moves_of(np.full(states, 1 / states), transitions)
    return plain_hmm(DNA, "abcd"[:states], 0, moves, np.array(_EMISSIONS[:states])[:, None] / 100)


def _simulated(model: HMM, length: int, seed: int) -> tuple[Sequences, States]:
    parts = list(drawn(JOB, model, np.array([length]), [seed]))
    letters = np.concatenate([part.letters for part in parts])
    path = np.concatenate([part.path for part in parts])
    return Sequences(["drawn"], letters, np.array([0, length]), DNA), path


def _values(model: HMM) -> Floats:
    """Each state's chance to stay, and its emissions."""
    return np.column_stack([model.moves.diagonal()[:-1], [table[0] for _, table in model.tables]])


def _recovery() -> None:
    for states in range(1, len(_EMISSIONS) + 1):
        truth, errors = _truth(states), []
        for seed in range(_REPLICATES):
            records = _simulated(truth, _LENGTH, seed)[0]
            found = train(
                JOB, records, range(1, MOST_STATES + 1), 0, STARTS, Settings(max_iterations=200)
            ).model
            if len(found.states) == states:
                errors.append(_values(found) - _values(truth))
        stay, letters = (
            np.sqrt(np.mean(np.square(errors)[..., part])) for part in (0, slice(1, None))
        )
        figure = (
            f"right in {len(errors)} of {_REPLICATES}; root mean square error "
            f"{stay:.5f} for staying, {letters:.4f} for letters"
        )
        show(f"{states} states by BIC", figure, "90% right", len(errors) >= 0.9 * _REPLICATES)


def _posteriors() -> None:
    truth = _truth(3)
    fitted = train(JOB, _simulated(truth, _LENGTH, 0)[0], 3, 0, STARTS, Settings()).model
    records, path = _simulated(truth, 10_000_000, 1)
    for name, model in (("true", truth), ("trained", fitted)):
        blocks = engine_for(JOB, model).summaries(LetterTrack(records, 0), lambda _, x: x.copy())
        posteriors, right = np.vstack(blocks), path[:, None] == np.arange(3)
        for level in (0.5, 0.7, 0.9, 0.99):
            share = right[np.abs(posteriors - level) < 0.005].mean()
            show(
                f"posteriors of {level} under the {name} model",
                f"{share:.3f} right",
                "within 0.02",
                abs(share - level) < 0.02,
            )


def _errors() -> None:
    truth = _truth(2)
    inputs = [_simulated(truth, _LENGTH, seed)[0] for seed in range(200)]
    fits = [train(JOB, records, 2, 0, 1, Settings()).model for records in inputs]
    errors, _ = standard_errors(JOB, inputs[0], fits[0], Settings(), False, 200)
    ratios = _values(errors) / np.std([_values(fit) for fit in fits], axis=0, ddof=1)
    figure = f"{ratios.min():.2f} to {ratios.max():.2f} times the spread of 200 fits"
    show(
        "bootstrap standard errors",
        figure,
        "0.75 to 1.33",
        ratios.min() > 0.75 and ratios.max() < 1.33,
    )


def run(scratch: Path) -> None:
    _recovery()
    _posteriors()
    _errors()
