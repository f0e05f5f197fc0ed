import numpy as np
import pytest

from bioseq_cli.core.distances import scored_pairs
from bioseq_cli.core.distances.expected_pairs import UnalignedPair
from bioseq_cli.core.distances.kernels import alignment_survey
from bioseq_cli.core.sequences.alphabet import DNA, PROTEIN, UNKNOWN
from tests.references.alignment import pair_paths


def test_expected_counts_equal_the_list_of_all_paths(simd):
    query, target = DNA.encode("ACGT"), DNA.encode("ATT")
    found = UnalignedPair(query, target, DNA).fitted(None)
    paths, expected = pair_paths(query, target, found.model), np.zeros((4, 4))
    for states, odds in paths:
        i = j = 0
        for state in states:
            if state == 0:
                expected[query[i], target[j]] += odds
            i, j = i + (state in (0, 1, 3)), j + (state in (0, 2, 4))
    total = sum(odds for _, odds in paths)
    assert found.posterior.log_odds == pytest.approx(np.log(total))
    np.testing.assert_allclose(found.posterior.pair_counts[:4, :4], expected / total, atol=1e-3)


@pytest.mark.parametrize("alphabet", [DNA, PROTEIN], ids=str)
def test_unrelated_sequences_seldom_have_a_large_bayes_factor(alphabet):
    drawn = np.random.default_rng(1).integers(len(alphabet), size=(300, 2, 80), dtype=np.uint8)
    evidence = np.array([UnalignedPair(a, b, alphabet).first_evidence() for a, b in drawn])
    assert (evidence > np.log(30)).mean() < 1 / 30


@pytest.mark.parametrize("seed", range(20))
def test_the_survey_equals_a_look_at_every_segment(seed):
    random = np.random.default_rng(seed)
    top, bottom = random.choice([0, 1, 2, UNKNOWN], (2, 30), p=[0.7, 0.1, 0.1, 0.1]).astype(
        np.uint8
    )
    scores = np.array([[1, -2, 0], [-2, 1.5, 0], [0, 0, 0]])
    gap, rows = (top == UNKNOWN) | (bottom == UNKNOWN), (top, bottom, np.array([0, 30]))
    opens = gap & ~np.append(False, gap[:-1])
    paired = np.where(gap, 0, scores[top % 3, bottom % 3])

    def segments(extension):
        sums = np.append(0, np.cumsum(paired - 3 * opens - extension * (gap & ~opens)))
        return np.triu(sums - sums[:, None])

    counts, worst = alignment_survey.count_columns(*rows, scores, 3)
    assert worst == pytest.approx([segments(0).min()])
    best = segments(0.5).max()
    for least, wanted in ((best, True), (best + 0.1, False)):
        flags, total = alignment_survey.high_scoring_segments(
            *rows, scores, 3, 0.5, 99, np.array([least])
        )
        assert (flags.any(), total[0] >= best) == (wanted, wanted)
    known = (top < 2) & (bottom < 2)
    sites, differences, _ = counts[:, 0]
    assert (sites, differences) == (known.sum(), (known & (top != bottom)).sum())


def test_the_band_holds_the_hsps_and_all_that_lies_between_them():
    in_query = np.array([True] * 100 + [True] * 200 + [False] * 150 + [True] * 100)
    in_target = np.array([True] * 100 + [False] * 200 + [True] * 150 + [True] * 100)
    lows, highs = scored_pairs.band_around(in_query, in_target, in_query & in_target)

    def inside(i, j):
        return lows[i + j] <= i < highs[i + j]

    assert all(inside(i, j) for i in range(100, 301, 10) for j in range(100, 251, 10))
    assert all(inside(k, k) and inside(300 + k, 250 + k) for k in range(101))
    assert not inside(80, 20)
    assert not inside(320, 330)
