from collections import Counter

import numpy as np
import pytest
from scipy.special import logsumexp

from bioseq_cli.core.align import pair_hmm
from bioseq_cli.core.align.pair_hmm import Lattice, PairModel
from bioseq_cli.core.align.statistical import (
    affine_transitions,
    estimate,
    pair_odds,
    tkf_transitions,
)
from bioseq_cli.core.sequences.alphabet import DNA
from bioseq_cli.core.substitution.models import model_named
from bioseq_cli.core.substitution.simulation import Indels, simulate_with_indels
from tests.references.alignment import pair_paths
from tests.support import random_text, tree_of

ODDS = pair_odds(model_named("HKY{3}+F{0.1,0.2,0.3,0.4}"), 0.3)[0]
AFFINE = PairModel(affine_transitions(0.05, 0.4, 0.01), ODDS)


def codes(length, seed=1):
    return DNA.encode(random_text(length, seed=seed))


def text_of(states):
    return "".join("M" if state == 0 else "I" if state % 2 else "D" for state in states)


def pairs_of(text):
    i, j = (np.cumsum([operation != other for operation in text]) - 1 for other in "DI")
    return tuple(side[[operation == "M" for operation in text]] for side in (i, j))


@pytest.mark.parametrize("states", [3, 5])
@pytest.mark.parametrize(("n", "m"), [(1, 1), (1, 4), (3, 1), (3, 3), (2, 5), (4, 2)])
def test_forward_backward_viterbi_and_samples_agree_with_enumeration(simd, states, n, m):
    random, query, target = np.random.default_rng(n), codes(n), codes(m, 2)
    model = PairModel(random.uniform(0.05, 1, (states + 1,) * 2), ODDS, 1.3 if n % 2 else 1)
    paths = pair_paths(query, target, model)
    total, expected, used = sum(odds for _, odds in paths), np.zeros((n, m)), 0 * model.transitions
    texts = Counter()
    for path, odds in paths:
        texts[text_of(path)] += odds / total
        np.add.at(used, ([states, *path], [*path, states]), odds / total)
    for text, probability in texts.items():
        expected[pairs_of(text)] += probability

    lattice = Lattice(query, target, model)
    found, matrix = lattice.posterior(0), np.zeros((n, m))
    matrix[found.queries, found.targets] = found.probabilities
    assert lattice.log_odds() == found.log_odds == pytest.approx(np.log(total))
    np.testing.assert_allclose(matrix, expected)
    np.testing.assert_allclose(found.transition_counts, used, atol=1e-12)
    assert found.pair_counts[query[0], target[0]] == pytest.approx(
        expected[np.ix_(query == query[0], target == target[0])].sum()
    )
    operations = found.mea_alignment()
    accuracy = found.of_columns(operations)[operations == pair_hmm.PAIR].sum()
    assert accuracy == pytest.approx(max(expected[pairs_of(text)].sum() for text in texts))
    alone = np.frombuffer(b"I" * n + b"D" * m, np.uint8)
    np.testing.assert_allclose(
        found.of_columns(alone), 1 - np.append(expected.sum(1), expected.sum(0))
    )

    viterbi = lattice.paths(1, None)[0].tobytes().decode()
    assert max(x for path, x in paths if text_of(path) == viterbi) == pytest.approx(
        max(x for _, x in paths)
    )
    drawn = Counter(path.tobytes().decode() for path in lattice.paths(1500, random))
    assert max(abs(drawn[text] / 1500 - probability) for text, probability in texts.items()) < 0.05


def plain_forward(query, target, model):
    """In logarithms, a diagonal at a time."""
    with np.errstate(divide="ignore"):
        transitions = np.log(model.transitions)
    n, m = len(query), len(target)
    cells = np.full((n + 2, m + 2, 4), -np.inf)
    cells[1, 1, 3] = 0
    for d in range(1, n + m + 1):
        i = np.arange(max(0, d - m), min(n, d) + 1)
        for state, (di, dj) in enumerate([(1, 1), (1, 0), (0, 1)]):
            before = cells[i + 1 - di, d - i + 1 - dj] + transitions[:, state]
            cells[i + 1, d - i + 1, state] = np.logaddexp.reduce(before, axis=1)
        cells[i + 1, d - i + 1, 0] += np.log(model.odds[query[i - 1], target[d - i - 1]])
    return logsumexp(cells[-1, -1] + transitions[:, 3])


