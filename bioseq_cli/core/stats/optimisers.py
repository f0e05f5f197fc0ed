"""Steps towards the peak of a likelihood in a few bounded values.

scipy's optimisers take longer to import than a small tree takes to fit, and cannot use the good
guess at the curvature that the slopes of the sites give (Berndt, Hall, Hall and Hausman 1974).
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats

# A step that gains more than this was too far from the peak to tell its shape.
_NEAR = 30
_REMEMBERED = 8
_NUDGE = 1e-6


class BhhhOptimiser:
    """Values should be on a scale where 1 is a long step, as logarithms are."""

    def __init__(self, low: Floats, high: Floats) -> None:
        self._low, self._high = low, high
        self._history: list[tuple[Floats, Floats]] = []

    def _corrected(self, curvature: Floats, slope: Floats) -> Floats:
        """BFGS updates, for how the slope changed over the last steps. Powell's rule damps them."""
        slopes = [before for before, _ in self._history] + [slope]
        for (before, step), after in zip(self._history, slopes[1:], strict=True):
            expected, seen = curvature @ step, before - after
            if (size := step @ expected) > 1e-9:
                if step @ seen < 0.2 * size:
                    seen = expected + (seen - expected) * 0.8 * size / (size - step @ seen)
                curvature = curvature + np.outer(seen, seen) / (step @ seen)
                curvature -= np.outer(expected, expected) / size
        return curvature

    def step(
        self, start: Floats, slopes: Floats, weights: Floats, gain_at: Callable[[Floats], float]
    ) -> tuple[Floats, float]:
        """Better values, and their gain. `slopes` are [value, term] of a weighted sum of terms."""
        slope, curvature = slopes @ weights, (slopes * weights) @ slopes.T
        # The damping keeps a step near 1 where the likelihood levels off, and fades at a peak.
        curvature = self._corrected(curvature + np.diag(np.abs(slope) / 2 + 1e-6), slope)
        room = np.where(slope > 0, self._high - start, start - self._low)
        moving, step = np.flatnonzero(room > 1e-9), np.zeros(len(start))
        step[moving] = np.linalg.solve(curvature[np.ix_(moving, moving)], slope[moving])
        step /= max(1, np.abs(step).max() / 2)
        promised, size, gain, best = float(slope @ step), 1.0, 0.0, start
        for _ in range(4):
            goal = np.clip(start + size * step, self._low, self._high)
            if (found := gain_at(goal)) > gain:
                gain, best = found, goal
            # The peak of the parabola through what is known.
            bend = max(promised * size - found, 1e-12)
            peak = min(max(promised * size**2 / (2 * bend), size / 5), 3 * size)
            if gain > 0 and (0.7 < peak / size < 1.4 or found < gain):
                break
            size = peak
        self._history.append((slope, best - start))
        self._history = self._history[-_REMEMBERED:] if gain < _NEAR else []
        return best, gain


def bounded(start: float, low: float, high: float) -> Floats:
    """A value and its limits, as logarithms; or as log odds, if it stays below 1."""
    values = np.array([start, low, high])
    return np.asarray(np.log(values / (1 - values) if high < 1 else values))


def unbounded(logarithm: float, high: float) -> float:
    """The inverse of `bounded`."""
    return 1 / (1 + math.exp(-logarithm)) if high < 1 else math.exp(logarithm)


def expectation_maximisation(
    limits: Floats,
    terms_at: Callable[[Floats], Floats],
    expected_at: Callable[[Floats], tuple[float, Floats]],
    loglik_at: Callable[[Floats], float],
) -> Floats:
    """EM in which each M step is one of Newton's, sped up by the earlier steps (Lange 1995).

    `limits` are the start, the least and the most of each value. A hidden history's
    log-probability is a sum of terms. `expected_at` gives the log-likelihood, and how often each
    term is expected to occur.
    """
    values, uphill, idle = limits[0], BhhhOptimiser(*limits[1:]), 0
    for _ in range(300):
        loglik, counts = expected_at(values)
        used = np.flatnonzero(counts)
        nudged = [terms_at(values + nudge)[used] for nudge in _NUDGE * np.eye(len(values))]
        slopes = (nudged - terms_at(values)[used]) / _NUDGE
        values, gain = uphill.step(values, slopes, counts[used], partial(_gain, loglik_at, loglik))
        if (idle := idle + 1 if gain < 1e-4 else 0) == 2:
            break
    return np.asarray(values)


def _gain(loglik_at: Callable[[Floats], float], before: float, values: Floats) -> float:
    return loglik_at(values) - before
