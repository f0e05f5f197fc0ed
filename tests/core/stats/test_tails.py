import math
from statistics import NormalDist

import numpy as np
import pytest

from benchmarks import calibration
from bioseq_cli.core.stats.kernels.tails import gaussian_log_p, normal_quantiles
from bioseq_cli.core.word_stats.clumps import poisson_tails


def test_quantiles_are_exact_and_invert_far_tails():
    tails = np.array([1e-300, 1e-9, 0.025, 0.5, 0.7, 1 - 1e-6])
    expected = [-NormalDist().inv_cdf(tail) for tail in tails]
    assert normal_quantiles(np.log(tails), True) == pytest.approx(expected, abs=1e-9)
    far = np.array([40.0, 1000, 30_000])
    assert normal_quantiles(gaussian_log_p(far) - math.log(2), True) == pytest.approx(
        far, rel=1e-10
    )


@pytest.mark.parametrize("mean", [1e-30, 0.3, 7, 5000])
@pytest.mark.parametrize("count", [0, 1, 9, 4000, 20_000])
def test_poisson_tails(mean, count):
    upper = count > mean
    values = range(count, count + 2000) if upper else range(count + 1)
    terms = [n * math.log(mean) - mean - math.lgamma(n + 1) for n in values]
    found = poisson_tails(np.array([count]), np.array([float(mean)]), np.array([upper]))
    assert found[0] == pytest.approx(np.logaddexp.reduce(terms), rel=1e-9, abs=1e-9)


def test_the_published_scores_for_haemophilus():
    # Schbath and Hoebeke, with R'MES's approximate quantile.
    upper = np.array([True, False])
    tails = poisson_tails(np.array([740, 3]), np.array([219.081, 41.810]), upper)
    assert normal_quantiles(tails, False) == pytest.approx([27.5486, 7.6622], abs=2e-4)


def test_gaussian_scores_are_calibrated():
    for work, (mean, variance) in calibration.gaussian_moments(1000, 5000).items():
        # Four standard errors.
        assert abs(mean) < 4 / 1000**0.5, work
        assert abs(variance - 1) < 4 * (2 / 1000) ** 0.5, work


def test_compound_poisson_p_values_are_not_too_small():
    for (work, level), rejected in calibration.rare_word_rejections(1000, 3000).items():
        assert rejected < level + 3 * (level / 1000) ** 0.5, work
