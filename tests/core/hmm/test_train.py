from dataclasses import replace

import numpy as np
import pytest

from bioseq_cli.core.alphabet import DNA
from bioseq_cli.core.hmm.model import HMM
from bioseq_cli.core.hmm.train import Stopping, refine, train
from bioseq_cli.core.job import Job
from tests.references.hmm import forward_backward
from tests.support import random_text, sequences

TRUTH = HMM(
    DNA,
    ["poor", "rich"],
    0,
    np.array([0.5, 0.5]),
    np.array([[0.99, 0.01], [0.02, 0.98]]),
    np.array([[[0.4, 0.1, 0.1, 0.4]], [[0.15, 0.35, 0.35, 0.15]]]),
)


def simulate(model, length):
    random, state, parts = np.random.default_rng(1), 0, []
    while sum(map(len, parts)) < length:
        stay = random.geometric(model.transitions[state, 1 - state])
        parts.append("".join(random.choice(list("ACGT"), stay, p=model.emissions[state, 0])))
        state = 1 - state
    return "".join(parts)


def test_one_step_is_the_ratio_of_expected_counts():
    records = [random_text(80, "ACGTN", seed) for seed in (1, 2)]
    model = refine(Job(), sequences(*records), TRUTH, Stopping(1, 0)).model
    start, moves, emitted = np.zeros(2), np.zeros((2, 2)), np.zeros((5, 2))
    for record in records:
        symbols = ["ACGTN".index(letter) for letter in record]
        shown = TRUTH.emission_table()[symbols]
        _, posteriors, pairs = forward_backward(TRUTH.start, TRUTH.transitions, shown)
        start, moves = start + posteriors[0], moves + pairs
        emitted += np.eye(5)[symbols].T @ posteriors
    assert model.start == pytest.approx(start / 2)
    assert model.transitions == pytest.approx(moves / moves.sum(axis=1, keepdims=True))
    assert model.emissions[:, 0] == pytest.approx((emitted[:4] / emitted[:4].sum(axis=0)).T)


def test_training_recovers_a_simulated_model():
    result = train(Job(), sequences(simulate(TRUTH, 100_000)), 2, 0, 2, Stopping())
    assert result.converged
    assert result.model.transitions == pytest.approx(TRUTH.transitions, abs=0.003)
    assert result.model.emissions == pytest.approx(TRUTH.emissions, abs=0.01)
    assert result.quality.parameters == 2 * 1 + 2 * 3


@pytest.mark.parametrize(("states", "order"), [(1, 0), (3, 0), (2, 2), (6, 1)])
def test_the_likelihood_never_falls(states, order):
    result = train(
        Job(), sequences(simulate(TRUTH, 3000), "ACNGT"), states, order, 1, Stopping(20, 0)
    )
    assert len(result.history) == 21
    assert np.diff(result.history).min() > -1e-8


def test_a_state_that_is_never_reached_keeps_its_rows():
    model = replace(TRUTH, start=np.array([1.0, 0]), transitions=np.array([[1, 0], [0.5, 0.5]]))
    trained = refine(Job(), sequences("AAAC"), model, Stopping()).model
    assert trained.transitions.tolist() == model.transitions.tolist()
    assert trained.emissions[:, 0].tolist() == [[0.75, 0.25, 0, 0], [0.15, 0.35, 0.35, 0.15]]
