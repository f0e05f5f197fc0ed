"""Baum-Welch, Viterbi training and stochastic EM, against hmmlearn and against known models."""

from dataclasses import replace

import numpy as np
import pytest

from bioseq_cli.core.hmm import em
from bioseq_cli.core.hmm.bootstrap import standard_errors
from bioseq_cli.core.hmm.engine import engine_for
from bioseq_cli.core.hmm.estimation import EmSettings
from bioseq_cli.core.hmm.model import plain_hmm, transition_matrix
from bioseq_cli.core.hmm.simulate import simulate_records
from bioseq_cli.core.hmm.tracks import LetterTrack
from bioseq_cli.core.hmm.train import from_labels, refine, train
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import DNA
from tests.support import sequences

POOR, RICH, PURINES = [0.4, 0.1, 0.1, 0.4], [0.1, 0.4, 0.4, 0.1], [0.4, 0.1, 0.4, 0.1]


def model_of(between, *emissions):
    transitions = transition_matrix(np.full(len(emissions), 1 / len(emissions)), np.array(between))
    return plain_hmm(DNA, "abc"[: len(emissions)], 0, transitions, np.array(emissions)[:, None])


TRUTH = model_of([[0.99, 0.01], [0.02, 0.98]], POOR, RICH)


def simulate(model, length, seed=1):
    *_, letters, paths = zip(
        *simulate_records(Job(), model, np.array([length]), [seed]), strict=True
    )
    return sequences(np.concatenate(letters).tobytes().decode()), np.concatenate(paths)


def values(model):
    return model.transitions[:-1, :-1], np.array([table for _, table in model.tables])


def test_baum_welch_steps_and_posteriors_equal_hmmlearns():
    peer = pytest.importorskip("hmmlearn.hmm").CategoricalHMM(3, n_iter=5, tol=0, init_params="")
    model = model_of(np.eye(3) * 0.85 + 0.05, POOR, PURINES, RICH)
    texts = [simulate(TRUTH, size, size)[0].letters.tobytes().decode() for size in (300_000, 50)]
    records = sequences(*texts)
    peer.startprob_, peer.transmat_ = model.transitions[-1, :-1], values(model)[0]
    peer.emissionprob_, peer.implementation = values(model)[1][:, 0], "scaling"
    given = DNA.codes[records.letters][:, None].astype(int), records.lengths
    peer.fit(*given)
    result = refine(Job(2), records, model, EmSettings(max_iterations=5, tolerance=0))
    assert result.histories[0] == pytest.approx(
        [*peer.monitor_.history, peer.score(*given)], abs=1e-4
    )
    assert result.model.transitions[-1, :-1] == pytest.approx(peer.startprob_, abs=1e-8)
    assert values(result.model)[0] == pytest.approx(peer.transmat_, abs=1e-8)
    assert values(result.model)[1][:, 0] == pytest.approx(peer.emissionprob_, abs=1e-8)
    engine, track = engine_for(Job(2), result.model), LetterTrack(records, 0)
    posteriors = np.vstack(engine.posterior_summaries(track, lambda block, found: found.copy()))
    np.testing.assert_allclose(posteriors, peer.predict_proba(*given), atol=1e-7)
    assert engine.viterbi_path(track)[0] == pytest.approx(peer.decode(*given)[0], abs=1e-3)


@pytest.mark.parametrize(
    ("method", "error"), [("baum-welch", 0.003), ("sem", 0.003), ("viterbi", 0.008)]
)
def test_training_recovers_a_simulated_model(method, error):
    result = train(Job(), simulate(TRUTH, 100_000)[0], 2, 0, 4, EmSettings(method))
    assert result.converged
    assert values(result.model)[0] == pytest.approx(values(TRUTH)[0], abs=error)
    assert values(result.model)[1] == pytest.approx(values(TRUTH)[1], abs=3 * error)
    assert result.quality.parameters == 2 * 1 + 2 * 3


def test_true_states_may_be_short():
    truth = model_of([[0.8, 0.2], [0.25, 0.75]], [0.6, 0.05, 0.05, 0.3], [0.05, 0.6, 0.3, 0.05])
    result = train(Job(), simulate(truth, 50_000)[0], 2, 0, 8, EmSettings())
    assert values(result.model)[0] == pytest.approx(values(truth)[0], abs=0.02)


