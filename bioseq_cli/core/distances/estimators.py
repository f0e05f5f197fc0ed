"""Applies a distance model to the counts for pairs of aligned sequences."""

from dataclasses import dataclass

import numpy as np

from bioseq_cli.core.distances.estimation.delta_method import PairCounts
from bioseq_cli.core.distances.matrix import SATURATION_CAP, Estimates
from bioseq_cli.core.distances.models import MODELS
from bioseq_cli.core.runtime.arrays import Counts, Floats, Integers
from bioseq_cli.core.sequences.alphabet import Alphabet


@dataclass(frozen=True, eq=False, repr=False)
class Estimator:
    """One of `MODELS` for one alphabet, with the shape of gamma rates among sites or None."""

    model: str
    alphabet: Alphabet
    gamma_shape: float | None = None

    @property
    def tabulated(self) -> bool:
        """Whether it takes a count for each pair of letters, and so needs no `composition`."""
        return MODELS[self.model].tabulated

    def farthest(self, length: int) -> float:
        """Return a distance beyond those of homologous sequences of up to this length."""
        return {"count": float(length), "p": 1.0}.get(self.model, SATURATION_CAP)

    def counts_in(self, table: Floats) -> Floats:
        """Turn one pair's table [first letter, second letter] into the counts that this takes."""
        if self.tabulated:
            return table
        changes, dna = table + table.T, self.alphabet.kind == "DNA"
        transitions = (changes[0, 2], changes[1, 3]) if dna else (0, 0)
        others = np.triu(changes, 1).sum() - sum(transitions)
        return np.array([table.sum(), *transitions, max(others, 0)])

    def __call__(self, counts: Counts, composition: Integers, variances: bool) -> Estimates:
        """Estimate the distances of some pairs, from arrays as `PairCounts` describes them."""
        sites = counts.sum(axis=(1, 2)) if self.tabulated else counts[0]
        formula = MODELS[self.model].formula
        assert formula
        pairs = PairCounts(counts, sites, composition, self.gamma_shape, variances)
        with np.errstate(all="ignore"):
            distances, variance = formula()(pairs)
        distances[sites == 0] = np.nan
        sites = np.rint(sites).astype(np.int64)
        if variance is None or not variances:
            return Estimates(distances, None, sites)
        # What is left of a variance of 0 is rounding.
        variance = np.where(variance > 1e-13 / np.maximum(sites, 1), variance, 0)
        return Estimates(distances, np.where(np.isfinite(distances), variance, np.nan), sites)
