import math

import numpy as np
import pytest

from bioseq_cli.core.align.matrices import built_in_matrix
from bioseq_cli.core.align.scoring import identity_matrix, make_scoring
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.search import composition
from bioseq_cli.core.search.evalues import letter_codes, published_parameters, ungapped_parameters
from bioseq_cli.core.search.simulation import simulated_parameters
from bioseq_cli.core.sequences.alphabet import DNA, PROTEIN

BLASTP = make_scoring(built_in_matrix("BLOSUM62"), PROTEIN, 12, 1)
BLASTN = make_scoring(identity_matrix(DNA, 2, -3), DNA, 7, 2)


@pytest.mark.parametrize(
    ("scoring", "lambda_", "k"), [(BLASTP, 0.3176, 0.134), (BLASTN, 0.634, 0.408)]
)
def test_ungapped_parameters_are_those_that_blast_reports(scoring, lambda_, k):
    assert ungapped_parameters(scoring)[:2] == pytest.approx((lambda_, k), abs=6e-4)


@pytest.mark.parametrize(
    ("scoring", "lambda_", "score"), [(BLASTP, 0.267, 55), (BLASTN, 0.625, 28)]
)
def test_a_simulation_recovers_the_published_gumbel_parameters(scoring, lambda_, score):
    known, fitted = (
        published_parameters(scoring, ungapped_parameters(scoring)),
        simulated_parameters(Job(2), scoring),
    )
    assert fitted.lambda_ == pytest.approx(lambda_, rel=0.04)
    assert known.lambda_ == lambda_
    case = np.array([score]), np.array([300]), np.array([1000])
    assert fitted.log_expected(*case) == pytest.approx(known.log_expected(*case), abs=0.3)


def test_the_threshold_is_the_lowest_score_within_the_evalue():
    gumbel, random = (
        published_parameters(BLASTP, ungapped_parameters(BLASTP)),
        np.random.default_rng(1),
    )
    rows, columns = random.integers(1, 5000, (2, 300))
    limits = random.uniform(-90, -4, 300)
    least = gumbel.min_scores(limits, rows, columns)
    assert (gumbel.log_expected(least, rows, columns) <= limits).all()
    assert (gumbel.log_expected(least - 1, rows, columns) > limits).all()


def test_biased_letters_scale_a_score_by_their_own_lambda():
    frequencies, lambda_ = np.zeros((2, len(BLASTN.table))), ungapped_parameters(BLASTN).lambda_
    frequencies[:, letter_codes(BLASTN)] = [[0.25] * 4, [0.4, 0.1, 0.1, 0.4]]
    even, biased = composition.lambda_ratios(frequencies, frequencies, BLASTN, lambda_)
    own = biased * composition.TOLERATED_RATIO * lambda_
    assert even == 1
    assert 0.34 * math.exp(2 * own) + 0.66 * math.exp(-3 * own) == pytest.approx(1, abs=1e-4)
