"""Maximum-likelihood distances under a fixed substitution model, such as JTT, WAG or LG.

The log transition probability of each pair of letters, and its derivatives, are tabulated once over
log time. A coarse part of the grid finds the highest peak, bisection brackets it, and a cubic
places it between two neighbouring times. So a pair costs about a hundred dot products.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from bioseq_cli.core.distances.estimation.delta_method import Distances, PairCounts
from bioseq_cli.core.runtime.arrays import Counts, Floats, Integers
from bioseq_cli.core.substitution.models import model_named

# The range of times, in substitutions per site. A pair whose likelihood still rises at the longest
# is saturated.
_SHORTEST, _LONGEST = 1e-10, 100.0
# A finer grid is more exact, and slower to build and to search. Chosen ad hoc; the tests compare
# the result with scipy's optimum.
_COARSE_STEPS, _HALVINGS = 96, 4


class _PairLikelihood:
    """The likelihood of a pair's divergence time, tabulated for one model and gamma shape."""

    def __init__(self, name: str, gamma_shape: float | None) -> None:
        model = replace(model_named(name), shape=gamma_shape, categories=4 if gamma_shape else 1)
        (eigenvalues, right, left), (rates, weights) = model.eigensystem, model.rate_categories
        self._logs, self._step = np.linspace(
            np.log(_SHORTEST), np.log(_LONGEST), (_COARSE_STEPS << _HALVINGS) + 1, retstep=True
        )
        # The model is reversible, so a pair of letters counts the same either way round.
        self._cells = a, b = np.triu_indices(len(eigenvalues))
        terms = (right[a] * left.T[b]).T
        x = np.exp(self._logs)[:, None, None] * eigenvalues[:, None] * rates
        transitions = (a == b) + np.expm1(x) @ weights @ terms
        self._slopes = (x * np.exp(x)) @ weights @ terms / transitions
        self._curvatures = (
            (x + x**2) * np.exp(x)
        ) @ weights @ terms / transitions - self._slopes**2
        self._coarse = np.log(transitions[:: 1 << _HALVINGS]).T.copy()

    def __call__(self, tables: Counts) -> tuple[Floats, Floats]:
        """Return the times and their inverse information, for counts [pair, letter, letter]."""
        a, b = self._cells
        counts = (tables[:, a, b] + tables[:, b, a] * (a != b)).astype(float)

        def at(table: Floats, points: Integers) -> Floats:
            return np.asarray(np.einsum("pc,pc->p", counts, table[points]))

        last = len(self._logs) - 1
        peak = (counts @ self._coarse).argmax(axis=1) << _HALVINGS
        low = np.clip(peak - (at(self._slopes, peak) <= 0) * (1 << _HALVINGS), 0, None)
        saturated, low = low == last, np.minimum(low, last - (1 << _HALVINGS))
        for bit in reversed(range(_HALVINGS)):
            low += (at(self._slopes, low + (1 << bit)) > 0) << bit

        start, end = at(self._slopes, low), at(self._slopes, low + 1)
        leaving, arriving = (at(self._curvatures, low + side) * self._step for side in (0, 1))
        square = 3 * (end - start) - 2 * leaving - arriving
        cube = end - start - leaving - square
        x = np.clip(start / (start - end), 0, 1)
        for _ in range(3):
            curvature = leaving + x * (2 * square + 3 * x * cube)
            x = np.clip(x - (start + x * (leaving + x * (square + x * cube))) / curvature, 0, 1)
        times = np.exp(self._logs[low] + np.nan_to_num(x) * self._step)
        times[~counts[:, a != b].any(axis=1)] = 0
        return np.where(saturated, np.inf, times), times**2 * self._step / np.abs(curvature)


_tabulated_likelihood = cache(_PairLikelihood)


def ml_distance(name: str, pairs: PairCounts) -> Distances:
    """Return the maximum-likelihood distances under the substitution model of this name.

    Gamma rates have four discrete categories, as in LG+G4.
    """
    return _tabulated_likelihood(name, pairs.gamma_shape)(pairs.counts)
