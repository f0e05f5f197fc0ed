"""Maximum-likelihood distances under a fixed substitution model.

The log-chance of each pair of letters, and its slope, are tabulated over log time. A coarse part
of the grid finds the highest peak, and a cubic places it between two neighbouring times.
"""

import numpy as np

from bioseq_cli.core.runtime.arrays import Counts, Floats, Integers
from bioseq_cli.core.substitution.models import SubstitutionModel

# A pair whose likelihood still rises at the longest time is saturated.
_SHORTEST, _LONGEST = 1e-10, 100.0
_COARSE_STEPS, _HALVINGS = 96, 4


class PairLikelihood:
    def __init__(self, model: SubstitutionModel) -> None:
        (values, right, left), (rates, shares) = model.spectrum, model.site_classes
        self._logs, self._step = np.linspace(
            np.log(_SHORTEST), np.log(_LONGEST), (_COARSE_STEPS << _HALVINGS) + 1, retstep=True
        )
        # The model is reversible, so a pair of letters counts the same either way round.
        self._cells = a, b = np.triu_indices(len(values))
        terms = (right[a] * left.T[b]).T
        x = np.exp(self._logs)[:, None, None] * values[:, None] * rates
        chances = (a == b) + np.expm1(x) @ shares @ terms
        self._slopes = (x * np.exp(x)) @ shares @ terms / chances
        self._bends = ((x + x**2) * np.exp(x)) @ shares @ terms / chances - self._slopes**2
        self._coarse = np.log(chances[:: 1 << _HALVINGS]).T.copy()

    def __call__(self, tables: Counts) -> tuple[Floats, Floats]:
        """For counts [pair, letter, letter]: the times, and the inverse of their information."""
        a, b = self._cells
        counts = (tables[:, a, b] + tables[:, b, a] * (a != b)).astype(float)

        def at(table: Floats, points: Integers) -> Floats:
            found: Floats = np.einsum("pc,pc->p", counts, table[points])
            return found

        last = len(self._logs) - 1
        peak = (counts @ self._coarse).argmax(axis=1) << _HALVINGS
        low = np.clip(peak - (at(self._slopes, peak) <= 0) * (1 << _HALVINGS), 0, None)
        saturated, low = low == last, np.minimum(low, last - (1 << _HALVINGS))
        for bit in reversed(range(_HALVINGS)):
            low += (at(self._slopes, low + (1 << bit)) > 0) << bit

        start, end = at(self._slopes, low), at(self._slopes, low + 1)
        leaving, arriving = (at(self._bends, low + side) * self._step for side in (0, 1))
        square = 3 * (end - start) - 2 * leaving - arriving
        cube = end - start - leaving - square
        x = np.clip(start / (start - end), 0, 1)
        for _ in range(3):
            bend = leaving + x * (2 * square + 3 * x * cube)
            x = np.clip(x - (start + x * (leaving + x * (square + x * cube))) / bend, 0, 1)
        times = np.exp(self._logs[low] + np.nan_to_num(x) * self._step)
        times[~counts[:, a != b].any(axis=1)] = 0
        return np.where(saturated, np.inf, times), times**2 * self._step / np.abs(bend)
