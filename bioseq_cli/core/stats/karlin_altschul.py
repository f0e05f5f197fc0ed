"""Lambda and K for high-scoring segments of independent letters (Karlin and Altschul 1990).

Lambda is found by Newton's method and K by quadrature, at a cost linear in the distinct scores.
"""

from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats, Integers

# The points of the quadrature for K: accuracy against time. Chosen ad hoc.
_NODES = 1 << 15


class KarlinAltschul(NamedTuple):
    """Among n letters, about k · n · exp(-lambda_ · x) segments score x or more."""

    lambda_: float
    k: float

    def log_p(self, scores: Floats | Integers, letters: Integers) -> Floats:
        """Return the log p-value of each score: that some segment in so many letters reaches it."""
        log_expected = np.log(self.k * letters) - self.lambda_ * scores
        p_value = -np.expm1(-np.exp(np.maximum(log_expected, -40)))
        return np.asarray(np.where(log_expected < -40, log_expected, np.log(p_value)))


def karlin_altschul_parameters(scores: Integers, weights: Floats) -> KarlinAltschul | None:
    """Return the parameters for whole-number scores that occur in proportion to these weights.

    There are none, and None is returned, unless the mean score is below 0 and some score is above.
    """
    scores, probabilities = scores[weights > 0], weights[weights > 0] / weights.sum()
    if scores.max() <= 0 or scores @ probabilities >= -1e-12 * scores.max():
        return None
    span = int(np.gcd.reduce(scores))
    steps = scores // span
    # E[exp(lambda · step)] - 1 is convex, so Newton's method from above falls to its positive root.
    lambda_ = float(-np.log(probabilities[steps.argmax()]) / steps.max())
    for _ in range(200):
        slope = float(probabilities @ (steps * np.exp(lambda_ * steps)))
        step = float(probabilities @ np.expm1(lambda_ * steps)) / slope
        lambda_ -= step
        if step < 1e-13 * lambda_:
            break
    # K needs the sum over n of E[min(1, exp(lambda · S_n))] / n. By Parseval's identity that is the
    # mean of -log(1 - E[exp((lambda / 2 + i w) · step)]) over the angles w, under Poisson's kernel.
    even = (np.arange(_NODES) + 0.5) * np.pi / _NODES
    angles = 2 * np.arctan(np.tanh(lambda_ / 4) * np.tan(even / 2))
    below_one = -np.expm1(np.outer(lambda_ / 2 + 1j * angles, steps)) @ probabilities
    sigma = -np.log(np.abs(below_one)).mean()
    k = np.exp(-2 * sigma) / (slope * -np.expm1(-lambda_))
    return KarlinAltschul(lambda_ / span, float(k))
