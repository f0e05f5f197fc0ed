import math

import numpy as np
import pytest

from bioseq_cli.core.align.scoring import identity_matrix, make_scoring
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.search import composition
from bioseq_cli.core.search.simulation import simulated_law
from bioseq_cli.core.search.statistics import letter_codes, published_law, ungapped_law
from bioseq_cli.core.sequences.alphabet import DNA, PROTEIN
from bioseq_cli.formats.matrices.score_matrix import built_in_matrix

BLASTP = make_scoring(built_in_matrix("BLOSUM62"), PROTEIN, 12, 1)
BLASTN = make_scoring(identity_matrix(DNA, 2, -3), DNA, 7, 2)


@pytest.mark.parametrize(
    ("scoring", "rate", "k"), [(BLASTP, 0.3176, 0.134), (BLASTN, 0.634, 0.408)]
)
def test_ungapped_parameters_are_those_that_blast_reports(scoring, rate, k):
    assert ungapped_law(scoring)[:2] == pytest.approx((rate, k), abs=6e-4)


@pytest.mark.parametrize(("scoring", "rate", "score"), [(BLASTP, 0.267, 55), (BLASTN, 0.625, 28)])
def test_a_simulation_recovers_the_published_law(scoring, rate, score):
    known, fitted = published_law(scoring, ungapped_law(scoring)), simulated_law(Job(2), scoring)
    assert fitted.rate == pytest.approx(rate, rel=0.04)
    assert known.rate == rate
    case = np.array([score]), np.array([300]), np.array([1000])
    assert fitted.log_expected(*case) == pytest.approx(known.log_expected(*case), abs=0.3)


def test_the_least_score_is_the_first_that_is_rare_enough():
    law, random = published_law(BLASTP, ungapped_law(BLASTP)), np.random.default_rng(1)
    rows, columns = random.integers(1, 5000, (2, 300))
    limits = random.uniform(-90, -4, 300)
    least = law.least_scores(limits, rows, columns)
    assert (law.log_expected(least, rows, columns) <= limits).all()
    assert (law.log_expected(least - 1, rows, columns) > limits).all()


def test_biased_letters_scale_a_score_by_their_own_lambda():
    frequencies, rate = np.zeros((2, len(BLASTN.table))), ungapped_law(BLASTN).rate
    frequencies[:, letter_codes(BLASTN)] = [[0.25] * 4, [0.4, 0.1, 0.1, 0.4]]
    even, biased = composition.rate_ratios(frequencies, frequencies, BLASTN, rate)
    own = biased * composition.TOLERATED * rate
    assert even == 1
    assert 0.34 * math.exp(2 * own) + 0.66 * math.exp(-3 * own) == pytest.approx(1, abs=1e-4)
