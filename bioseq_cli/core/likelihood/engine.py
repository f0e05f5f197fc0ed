"""The likelihood of site patterns on one tree, under one substitution model at a time."""

import math
from typing import TYPE_CHECKING

import numpy as np

from bioseq_cli.core.likelihood import kernels
from bioseq_cli.core.likelihood.kernels.regrafting import Regrafting
from bioseq_cli.core.runtime import simd
from bioseq_cli.core.runtime.arrays import Floats, slices
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.substitution.models import SubstitutionModel
from bioseq_cli.core.substitution.site_patterns import SitePatterns
from bioseq_cli.core.trees.topology import UnrootedTopology

if TYPE_CHECKING:
    from bioseq_cli.core.likelihood.kernels import pruning

LONGEST = 10.0
# With more sites, the rounding of single precision would be as large as a gain worth having.
_MOST_ROUGH_SITES = 20_000


def shortest_length(patterns: SitePatterns) -> float:
    """IQ-TREE's limit."""
    return min(1e-6, 0.1 / patterns.sites)


def memory_needed(patterns: SitePatterns, categories: int, rough: bool) -> int:
    size = 4 if rough and patterns.sites <= _MOST_ROUGH_SITES else 8
    unit = size * (len(patterns.alphabet) + 1) * (len(patterns.weights) + 16)
    return unit * len(patterns.names) * (3 * categories + 2) + 30 * unit * categories


class LikelihoodEngine:
    """If `rough`, it may work in single precision: twice as fast, and good to about 0.01."""

    def __init__(
        self,
        patterns: SitePatterns,
        wiring: UnrootedTopology,
        model: SubstitutionModel,
        rough: bool = False,
    ) -> None:
        require_memory(memory_needed(patterns, model.categories, rough), "the likelihood")
        self.patterns, self.ring = patterns, wiring.ring
        self.rough, states = rough and patterns.sites <= _MOST_ROUGH_SITES, len(patterns.alphabet)
        if TYPE_CHECKING:
            self._build = pruning
        else:
            self._build = simd.load(kernels.__name__, f"pruning{states}_{32 if self.rough else 64}")
        taxa, count, width = len(patterns.names), len(patterns.weights), self._build.WIDTH
        self._padded = -(-count // width) * width
        codes = np.full((taxa, self._padded), states, np.uint8)
        codes[:, :count] = patterns.codes
        tips = np.zeros((taxa, self._padded // width, states + 1, width), self._build.REAL)
        for state, allowed in enumerate(patterns.sets.T):
            tips[:, :, state] = allowed[codes].reshape(taxa, -1, width)
        self._loops = self._build.Pruning(tips, model.categories)
        self.shortest = shortest_length(patterns)
        self.kernel = Regrafting(self._loops, taxa, *wiring, (self.shortest, LONGEST))
        self.weigh(patterns.weights)
        self.use(model)

    def _pad(self, values: Floats) -> Floats:
        padded = np.zeros(self._padded)
        padded[: len(values)] = values
        return padded

    def weigh(self, weights: Floats) -> None:
        """Other weights must have the same sum."""
        self._loops.set_weights(self._pad(weights))

    def use(self, model: SubstitutionModel, scale: float = 1) -> None:
        """With the same number of categories. `scale` multiplies every length."""
        self.model = model
        rates, shares = model.site_classes
        self._log_share, invariant = math.log(shares[0]), np.zeros(self._padded)
        if model.invariant:
            chances = self.patterns.common_states @ model.stationary
            invariant = self._pad(chances * model.invariant / shares[0])
        rates = rates[: model.categories] * scale
        self._loops.set_model(*model.spectrum, model.stationary, rates, invariant)
        self.kernel.model_changed()

    @property
    def wiring(self) -> UnrootedTopology:
        return UnrootedTopology(self.ring, *self.kernel.state())

    def whole(self, found: float) -> float:
        """The log-likelihood, from that of a kernel, which leaves out the categories' shares."""
        return found + self._log_share * self.patterns.sites

    def loglik(self, end: int = 0) -> float:
        return self.whole(self.kernel.loglik(end))

    def site_logliks(self, end: int = 0) -> Floats:
        found = np.empty(self._padded)
        self.kernel.loglik(end, found)
        return found[: len(self.patterns.weights)] + self._log_share

    def sweep(self, tolerance: float) -> float:
        """Give each branch in turn its best length, and return the log-likelihood."""
        return self.whole(self.kernel.optimise_each(self.kernel.branches(), tolerance))

    def fit_lengths(self, tolerance: float, sweeps: int = 50) -> float:
        best = -math.inf
        for _ in range(sweeps):
            before, best = best, self.sweep(tolerance / 20)
            if best - before < tolerance:
                break
        return best

    def posteriors(self, end: int) -> Floats:
        """[pattern, state] at the inner node that has this end."""
        model, build, count = self.model, self._build, len(self.patterns.weights)
        shape = -1, model.categories, len(model.stationary) + 1, build.WIDTH
        units = np.frombuffer(self.kernel.at_node(end), build.REAL).reshape(shape)
        units = units.transpose(1, 0, 3, 2).reshape(model.categories, self._padded, -1)[:, :count]
        powers = units[..., -1].copy().view(build.WHOLE).astype(float)
        values = units[..., :-1] * math.exp(self._log_share)
        if model.invariant:
            common = self.patterns.common_states
            powers = np.vstack([powers, np.where(common.any(axis=1), 0, -np.inf)])
            values = np.concatenate([values, model.invariant * common[None]])
        joint = np.einsum("cp,cps->ps", 2 ** (powers - powers.max(axis=0)), values)
        joint *= model.stationary
        found: Floats = joint / np.maximum(joint.sum(axis=1, keepdims=True), 1e-300)
        return found


def site_logliks(
    patterns: SitePatterns, wiring: UnrootedTopology, model: SubstitutionModel, scales: Floats
) -> Floats:
    """[pattern, scale], with every length times each scale, in bounded memory."""
    found = np.empty((len(patterns.weights), len(scales)))
    for part in slices(len(found), 1 + (1 << 17) // len(patterns.names)):
        some = SitePatterns(
            patterns.names, patterns.alphabet, patterns.codes[:, part], patterns.weights[part]
        )
        engine = LikelihoodEngine(some, wiring, model)
        for column, scale in enumerate(scales.tolist()):
            engine.use(model, scale)
            found[part, column] = engine.site_logliks()
    return found
