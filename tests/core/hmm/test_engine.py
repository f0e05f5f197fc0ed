from itertools import pairwise

import numpy as np
import pytest

from bioseq_cli.core.errors import DataError
from bioseq_cli.core.hmm import engine as engine_module
from bioseq_cli.core.hmm.engine import Engine
from bioseq_cli.core.hmm.tracks import LetterTrack
from tests.references import hmm as reference
from tests.support import random_text, sequences

COIN = (
    np.array([0.5, 0.5]),
    np.array([[0.9, 0.1], [0.2, 0.8]]),
    np.array([[0.5, 0.05], [0.5, 0.95]]),
)


def random_model(states, seed, sparse=False):
    random = np.random.default_rng(seed)
    transitions = random.dirichlet(np.ones(states), states)
    if sparse:
        transitions *= (random.random((states, states)) < 0.5) | np.eye(states, dtype=bool)
        transitions /= transitions.sum(axis=1, keepdims=True)
    emissions = np.vstack([random.dirichlet(np.ones(4), states).T, np.ones(states)])
    return random.dirichlet(np.ones(states)), transitions, np.ascontiguousarray(emissions)


def track_of(text, order=0):
    return LetterTrack(sequences(text), 0, order)


def run_engine(model, track):
    engine = Engine(*model)
    forward, counts = engine.forward(track), engine.no_counts()
    blocks = [block for _, block in engine.posteriors(track, forward, counts)]
    best, path = engine.viterbi(track)
    return forward.loglik, np.vstack(blocks[::-1]), counts, best, np.hstack(list(path)[::-1])


@pytest.mark.parametrize("seed", range(6))
def test_the_reference_equals_the_sum_over_all_paths(seed):
    start, transitions, emissions = random_model(3, seed, sparse=seed % 2)
    shown = emissions[np.random.default_rng(seed).integers(5, size=5)]
    paths = reference.every_path(start, transitions, shown)
    total = sum(paths.values())
    posteriors, moves = np.zeros((5, 3)), np.zeros((3, 3))
    for path, probability in paths.items():
        posteriors[range(5), path] += probability / total
        for step in pairwise(path):
            moves[step] += probability / total
    found = reference.forward_backward(start, transitions, shown)
    for value, expected in zip(found, (np.log(total), posteriors, moves), strict=True):
        assert value == pytest.approx(expected)
    best, path = reference.viterbi(start, transitions, shown)
    assert np.exp(best) == pytest.approx(max(paths.values())) == paths[tuple(path)]


@pytest.mark.parametrize("states", [1, 2, 3, 4, 5, 8, 9, 20])
@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("logarithms", [False, True])
@pytest.mark.parametrize(("length", "block_cells"), [(1, 64), (300, 64), (300, 1 << 16)])
def test_the_engine_equals_the_reference(
    monkeypatch, states, sparse, logarithms, length, block_cells
):
    monkeypatch.setattr(engine_module, "BLOCK_CELLS", block_cells)
    if logarithms:
        monkeypatch.setattr(engine_module, "_SMALLEST_SAFE_PARAMETER", 2)
    model, track = random_model(states, states, sparse), track_of(random_text(length, "ACGTACGTN"))
    symbols = track.symbols(slice(0, length))
    loglik, posteriors, counts, best, path = run_engine(model, track)
    expected = reference.forward_backward(*model[:2], model[2][symbols])
    for value, wanted in zip((loglik, posteriors, counts.transitions), expected, strict=True):
        np.testing.assert_allclose(value, wanted, rtol=1e-9, atol=1e-10)
    np.testing.assert_allclose(counts.start, expected[1][0], atol=1e-10)
    np.testing.assert_allclose(counts.emissions, np.eye(5)[symbols].T @ expected[1], atol=1e-9)
    assert (best, path.tolist()) == reference.viterbi(*model[:2], model[2][symbols])


def test_the_dishonest_coin():
    track = track_of("ACACACCCCCCC")
    loglik, posteriors, _, best, path = run_engine(COIN, track)
    assert (loglik, best) == pytest.approx((-7.032203, -8.580825), abs=1e-6)
    assert path.tolist() == [0] * 5 + [1] * 7
    loaded = [0.065, 0.102, 0.038, 0.124, 0.105, 0.474, 0.670, 0.770, 0.817, 0.827, 0.807, 0.747]
    assert posteriors[:, 1] == pytest.approx(loaded, abs=5e-4)


def test_a_state_that_fades_below_the_smallest_double_can_still_win():
    model = np.array([1.0, 0]), np.array([[0.99, 0.01], [0, 1]]), np.array([[0.1, 0.9], [0.9, 0.1]])
    track = track_of("A" * 600 + "C" * 2000)
    loglik, posteriors, *_ = run_engine(model, track)
    expected = reference.forward_backward(*model[:2], model[2][track.symbols(slice(0, 2600))])
    assert loglik == pytest.approx(expected[0])
    assert posteriors[1000, 0] > 0.99


def test_an_impossible_letter_is_named():
    model = *COIN[:2], np.vstack([COIN[2], np.zeros((2, 2)), np.ones(2)])
    with pytest.raises(DataError, match="the G at position 4 of record 's0'"):
        Engine(*model).forward(track_of("ANCGA"))


def test_symbols_are_the_words_that_end_at_each_position():
    track = track_of("ACGNTTa", order=1)
    assert track.symbols(slice(0, 7)).tolist() == [16, 1, 6, 16, 16, 15, 12]
    assert track.symbols(slice(2, 6)).tolist() == [6, 16, 16, 15]
