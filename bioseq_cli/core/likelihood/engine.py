"""The likelihood of site patterns on one tree, by Felsenstein pruning (1981).

The engine keeps the partial likelihoods of every half-edge, so that a local change costs only the
partials that it touches. A whole evaluation takes taxa x patterns x rate categories x states^2
operations, and memory is linear in taxa x patterns x categories x states.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bioseq_cli.core.likelihood import kernels
from bioseq_cli.core.likelihood.kernels.spr import LazySpr
from bioseq_cli.core.runtime.arrays import Floats, Integers, slices
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.substitution.models import SubstitutionModel
from bioseq_cli.core.substitution.site_patterns import SitePatterns
from bioseq_cli.core.trees.topology import UnrootedTopology

if TYPE_CHECKING:
    from bioseq_cli.core.likelihood.kernels import pruning

MAX_LENGTH = 10.0  # of a branch, in substitutions per site
# With more sites, the rounding of single precision would be as large as a gain worth having.
# Chosen ad hoc: a higher limit would make longer alignments twice as fast, and their search noisy.
_MAX_SINGLE_PRECISION_SITES = 20_000


def min_branch_length(patterns: SitePatterns) -> float:
    """Return the least length that a fit gives a branch, which is IQ-TREE's limit."""
    return min(1e-6, 0.1 / patterns.sites)


def memory_needed(patterns: SitePatterns, model: SubstitutionModel, single_precision: bool) -> int:
    """Return about how many bytes one engine takes for these patterns under this model."""
    size = 4 if single_precision and patterns.sites <= _MAX_SINGLE_PRECISION_SITES else 8
    unit = size * (len(patterns.alphabet) + 1) * (len(patterns.weights) + 16)
    return unit * len(patterns.names) * (3 * model.categories + 2) + 30 * unit * model.categories


