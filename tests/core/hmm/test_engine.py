"""Forward-backward and Viterbi, in every kernel and across seams, against the plain recurrences."""

import numpy as np
import pytest

from bioseq_cli.core.hmm import kmer_products, sweep
from bioseq_cli.core.hmm.engine import HmmEngine
from bioseq_cli.core.hmm.model import transition_matrix
from bioseq_cli.core.hmm.recursions import LogForwardBackward, ScaledForwardBackward
from bioseq_cli.core.hmm.tracks import LetterTrack, stored
from bioseq_cli.core.runtime.arrays import log, normalised
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.job import Job
from tests.references import hmm as reference
from tests.support import random_text, sequences


def tables(start, transitions, emissions, end=1):
    """`emissions` are [letter, state]; the row for N is added."""
    emissions = np.vstack(
        [emissions, np.zeros((4 - len(emissions), len(start))), np.ones(len(start))]
    )
    return log(transition_matrix(np.array(start), np.array(transitions), end)), log(emissions)


COIN = tables([0.5, 0.5], [[0.9, 0.1], [0.2, 0.8]], [[0.5, 0.05], [0.5, 0.95]])


def random_tables(states, density, stay=0):
    random = np.random.default_rng(states)
    transitions = random.random((states, states)) * (random.random((states, states)) < density)
    transitions += np.eye(states) * stay + np.roll(np.eye(states), 1, axis=1)
    emissions = random.dirichlet(np.ones(4) * (1 + stay), states).T
    end = random.random(states) / 10
    transitions = normalised(transitions, 0) * (1 - end[:, None])
    return tables(random.dirichlet(np.ones(states)), transitions, emissions, end)


def results(model, texts, threads=1):
    engine, track = HmmEngine(Job(threads), *model), LetterTrack(sequences(*texts), 0)
    posteriors = np.vstack(engine.posterior_summaries(track, lambda block, values: values.copy()))
    streamed = np.vstack(list(engine.streamed(track, lambda block, values: values.copy())))
    np.testing.assert_allclose(streamed, posteriors, atol=1e-9)
    return (
        engine.logliks(track),
        posteriors,
        *engine.expected_counts(track)[1],
        *engine.viterbi_path(track),
    )


def check(model, texts):
    transitions, emissions = model
    symbols = [["ACGTN".index(letter) for letter in text] for text in texts]
    logliks, posteriors, counts = zip(
        *(reference.forward_backward(transitions, emissions[x]) for x in symbols), strict=True
    )
    scores = [reference.viterbi(transitions, emissions[x])[0] for x in symbols]
    posteriors = np.vstack(posteriors)
    emitted = np.eye(5)[np.concatenate(symbols)].T @ posteriors
    expected = logliks, posteriors, sum(counts), emitted, sum(scores)
    *found, path = results(model, texts)
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-8, atol=1e-8)
    # Paths that tie may differ, so the path is scored.
    total = 0
    for own, shown in zip(
        np.split(path, np.cumsum(list(map(len, texts)))[:-1]), symbols, strict=True
    ):
        steps = [-1, *own.tolist(), -1]
        total += transitions[steps[:-1], steps[1:]].sum() + emissions[shown, own].sum()
    assert total == pytest.approx(sum(scores), rel=1e-9)
    return posteriors


@pytest.fixture
def tiny_pieces(monkeypatch):
    for name, size in {"PIECE": 90, "MARGIN": 8, "WHOLE_CELLS": 300, "BLOCK_CELLS": 100}.items():
        monkeypatch.setattr(sweep, name, size)
    # Counts would otherwise have pieces much longer than their tables.
    monkeypatch.setattr("bioseq_cli.core.hmm.engine._PIECE_PER_COUNT", 0)


TEXTS = [random_text(size, "ACGTACGTN", size) for size in (1, 89, 333, 2, 17)]
SHAPES = [(1, 1), (2, 1), (3, 0.3), (4, 1), (5, 1), (8, 0.3), (9, 1), (20, 1), (30, 0.03)]


@pytest.mark.parametrize(("states", "density"), SHAPES)
def test_the_scaled_kernel_needs_no_help_with_ordinary_models(simd, monkeypatch, states, density):
    monkeypatch.setattr(LogForwardBackward, "forward", None)
    check(random_tables(states, density), TEXTS)


@pytest.mark.parametrize(("states", "density"), SHAPES)
@pytest.mark.parametrize("logarithms", [False, True])
@pytest.mark.parametrize("stay", [0, 200])
def test_pieces_and_blocks_change_nothing(
    tiny_pieces, monkeypatch, states, density, logarithms, stay
):
    if logarithms:
        monkeypatch.setattr(ScaledForwardBackward, "suits", lambda *_: False)
    check(random_tables(states, density, stay), TEXTS)


