"""Whole models, with all their features at once, against the list of all their paths."""

from collections import Counter
from itertools import product

import numpy as np
import pytest

from bioseq_cli.core.hmm import decode
from bioseq_cli.core.hmm.engine import engine_for
from bioseq_cli.core.hmm.estimation import e_step, training_data
from bioseq_cli.core.hmm.model import HMM, EmissionTable
from bioseq_cli.core.hmm.silent import FoldedTransitions
from bioseq_cli.core.hmm.simulate import simulate_records
from bioseq_cli.core.hmm.sweep import Margin
from bioseq_cli.core.hmm.tracks import LetterTrack
from bioseq_cli.core.runtime.arrays import log, normalised
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import alphabet_of
from tests.references import hmm as reference
from tests.support import random_text, sequences

AB = alphabet_of("AB")
FEATURES = list(product([False, True], [False, True], [0, 2]))


def random_model(silent, ends, order, seed=0):
    """States 1 and 3 may be silent, 0 and 4 are tied, and 2 and 4 share a label."""
    random = np.random.default_rng([seed, silent, ends, order])
    transitions = random.random((6, 6)) * (random.random((6, 6)) < 0.7)
    transitions[:, 0] += 0.05
    transitions[:, -1] = 0.3 * ends * (np.arange(6) != 2)
    transitions[-1, -1] = 0
    if silent:
        transitions[1, 1] = transitions[3, 3] = transitions[1, 3] = 0
        transitions[3, 1] = transitions[0, 3] = transitions[-1, 3] = 0.5
    # The contexts -, B and BA; and then all of two letters.
    listed = [[0], [0]] if not order else [[0, 2, 5], [3, 4, 5, 6]]
    tables = [EmissionTable(np.array(each), random.dirichlet([2, 2], len(each))) for each in listed]
    table_of = np.array([0, -1 if silent else 1, 1, -1 if silent else 1, 0])
    return HMM(AB, "vwxyz", "vwxyx", order, normalised(transitions, 0), tables, table_of)


def counts_along(model, paths, weights):
    transitions, tables = (
        np.zeros_like(model.transitions),
        [np.zeros_like(x) for _, x in model.tables],
    )
    for (_, _, steps, emissions), weight in zip(paths, weights, strict=True):
        for step in steps:
            transitions[step] += weight
        for table, *place in emissions:
            tables[table][tuple(place)] += weight
    return [transitions, *tables]


def counted(model, texts, method, labels=None):
    data = training_data(
        sequences(*texts, alphabet=AB), model.order, labels, len(model.shown_labels)
    )
    loglik, used = e_step(Job(), data, model, method, Margin(), np.random.default_rng(1))
    return loglik, [used.transitions, *used.tables]


def assert_all_close(found, expected, **tolerance):
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, **{"atol": 1e-9, **tolerance})


@pytest.mark.parametrize("features", FEATURES)
@pytest.mark.parametrize("text", ["B", "BABB", "ABNBA"])
def test_forward_backward_and_viterbi(features, text):
    model = random_model(*features, seed=len(text))
    paths = reference.every_path(model, text)
    probabilities = np.array([path[0] for path in paths])
    weights, best = probabilities / probabilities.sum(), paths[probabilities.argmax()]
    posteriors = np.zeros((len(text), 5))
    for (_, emitters, *_), weight in zip(paths, weights, strict=True):
        posteriors[range(len(text)), emitters] += weight

    records = sequences(text, alphabet=AB)
    engine, track = engine_for(Job(), model), LetterTrack(records, model.order)
    assert engine.logliks(track) == pytest.approx([np.log(probabilities.sum())])
    [found] = engine.posterior_summaries(track, lambda block, values: values.copy())
    assert found == pytest.approx(posteriors[:, model.emitting])
    score, path = engine.viterbi_path(track)
    assert (score, tuple(model.emitting[path])) == (pytest.approx(np.log(best[0])), best[1])
    assert_all_close(counted(model, [text], "baum-welch")[1], counts_along(model, paths, weights))
    assert_all_close(counted(model, [text], "viterbi")[1], counts_along(model, [best], [1]))

    decoding = decode.Decoding(records, track, engine, model.shown_labels, model.label_of)
    by_label = posteriors[:, model.emitting] @ decoding.membership
    [segments] = decode.segments(Job(), decoding, viterbi=False)
    lengths = segments.stops - segments.starts
    assert np.repeat(segments.labels, lengths).tolist() == by_label.argmax(axis=1).tolist()
    assert segments.values @ lengths == pytest.approx(by_label.max(axis=1).sum())

    # The recurrences that the engine's longer tests rest on.
    shown = log(model.emission_table())[track.symbols(slice(0, len(text)))]
    loglik, expected, _ = reference.forward_backward(FoldedTransitions(model).logs, shown)
    assert_all_close(
        [loglik, expected], [np.log(probabilities.sum()), posteriors[:, model.emitting]]
    )
    assert reference.viterbi(FoldedTransitions(model, best=True).logs, shown)[1] == path.tolist()


