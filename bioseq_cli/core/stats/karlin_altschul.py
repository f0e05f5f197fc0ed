"""The chance of a high-scoring stretch among independent letters (Karlin and Altschul 1990)."""

from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats, Integers

_NODES = 1 << 15


class Parameters(NamedTuple):
    """Among n letters, about k · n · exp(-rate · x) stretches score x or more."""

    rate: float
    k: float

    def log_p(self, scores: Floats | Integers, letters: Integers) -> Floats:
        """The logarithm of the chance that at least one does."""
        log_expected = np.log(self.k * letters) - self.rate * scores
        chance = -np.expm1(-np.exp(np.maximum(log_expected, -40)))
        return np.asarray(np.where(log_expected < -40, log_expected, np.log(chance)))


def parameters_of(scores: Integers, weights: Floats) -> Parameters | None:
    """For whole scores of these frequencies. None unless the mean is below 0 and a score above."""
    scores, chances = scores[weights > 0], weights[weights > 0] / weights.sum()
    if scores.max() <= 0 or scores @ chances >= -1e-12 * scores.max():
        return None
    span = int(np.gcd.reduce(scores))
    steps = scores // span
    # E[exp(rate · step)] - 1 is convex, so Newton's method from above falls to its positive root.
    rate = float(-np.log(chances[steps.argmax()]) / steps.max())
    for _ in range(200):
        slope = float(chances @ (steps * np.exp(rate * steps)))
        rate -= (step := float(chances @ np.expm1(rate * steps)) / slope)
        if step < 1e-13 * rate:
            break
    # k needs the sum over n of E[min(1, exp(rate · S_n))] / n. By Parseval's identity that is the
    # mean of -log(1 - E[exp((rate / 2 + i w) · step)]) over the angles w, under Poisson's kernel.
    even = (np.arange(_NODES) + 0.5) * np.pi / _NODES
    angles = 2 * np.arctan(np.tanh(rate / 4) * np.tan(even / 2))
    below_one = -np.expm1(np.outer(rate / 2 + 1j * angles, steps)) @ chances
    sigma = -np.log(np.abs(below_one)).mean()
    return Parameters(rate / span, float(np.exp(-2 * sigma) / (slope * -np.expm1(-rate))))
