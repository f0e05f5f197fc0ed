"""Maximises a log-likelihood in a few bounded parameters: a quasi-Newton optimiser, and EM on it.

The Hessian is estimated by the outer products of the gradients of the terms, which is the BHHH
method (Berndt, Hall, Hall and Hausman 1974), and refined by BFGS updates. A step costs the terms
times the square of the parameters, and up to four evaluations of the likelihood. scipy's optimisers
cannot use that estimate, and take longer to import than a small tree takes to fit.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats

# A step that gains more log-likelihood than this was too far from the peak to tell its shape, and
# clears the history. This and the next two were chosen ad hoc.
_MAX_LOCAL_GAIN = 30
# The steps that update the Hessian. Older ones describe a point that has been left.
_BFGS_MEMORY = 8
# The step of a finite difference: truncation error against rounding error.
_DIFFERENCE = 1e-6


class BhhhOptimiser:
    """Takes quasi-Newton steps on parameters that stay between `low` and `high`.

    They should be on a scale where 1 is a long step, as logarithms are; see `to_log_scale`.
    """

    def __init__(self, low: Floats, high: Floats) -> None:
        self._low, self._high = low, high
        self._history: list[tuple[Floats, Floats]] = []

    def _with_bfgs_updates(self, hessian: Floats, gradient: Floats) -> Floats:
        """Update the negative Hessian by BFGS for each past step, with Powell's damping."""
        gradients = [before for before, _ in self._history] + [gradient]
        for (before, step), after in zip(self._history, gradients[1:], strict=True):
            expected, seen = hessian @ step, before - after
            if (size := step @ expected) > 1e-9:
                if step @ seen < 0.2 * size:
                    seen = expected + (seen - expected) * 0.8 * size / (size - step @ seen)
                hessian = hessian + np.outer(seen, seen) / (step @ seen)
                hessian -= np.outer(expected, expected) / size
        return hessian

    def step(
        self, start: Floats, slopes: Floats, weights: Floats, gain_at: Callable[[Floats], float]
    ) -> tuple[Floats, float]:
        """Return better parameters than `start` and their gain in log-likelihood, or `start` and 0.

        The log-likelihood is a sum of terms with these `weights`, such as site patterns with their
        counts. `slopes` are the terms' derivatives at `start`, as [parameter, term]. `gain_at`
        gives the log-likelihood of any parameters, minus that of `start`.
        """
        gradient, hessian = slopes @ weights, (slopes * weights) @ slopes.T
        # The damping keeps a step near 1 where the likelihood levels off, and fades at a peak.
        hessian = self._with_bfgs_updates(hessian + np.diag(np.abs(gradient) / 2 + 1e-6), gradient)
        room = np.where(gradient > 0, self._high - start, start - self._low)
        moving, step = np.flatnonzero(room > 1e-9), np.zeros(len(start))
        step[moving] = np.linalg.solve(hessian[np.ix_(moving, moving)], gradient[moving])
        step /= max(1, np.abs(step).max() / 2)
        promised, size, gain, best = float(gradient @ step), 1.0, 0.0, start
        for _ in range(4):
            goal = np.clip(start + size * step, self._low, self._high)
            if (found := gain_at(goal)) > gain:
                gain, best = found, goal
            # The line search goes to the peak of the parabola through what is known.
            bend = max(promised * size - found, 1e-12)
            peak = min(max(promised * size**2 / (2 * bend), size / 5), 3 * size)
            if gain > 0 and (0.7 < peak / size < 1.4 or found < gain):
                break
            size = peak
        self._history.append((gradient, best - start))
        self._history = self._history[-_BFGS_MEMORY:] if gain < _MAX_LOCAL_GAIN else []
        return best, gain


def to_log_scale(start: float, low: float, high: float) -> Floats:
    """Return a parameter's start and limits on the optimiser's scale, as an array of three.

    That is their logarithms, or their log odds if `high` is below 1.
    """
    values = np.array([start, low, high])
    return np.asarray(np.log(values / (1 - values) if high < 1 else values))


def from_log_scale(logarithm: float, high: float) -> float:
    """Return a parameter on its own scale again. `high` must be as it was for `to_log_scale`."""
    return 1 / (1 + math.exp(-logarithm)) if high < 1 else math.exp(logarithm)


def expectation_maximisation(
    limits: Floats,
    terms_at: Callable[[Floats], Floats],
    expected_at: Callable[[Floats], tuple[float, Floats]],
    loglik_at: Callable[[Floats], float],
) -> Floats:
    """Return the maximum-likelihood parameters, by a quasi-Newton accelerated EM (Lange 1995).

    Each M step is a single step of the optimiser. `limits` is [(start, low, high), parameter]. The
    log-probability of a hidden path is a sum of terms, whose values `terms_at` gives. `expected_at`
    is the E step: it gives the log-likelihood, and the expected count of each term. `loglik_at`
    gives the log-likelihood alone. It stops after two steps in a row that gain less than 1e-4, or
    300.
    """
    values, optimiser, idle = limits[0], BhhhOptimiser(*limits[1:]), 0
    for _ in range(300):
        loglik, counts = expected_at(values)
        used = np.flatnonzero(counts)
        shifted = [terms_at(values + shift)[used] for shift in _DIFFERENCE * np.eye(len(values))]
        gradients = (shifted - terms_at(values)[used]) / _DIFFERENCE
        gain_at = partial(_gain, loglik_at, loglik)
        values, gain = optimiser.step(values, gradients, counts[used], gain_at)
        idle = idle + 1 if gain < 1e-4 else 0
        if idle == 2:
            break
    return np.asarray(values)


def _gain(loglik_at: Callable[[Floats], float], before: float, values: Floats) -> float:
    return loglik_at(values) - before