@pytest.mark.parametrize("states", [1, 2, 3, 4, 5, 9])
@pytest.mark.parametrize("stay", [0, 200])
def test_kmer_products_give_the_counts_of_their_letters(
    simd, tiny_pieces, monkeypatch, states, stay
):
    monkeypatch.setattr(kmer_products, "USES", 2)
    monkeypatch.setattr(kmer_products, "PIECE", 70)
    model = random_tables(states, 1, stay)
    track = stored(LetterTrack(sequences(*TEXTS, random_text(3000 + states, "AC")), 0))
    prepared = kmer_products.kmer_track(track, 5, states)
    assert len(prepared.levels) >= 2
    loglik, counts = kmer_products.expected_by_kmers(Job(2), prepared, *model, sweep.Margin())
    expected_loglik, expected = HmmEngine(Job(), *model).expected_counts(track)
    for ours, theirs in zip([loglik, *counts], [expected_loglik, *expected], strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-8, atol=1e-8)


def test_kmer_products_leave_hard_cases_to_the_engine():
    prepared = kmer_products.kmer_track(stored(LetterTrack(sequences("AC" * 900 + "G"), 0)), 5, 2)
    sparse = tables([1, 0], [[0.5, 0.5], [0, 1]], np.full((4, 2), 0.25))
    for model in (COIN, sparse):
        assert kmer_products.expected_by_kmers(Job(), prepared, *model, sweep.Margin()) is None


def test_threads_change_no_bit(tiny_pieces):
    model = random_tables(3, 1, 50)
    for one, many in zip(results(model, TEXTS), results(model, TEXTS, 4), strict=True):
        assert np.array_equal(one, many)


@pytest.mark.parametrize("logarithms", [False, True])
def test_a_sampled_path_does_not_depend_on_the_pieces(request, monkeypatch, logarithms):
    def path():
        engine = HmmEngine(Job(3), *random_tables(3, 0.3, 20))
        return engine.sampled_path(LetterTrack(sequences(*TEXTS), 0), np.random.default_rng(1))[1]

    whole = path()
    request.getfixturevalue("tiny_pieces")
    if logarithms:
        monkeypatch.setattr(ScaledForwardBackward, "suits", lambda *_: False)
    assert len(set(whole)) == 3
    assert path().tolist() == whole.tolist()


def test_the_dishonest_coin():
    [loglik], posteriors, _, _, best, path = results(COIN, ["ACACACCCCCCC"])
    assert (loglik, best) == pytest.approx((-7.032203, -8.580825), abs=1e-6)
    assert path.tolist() == [0] * 5 + [1] * 7
    loaded = [0.065, 0.102, 0.038, 0.124, 0.105, 0.474, 0.670, 0.770, 0.817, 0.827, 0.807, 0.747]
    assert posteriors[:, 1] == pytest.approx(loaded, abs=5e-4)


def test_the_first_of_equal_states_wins():
    twins = tables([0.5, 0.5], [[0.5, 0.5], [0.5, 0.5]], [[0.3, 0.3], [0.7, 0.7]])
    assert not results(twins, [random_text(5000, "AC")])[-1].any()


@pytest.mark.parametrize("pieces", [False, True])
@pytest.mark.parametrize(
    ("transitions", "text", "place", "state"),
    [
        ([[0.99, 0.01], [0, 1]], "A" * 600 + "C" * 2000, 1000, 0),
        # The past rules state 0 out, and so does the future; yet it wins.
        ([[1, 0], [0, 1]], "A" * 400 + "C" * 900 + "A" * 400, 0, 0),
    ],
)
def test_a_state_that_fades_below_the_smallest_double_can_still_win(
    request, pieces, transitions, text, place, state
):
    if pieces:
        request.getfixturevalue("tiny_pieces")
    model = tables([0.5, 0.5], transitions, [[0.1, 0.9], [0.9, 0.1]])
    assert check(model, [text])[place, state] > 0.99
    track = LetterTrack(sequences(text), 0)
    assert HmmEngine(Job(), *model).sampled_path(track, np.random.default_rng(1))[1][place] == state


def test_tiny_emissions(tiny_pieces):
    check(tables([0.5, 0.5], [[0.9, 0.1], [0.2, 0.8]], [[1, 1], [1e-300, 1e-290]]), ["ACCA" * 60])
    check(tables([0.5, 0.5], [[0.9, 0.1], [0.2, 0.8]], [[1, 1], [1e-60, 1e-50]]), ["ACCA" * 60])


ONE_WAY = [1, 0], [[0.5, 0.5], [0, 0.5]], [[1, 0], [0, 1]]


@pytest.mark.parametrize("method", ["logliks", "viterbi_path", "expected_counts"])
@pytest.mark.parametrize(
    ("model", "text", "cause"),
    [
        (COIN, "ANC" * 100 + "GAG", "emit the G at position 301"),
        (tables(*ONE_WAY), "AC" + "N" * 400 + "A", "emit the A at position 403"),
        (tables(*ONE_WAY), "C", "emit the C at position 1"),
        (tables(*ONE_WAY, np.array([0, 0.5])), "A" * 200, "end after the A at position 200"),
        (
            tables([1, 0], [[0.5, 0.5], [0, 0]], ONE_WAY[2]),
            "ACC",
            "go on after the C at position 2",
        ),
    ],
    ids=["no state", "no way back", "no start", "no end", "dead end"],
)
def test_the_first_impossible_position_is_named(tiny_pieces, method, model, text, cause):
    with pytest.raises(DataError, match=f"cannot {cause} of record 's1'"):
        getattr(HmmEngine(Job(), *model), method)(LetterTrack(sequences("AAC", text), 0))