class LikelihoodEngine:
    """A tree with its partial likelihoods, under one substitution model at a time.

    `kernel` holds the tree, and changes its shape and lengths. `single_precision` allows 32-bit
    arithmetic on alignments that are short enough: twice as fast, and good to about 0.01 in the
    log-likelihood. An engine serves one thread.
    """

    def __init__(
        self,
        patterns: SitePatterns,
        topology: UnrootedTopology,
        model: SubstitutionModel,
        single_precision: bool = False,
    ) -> None:
        self.patterns, self.next = patterns, topology.next
        self.single_precision = single_precision and patterns.sites <= _MAX_SINGLE_PRECISION_SITES
        require_memory(memory_needed(patterns, model, single_precision), "the likelihood")
        states, bits = len(patterns.alphabet), 32 if self.single_precision else 64
        if TYPE_CHECKING:
            self._build = pruning
        else:
            self._build = getattr(kernels, f"pruning{states}_{bits}")
        taxa, count, width = len(patterns.names), len(patterns.weights), self._build.WIDTH
        self._padded = -(-count // width) * width
        codes = np.full((taxa, self._padded), states, np.uint8)
        codes[:, :count] = patterns.codes
        tips = np.zeros((taxa, self._padded // width, states + 1, width), self._build.REAL)
        for state, allowed in enumerate(patterns.state_sets.T):
            tips[:, :, state] = allowed[codes].reshape(taxa, -1, width)
        self._loops = self._build.Pruning(tips, model.categories)
        self.min_length = min_branch_length(patterns)
        self.kernel = LazySpr(self._loops, taxa, *topology, (self.min_length, MAX_LENGTH))
        self.set_weights(patterns.weights)
        self.set_model(model)

    def _pad(self, values: Floats) -> Floats:
        return np.concatenate([values, np.zeros(self._padded - len(values))])

    def set_weights(self, weights: Floats) -> None:
        """Count each pattern this many times. The weights must add up to the number of sites."""
        self._loops.set_weights(self._pad(weights))

    def set_model(self, model: SubstitutionModel, scale: float = 1) -> None:
        """Change to a model with as many rate categories as the first, and drop all partials.

        The likelihood is then that of the tree with every branch length multiplied by `scale`.
        """
        self.model = model
        rates, weights = model.rate_categories
        self._log_category_weight, invariant = math.log(weights[0]), np.zeros(self._padded)
        if model.invariant:
            probabilities = self.patterns.common_states @ model.stationary
            invariant = self._pad(probabilities * model.invariant / weights[0])
        rates = rates[: model.categories] * scale
        self._loops.set_model(*model.eigensystem, model.stationary, rates, invariant)
        self.kernel.model_changed()

    @property
    def topology(self) -> UnrootedTopology:
        """A copy of the tree as it now is."""
        return UnrootedTopology(self.next, *self.kernel.snapshot())

    def true_loglik(self, kernel_loglik: float) -> float:
        """Return the true log-likelihood from the kernel's, in which each category weighs 1."""
        return kernel_loglik + self._log_category_weight * self.patterns.sites

    def loglik(self, edge: int = 0) -> float:
        """Return the log-likelihood. It is quickest at a half-edge near the last change."""
        return self.true_loglik(self.kernel.loglik(edge))

    def site_logliks(self, edge: int = 0) -> Floats:
        """Return the log-likelihood of one site of each pattern."""
        found = np.empty(self._padded)
        self.kernel.loglik(edge, found)
        return found[: len(self.patterns.weights)] + self._log_category_weight

    def optimise_branches(self, edges: Integers, tolerance: float) -> float:
        """Fit the length at each of these half-edges in turn, and return the log-likelihood."""
        return self.true_loglik(self.kernel.optimise_branches(edges, tolerance))

    def optimise_lengths(self, tolerance: float, max_passes: int = 50) -> float:
        """Fit all branches until a pass gains less than `tolerance`; return the log-likelihood."""
        best = -math.inf
        for _ in range(max_passes):
            before, best = best, self.optimise_branches(self.kernel.branches(), tolerance / 20)
            if best - before < tolerance:
                break
        return best

    def posteriors(self, edge: int) -> Floats:
        """Return the marginal posterior probabilities [pattern, state] at a half-edge's node."""
        model, build, count = self.model, self._build, len(self.patterns.weights)
        shape = -1, model.categories, len(model.stationary) + 1, build.WIDTH
        units = np.frombuffer(self.kernel.partial_at_node(edge), build.REAL).reshape(shape)
        units = units.transpose(1, 0, 3, 2).reshape(model.categories, self._padded, -1)[:, :count]
        powers = units[..., -1].copy().view(build.INTEGER).astype(float)
        values = units[..., :-1] * math.exp(self._log_category_weight)
        if model.invariant:
            common = self.patterns.common_states
            powers = np.vstack([powers, np.where(common.any(axis=1), 0, -np.inf)])
            values = np.concatenate([values, model.invariant * common[None]])
        joint = np.einsum("cp,cps->ps", 2 ** (powers - powers.max(axis=0)), values)
        joint *= model.stationary
        found: Floats = joint / np.maximum(joint.sum(axis=1, keepdims=True), 1e-300)
        return found


def site_logliks(
    patterns: SitePatterns, topology: UnrootedTopology, model: SubstitutionModel, scales: Floats
) -> Floats:
    """Return the log-likelihoods [pattern, scale] with all branch lengths times each scale.

    It works in double precision, on a slice of the patterns at a time, so memory is bounded.
    """
    found = np.empty((len(patterns.weights), len(scales)))
    for part in slices(len(found), 1 + (1 << 17) // len(patterns.names)):
        some = replace(patterns, codes=patterns.codes[:, part], weights=patterns.weights[part])
        engine = LikelihoodEngine(some, topology, model)
        for column, scale in enumerate(scales.tolist()):
            engine.set_model(model, scale)
            found[part, column] = engine.site_logliks()
    return found
