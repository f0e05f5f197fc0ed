import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bioseq_cli.core.kmers.counter import KmerCounter
from bioseq_cli.core.kmers.member_counts import search
from bioseq_cli.core.kmers.spans import Reading
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import DNA
from bioseq_cli.core.stats.kernels.tails import gaussian_log_p
from bioseq_cli.core.word_stats import nulls
from bioseq_cli.core.word_stats.families import families_of
from bioseq_cli.core.word_stats.nulls import EstimatedNull
from bioseq_cli.core.word_stats.ranking import rank
from tests.references.words import Estimated, count_words
from tests.support import LAMBDA, letters_of, random_text, sequences

TEXT = random_text(400, weights=[5, 3, 1, 1])


def family_of(words):
    return families_of([np.array([DNA.encode(word) for word in sorted(words)])])


def test_the_reference_gives_the_values_of_rmes():
    null = Estimated(count_words(letters_of(LAMBDA).values(), 3), 2)
    assert (null.mean("GATC"), null.variance(["GATC"])) == pytest.approx(
        (212.230, 118.309), abs=1e-3
    )


def test_the_reference_reduces_to_the_formula_of_the_maximal_order():
    null = Estimated(count_words([TEXT], 3), 2)
    for word in map("".join, product("AC", repeat=4)):
        c, p, s = null.contexts[word[1:3]], null.steps[word[:3]], null.steps[word[1:]]
        assert null.variance([word]) == pytest.approx(p * s / c * (c - p) * (c - s) / c**2)


@pytest.mark.parametrize("dense_words", [0, 1 << 24])
@given(st.data(), st.integers(2, 9))
def test_moments_equal_the_reference(monkeypatch, dense_words, data, length):
    monkeypatch.setattr(nulls, "_DENSE_WORDS", dense_words)
    order = data.draw(st.integers(0, min(3, length - 2)))
    word = st.text(data.draw(st.sampled_from(["AC", "ACGT"])), min_size=length, max_size=length)
    words = data.draw(st.sets(word, min_size=1, max_size=6))
    counter = KmerCounter(Job(), DNA, [order + 1], Reading())
    counter.add_sequences([sequences(TEXT)])
    mean, variance = EstimatedNull(counter.spectrum()[order + 1]).moments(family_of(words))
    null = Estimated(count_words([TEXT], order + 1), order)
    assert mean[0] == pytest.approx(sum(map(null.mean, words)))
    assert variance[0] == pytest.approx(null.variance(words), abs=1e-10)


@pytest.mark.parametrize("length", [1, 5, 33, 64])
def test_chosen_words_are_counted_whatever_their_length(length):
    records = [TEXT + "N" + TEXT.lower(), "A" * 70]
    words = sorted({TEXT[:length], TEXT[-length:], "A" * length, "T" * length})
    family = family_of(words)
    counts = search([sequences(*records)], Reading(), family.members, family.phases)
    assert counts.tolist() == [count_words(records, length)[word] for word in words]


def test_far_tails_stay_finite():
    scores = np.array([0, -1.96, 30, 35.3, 35.4, 37])
    expected = [math.log(math.erfc(abs(score) / math.sqrt(2))) for score in scores]
    assert gaussian_log_p(scores) == pytest.approx(expected, abs=1e-10)
    # Mills's ratio
    limit = -1e6 / 2 - math.log(1000 * math.sqrt(math.pi / 2))
    assert gaussian_log_p(np.array([1000.0]))[0] == pytest.approx(limit, abs=1e-5)


def test_ranks_and_fdr_q_values():
    scores = np.array([1.0, np.nan, -3, 3 + 1e-12, 0, 2.9])
    ranking = rank(scores, gaussian_log_p(scores))
    assert ranking.order.tolist() == [2, 3, 5, 0, 4, 1]
    p = np.exp(gaussian_log_p(scores))[ranking.order[:5]]
    expected = [min(p[j] * 5 / (j + 1) for j in range(i, 5)) for i in range(5)]
    assert np.exp(ranking.log_q[:5]) == pytest.approx(expected)
    assert np.isnan(ranking.log_q[5])