def test_a_path_that_is_far_behind_for_long_does_not_underflow(simd):
    shared, model = codes(700), PairModel(affine_transitions(1e-3, 0.02, 0.01), ODDS)
    query, target = np.append(codes(400, 2), shared), shared
    found = Lattice(query, target, model).posterior()
    assert found.log_odds == pytest.approx(plain_forward(query, target, model), rel=1e-12)
    assert found.transition_counts[:, :2].sum() == pytest.approx(len(query))


def test_checkpoints_and_the_envelope_change_nothing(monkeypatch):
    query = codes(400)
    target = np.concatenate([query[:100], codes(30, 2), query[150:]])

    def everything(envelope=None):
        lattice = Lattice(query, target, AFFINE, envelope)
        found = lattice.posterior()
        return found, found.probabilities, found.transition_counts, lattice.paths(1, None)[0]

    first, *whole = everything()
    envelope = first.envelope.widened(2, len(query), len(target))
    assert (envelope.highs - envelope.lows).max() < 100
    for a, b in zip(everything(envelope)[1:], whole, strict=True):
        np.testing.assert_allclose(a, b, 1e-6, 1e-9)
    monkeypatch.setattr(pair_hmm, "FORWARD_BYTES", 0)
    monkeypatch.setattr(pair_hmm, "_LEAST_ROWS", 6)
    for a, b in zip(everything()[1:], whole, strict=True):
        np.testing.assert_array_equal(a, b)


@pytest.mark.parametrize("deletions", [1e-7, 0.01, 0.4, 5])
@pytest.mark.parametrize("fragment", [0, 0.6])
def test_tkf_does_not_depend_on_which_sequence_comes_first(deletions, fragment):
    model = PairModel(tkf_transitions(deletions, 0.9, fragment), ODDS)
    np.testing.assert_allclose(model.transitions.sum(axis=1), 1)
    a, b = codes(17), codes(11, 2)
    assert Lattice(a, b, model).log_odds() == pytest.approx(
        Lattice(b, a, model).log_odds(), abs=1e-5
    )


def test_tkf91_has_the_published_form():
    lam, mu = 0.3, 0.5
    beta = (1 - np.exp(lam - mu)) / (mu - lam * np.exp(lam - mu))
    transitions = tkf_transitions(mu, lam / mu)
    assert transitions[3, 0] == pytest.approx((1 - lam * beta) * lam / mu * np.exp(-mu))
    assert transitions[1, 2] == pytest.approx(1 - mu * beta / (1 - np.exp(-mu)))


@pytest.mark.parametrize(("method", "length"), [("tkf91", 1), ("tkf92", 4), ("pair-hmm", 4)])
def test_simulated_rates_are_recovered(method, length):
    model, tree, found = model_named("K80{3}"), tree_of("(a:0.1,b:0.1);"), []
    for seed in range(3):
        rows = simulate_with_indels(tree, model, 2000, Indels(0.06, 0.06, length), seed)
        pair = (DNA.encode(row.tobytes().decode().replace("-", "")) for _, row in rows)
        found.append(estimate(method, model_named("K80"), *pair).values)
    # TKF's rates are for a fragment, and ours for a site.
    expected = {
        "tkf91": {"insertion_rate": 0.06, "deletion_rate": 0.06},
        "tkf92": {"deletion_rate": 0.24, "fragment_length": 4},
        "pair-hmm": {"gap_open": 0.012, "gap_extend": 0.75},
    }[method] | {"time": 0.2}
    assert {key: np.mean([own[key] for own in found]) for key in expected} == pytest.approx(
        expected, rel=0.2
    )
