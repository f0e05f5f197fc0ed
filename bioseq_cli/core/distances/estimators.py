"""The distance models by name, each as a function of the counts for pairs of aligned rows."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bioseq_cli.core.distances import formulas, pair_tables
from bioseq_cli.core.distances.matrix import SATURATED, Estimates
from bioseq_cli.core.runtime.arrays import Counts, Floats, Integers, normalised
from bioseq_cli.core.runtime.errors import DataError, UsageError
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.substitution.models import model_named

if TYPE_CHECKING:
    from bioseq_cli.core.distances.pair_likelihood import PairLikelihood

_MATRICES = ("jtt", "wag", "lg")
_TABULATED = ("gtr", "logdet", "paralinear", *_MATRICES)
WITH_GAMMA = (*formulas.TERMS, "gtr", *_MATRICES)
_MODELS_FOR = {
    "DNA": ("count", "p", "jc69", "k80", "f81", "f84", "tn93", *_TABULATED[:3], "kmer"),
    "protein": ("count", "p", "poisson", "jc69", "kimura", *_MATRICES, "kmer"),
    "custom": ("count", "p", "poisson", "jc69", "f81", "kmer"),
}
DEFAULTS = {"DNA": "k80", "protein": "lg", "custom": "p"}
MODEL_NAMES = list(dict.fromkeys(name for names in _MODELS_FOR.values() for name in names))


def distance_named(text: str) -> str | None:
    """The distance for any spelling of its model, such as jc69 for JC, if there is one."""
    if text.lower() in MODEL_NAMES:
        return text.lower()
    try:
        family = model_named(text).family.lower() if text.isalnum() else None
    except ValueError:
        return None
    return "jc69" if family == "jc" else family if family in MODEL_NAMES else None


def require_model(name: str, alphabet: Alphabet, shape: float | None) -> None:
    usable = _MODELS_FOR[alphabet.kind]
    if name not in usable:
        kind = next(kind for kind, names in _MODELS_FOR.items() if name in names)
        raise DataError(
            f"the model {name} is for {kind} only, but the input is read as {alphabet}; "
            f"choose from {', '.join(usable)}"
        )
    if shape and name not in WITH_GAMMA:
        able = ", ".join(other for other in usable if other in WITH_GAMMA)
        raise UsageError(f"--gamma cannot be used with {name}, which has no rates; use {able}")


@dataclass(frozen=True)
class Estimator:
    """`shape` is that of gamma rates: continuous ones, but four classes for a protein matrix."""

    model: str
    alphabet: Alphabet
    shape: float | None = None

    @property
    def tabulated(self) -> bool:
        """Whether it takes a count for each pair of letters, and not the four of `formulas`.

        These models make no use of the input's composition.
        """
        return self.model in _TABULATED

    @cached_property
    def _likelihood(self) -> "PairLikelihood":
        from bioseq_cli.core.distances.pair_likelihood import PairLikelihood

        categories = 4 if self.shape else 1
        model = replace(model_named(self.model), shape=self.shape, categories=categories)
        return PairLikelihood(model)

    def farthest(self, length: int) -> float:
        """A distance beyond those of related sequences of up to this length."""
        return {"count": float(length), "p": 1.0}.get(self.model, SATURATED)

    def counts_in(self, table: Floats) -> Floats:
        """The counts that this estimator takes for one pair, from those of its pairs of letters."""
        if self.tabulated:
            return table
        changes, dna = table + table.T, self.alphabet.kind == "DNA"
        transitions = (changes[0, 2], changes[1, 3]) if dna else (0, 0)
        others = np.triu(changes, 1).sum() - sum(transitions)
        return np.array([table.sum(), *transitions, max(others, 0)])

    def _from_tables(
        self, tables: Counts, sites: Counts, variances: bool
    ) -> tuple[Floats, Floats | None]:
        if self.model in _MATRICES:
            return self._likelihood(tables)
        shares = tables / np.maximum(sites, 1e-9)[:, None, None]
        if self.model == "gtr":
            values, slopes = pair_tables.gtr(shares, self.shape, variances)
        else:
            values, slopes = pair_tables.logdet(shares, self.model == "paralinear", variances)
        if slopes is None:
            return values, None
        return values, formulas.spread(shares.reshape(-1, 16).T, slopes.reshape(-1, 16).T) / sites

    def __call__(self, counts: Counts, composition: Integers, variances: bool) -> Estimates:
        """The distances for counts that were seen, or are expected and so need not be whole."""
        sites = counts.sum(axis=(1, 2)) if self.tabulated else counts[0]
        with np.errstate(all="ignore"):
            if self.tabulated:
                values, spread = self._from_tables(counts, sites, variances)
            elif self.model in formulas.TERMS:
                terms = formulas.TERMS[self.model](normalised(composition.astype(float), 0))
                values, spread = formulas.from_terms(terms, self.shape, counts, variances)
            else:
                values, spread = formulas.uncorrected(self.model, counts)
        values[sites == 0] = np.nan
        sites = np.rint(sites).astype(np.int64)
        if spread is None or not variances:
            return Estimates(values, None, sites)
        # What is left of a variance of 0 is rounding.
        spread = np.where(spread > 1e-13 / np.maximum(sites, 1), spread, 0)
        return Estimates(values, np.where(np.isfinite(values), spread, np.nan), sites)