@pytest.mark.parametrize("features", FEATURES)
def test_known_labels_leave_only_their_paths(features):
    model, text, labels = random_model(*features), "BABB", "xvxx"
    paths = reference.every_path(model, text)
    paths = [path for path in paths if "".join(model.labels[q] for q in path[1]) == labels]
    total = sum(path[0] for path in paths)
    known = np.array([model.shown_labels.index(label) for label in labels], np.uint16)
    loglik, used = counted(model, [text], "baum-welch", known)
    assert loglik == pytest.approx(np.log(total))
    assert_all_close(used, counts_along(model, paths, [path[0] / total for path in paths]))


@pytest.mark.parametrize("features", FEATURES)
def test_sampled_paths_follow_the_posterior(features):
    model, text, copies = random_model(*features), "BAB", 20_000
    paths = reference.every_path(model, text)
    total, expected = sum(path[0] for path in paths), Counter()
    for probability, emitters, *_ in paths:
        expected[emitters] += copies * probability / total
    track = LetterTrack(sequences(*[text] * copies, alphabet=AB), model.order)
    _, path = engine_for(Job(), model).sampled_path(track, np.random.default_rng(1))
    seen = Counter(map(tuple, model.emitting[path].reshape(-1, 3).tolist()))
    assert set(seen) <= set(expected)
    assert all(abs(seen[key] - mean) < 5 * mean**0.5 + 2 for key, mean in expected.items())
    weights = [copies * path[0] / total for path in paths]
    used = counted(model, [text] * copies, "sem")[1]
    assert_all_close(used, counts_along(model, paths, weights), atol=4 * copies**0.5)
    assert (used[0] == np.rint(used[0])).all()


@pytest.mark.parametrize("features", FEATURES)
@pytest.mark.parametrize("fixed_length", [True, False])
def test_simulated_records_follow_the_model(features, fixed_length):
    model, copies = random_model(features[0], features[1] or not fixed_length, features[2]), 30_000
    texts = ["".join(letters) for letters in product("AB", repeat=3)]
    probabilities = np.array(
        [sum(path[0] for path in reference.every_path(model, x)) for x in texts]
    )
    if not model.ends:
        assert probabilities.sum() == pytest.approx(1)
    probabilities /= (
        probabilities.sum() if fixed_length else 1 - np.exp(FoldedTransitions(model).logs[-1, -1])
    )
    parts = simulate_records(Job(), model, np.full(copies, 3) if fixed_length else copies, [1])
    seen = Counter(x.tobytes().decode() for p in parts for x in np.split(p.letters, p.cuts[1:-1]))
    assert seen.total() == copies
    for text, mean in zip(texts, copies * probabilities, strict=True):
        assert abs(seen[text] - mean) < 4.5 * mean**0.5


def test_symbols_are_the_same_from_any_position():
    records = sequences("ACGNTTa", "C", random_text(30, "ACGTACGTN"))
    track = LetterTrack(records, 1)
    assert track.symbols(slice(0, 9))[:8].tolist() == [0, 5, 10, 20, 3, 19, 16, 1]
    track = LetterTrack(records, 3)
    whole = track.symbols(slice(0, 38)).tolist()
    assert all(track.symbols(slice(at, 38)).tolist() == whole[at:] for at in range(38))