@pytest.mark.parametrize("states", [1, 2, 3])
def test_bic_finds_the_number_of_states(states):
    truth = model_of(np.eye(states) * (1 - 0.005 * states) + 0.005, *[POOR, PURINES, RICH][:states])
    result = train(
        Job(), simulate(truth, 20_000)[0], range(1, 7), 0, 4, EmSettings(max_iterations=60)
    )
    assert len(result.model.states) == states
    assert len(result.compared) == states + 2


def test_posteriors_are_calibrated():
    records, path = simulate(TRUTH, 4_000_000)
    blocks = engine_for(Job(), TRUTH).posterior_summaries(
        LetterTrack(records, 0), lambda _, x: x[:, 1].copy()
    )
    posteriors = np.concatenate(blocks)
    for level in (0.1, 0.5, 0.9):
        assert path[np.abs(posteriors - level) < 0.03].mean() == pytest.approx(level, abs=0.02)


@pytest.mark.parametrize("method", ["baum-welch", "viterbi"])
@pytest.mark.parametrize(
    ("states", "order", "more"),
    [
        (1, 0, {}),
        (3, 0, {}),
        (2, 2, {"mixture": True}),
        (6, 1, {"min_stay": 500}),
        (3, 1, {"pseudocount": 5}),
    ],
)
def test_every_step_runs_and_none_lowers_the_likelihood(method, states, order, more):
    records = sequences(simulate(TRUTH, 3000)[0].letters.tobytes().decode(), "ACNGT")
    result = train(Job(), records, states, order, 1, EmSettings(method, 20, 0, **more))
    assert len(result.histories[0]) == 21
    assert not result.converged
    assert "pseudocount" in more or np.diff(result.histories[0]).min() > -1e-5
    assert result.model.transitions.sum(axis=1) == pytest.approx(1)
    assert result.model.transitions.diagonal()[:-1].min() >= 1 - 1 / more.get("min_stay", 1) - 1e-12


@pytest.mark.parametrize("method", ["baum-welch", "viterbi"])
def test_a_lower_objective_is_a_fault_and_not_convergence(monkeypatch, method):
    worse = model_of([[0.5, 0.5], [0.5, 0.5]], POOR, RICH)
    monkeypatch.setattr(em, "m_step", lambda *_: worse)
    with pytest.raises(em.ObjectiveDecreased, match="lowered its objective"):
        refine(Job(), simulate(TRUTH, 1000)[0], TRUTH, EmSettings(method))


def test_a_mixture_has_one_row_of_transitions():
    result = train(Job(), simulate(TRUTH, 3000)[0], 3, 0, 2, EmSettings(mixture=True))
    assert not np.ptp(result.model.transitions, axis=0).any()
    assert result.quality.parameters == 2 + 3 * 3
    plain = train(Job(), simulate(TRUTH, 3000)[0], 1, 0, 1, EmSettings())
    assert result.quality.loglik == pytest.approx(plain.quality.loglik, abs=0.01)


def test_a_state_that_is_never_reached_keeps_its_rows():
    model = replace(
        TRUTH, transitions=transition_matrix(np.array([1.0, 0]), np.array([[1, 0], [0.5, 0.5]]))
    )
    trained = refine(Job(), sequences("AAAC"), model, EmSettings()).model
    assert trained.transitions.tolist() == model.transitions.tolist()
    assert values(trained)[1][:, 0].tolist() == [pytest.approx([0.75, 0.25, 0, 0]), RICH]


def test_standard_errors_of_known_paths_are_binomial():
    records, path = simulate(TRUTH, 30_000)
    model = from_labels(Job(), records, "ab", path, 0, 0).model
    errors, _ = standard_errors(Job(2), records, model, EmSettings(), True, 150)
    for fitted, found in zip(values(model), values(errors), strict=True):
        fitted = fitted.reshape(2, -1)
        expected = np.sqrt(fitted * (1 - fitted) / np.bincount(path)[:, None])
        assert found.reshape(2, -1) == pytest.approx(expected, rel=0.25)
