import math
from itertools import product

import numpy as np
import pytest

from bioseq_cli.core.align.significance import shuffles_of, z_and_log_p
from bioseq_cli.core.search.peptides import expected_rises, peptide_bound
from bioseq_cli.core.sequences.alphabet import DNA
from bioseq_cli.core.sequences.kernels.repeats import repeat_log_odds
from tests.references.alignment import gotoh

SCORES, PROBABILITIES = np.array([3, 1, -2]), np.array([0.1, 0.2, 0.7])


def test_rises_without_gaps_agree_with_enumeration():
    expected = np.zeros(20)
    for pairs in product(range(3), repeat=6):
        height = 0
        for score in SCORES[list(pairs)]:
            expected[height + 1 : max(height + score + 1, 0)] += PROBABILITIES[list(pairs)].prod()
            height = max(height + score, 0)
    assert expected_rises(SCORES, PROBABILITIES, 999, 1)[6, :20] == pytest.approx(expected)


def test_the_peptide_bound_is_close_above_the_probability_of_a_gapped_hit():
    def score(a, b):
        return 3 if a == b else -4

    pairs = list(product(product("AC", repeat=4), product("AC", repeat=5)))
    best = np.array([gotoh("".join(a), "".join(b), score, 2, 1, "local")[0] for a, b in pairs])
    bound = peptide_bound(np.array([3, -4]), np.array([0.5, 0.5]), 2, 1)
    for least in (9, 10, 12):
        found = bound.applied(np.array(3.0), np.array(least), np.array(4), np.array(5))
        assert 1 <= math.exp(found) / (best >= least).mean() < 4


@pytest.mark.parametrize("record", [[0], [0, 0, 0, 0], [0, 1, 0, 1, 2, 1]])
def test_the_odds_of_repeats_agree_with_enumeration(record):
    odds, entering, leaving = np.where(np.eye(3), 2.9, 0.31), np.array([0.17, 0.11]), 0.23
    transitions = [[0.72, *entering], [leaving, 1 - leaving, 0], [leaving, 0, 1 - leaving]]
    total = sum(
        math.prod(
            transitions[(0, *path)[at]][new] * (odds[record[at], record[at - new]] if new else 1)
            for at, new in enumerate(path)
        )
        for path in product(*(range(min(at, 2) + 1) for at in range(len(record))))
    )
    codes, offsets = np.array(record * 2, np.uint8), np.arange(3) * len(record)
    assert np.exp(repeat_log_odds(codes, offsets, odds, entering, leaving)) == pytest.approx(total)


def test_shuffles_leave_missing_data_in_place():
    letters = np.frombuffer(b"AACGNNNNTTrGCA", np.uint8)
    rows = shuffles_of(letters, DNA, 50, np.random.default_rng(1))
    assert {(row[4:8].tobytes(), chr(row[10])) for row in rows} == {(b"NNNN", "r")}
    assert (np.sort(rows) == np.sort(letters)).all()
    assert len(np.unique(rows, axis=0)) > 40


def test_a_p_value_that_the_shuffles_refute_is_the_empirical_one():
    samples = np.array([4.0] * 45 + [5.0] * 51 + [11.0] * 3)
    assert math.exp(z_and_log_p(11, samples, local=True)[1]) == pytest.approx(4 / 100)
    assert math.exp(z_and_log_p(30, samples, local=True)[1]) < 1e-6
