"""Ruzzo-Tompa segments against their definition, and their Karlin-Altschul p-values."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bioseq_cli.core.annotation import letter_scores
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.stats.karlin_altschul import karlin_altschul_parameters
from tests.support import random_text, sequences


def maximal_by_definition(scores):
    """Every part of such a stretch scores less, and no longer stretch has that property."""
    spans = [(i, j) for j in range(len(scores) + 1) for i in range(j)]

    def inside(a, b):
        return a != b and b[0] <= a[0] and a[1] <= b[1]

    total = {span: sum(scores[slice(*span)]) for span in spans}
    good = [
        b for b in spans if total[b] > 0 and all(total[a] < total[b] for a in spans if inside(a, b))
    ]
    return sorted((*a, total[a]) for a in good if not any(inside(a, b) for b in good))


def stretches(texts, scores):
    parts = letter_scores.maximal_scoring_segments(
        Job(), sequences(*texts), dict(zip("ACGT", scores, strict=True))
    )
    return [row for part in parts for row in zip(*part[1:4], part.values, part.log_p, strict=True)]


@given(
    st.lists(st.text("ACGTN", max_size=14).map("A".__add__), min_size=1, max_size=3),
    st.lists(st.integers(-4, 4), min_size=4, max_size=4),
    st.sampled_from([1, 5, 1000]),
)
def test_stretches_are_the_maximal_ones(monkeypatch, texts, scores, part):
    monkeypatch.setattr(letter_scores, "_PART", part)
    expected = [
        (record, *found)
        for record, text in enumerate(texts)
        for found in maximal_by_definition([[*scores, 0]["ACGTN".index(x)] for x in text])
    ]
    assert [row[:4] for row in stretches(texts, scores)] == expected


def test_the_closed_form_of_a_simple_walk():
    p, q = 0.3, 0.7
    rate, k = karlin_altschul_parameters(np.array([2, -2]), np.array([p, q]))
    assert (rate, k) == pytest.approx((np.log(q / p) / 2, (q - p) ** 2 / q))


@pytest.mark.parametrize(
    ("match", "mismatch", "rate", "k"), [(1, -3, 1.374, 0.711), (2, -3, 0.634, 0.408)]
)
def test_the_values_that_blastn_prints(match, mismatch, rate, k):
    found = karlin_altschul_parameters(np.array([match, mismatch]), np.array([1.0, 3]))
    assert found == pytest.approx((rate, k), abs=6e-4)


@pytest.mark.parametrize("scores", [[1, -1], [-1, -2], [0, -1]])
def test_no_karlin_altschul_parameters_without_a_negative_mean_and_a_positive_score(scores):
    assert karlin_altschul_parameters(np.array(scores), np.ones(2)) is None


def test_p_values_of_each_records_best_stretch_are_uniform():
    texts = [random_text(1500, seed=seed) for seed in range(1000)]
    best = np.ones(len(texts))
    for record, *_, log_p in stretches(texts, [1.13, -0.71, -2.02, 0.29]):
        best[record] = min(best[record], np.exp(log_p))
    assert [(best <= level).mean() for level in (0.05, 0.5)] == pytest.approx([0.05, 0.5], rel=0.3)
