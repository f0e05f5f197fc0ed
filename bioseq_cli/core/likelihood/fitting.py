"""Maximum-likelihood estimates of a model's parameters and a tree's branch lengths.

Newton-Raphson passes over the branches alternate with BHHH steps on the free parameters. A step
takes its gradients by finite differences, at one or two evaluations of the tree for each parameter.
The tolerances that callers pass trade time for the last decimals, and were chosen ad hoc.
"""

import math
from dataclasses import replace

import numpy as np

from bioseq_cli.core.likelihood.engine import MAX_LENGTH, LikelihoodEngine
from bioseq_cli.core.runtime.arrays import Floats
from bioseq_cli.core.stats.optimisers import BhhhOptimiser
from bioseq_cli.core.substitution.free_parameters import FreeParameters
from bioseq_cli.core.substitution.models import SubstitutionModel
from bioseq_cli.core.substitution.site_patterns import SitePatterns

_MAX_ROUNDS = 200  # Only a guard: a fit ends by its tolerance.


def with_counted_frequencies(model: SubstitutionModel, patterns: SitePatterns) -> SubstitutionModel:
    """Return the model with its state frequencies, if they are free, counted from the patterns."""
    if "frequencies" in model.free:
        return replace(model, frequencies=tuple(patterns.frequencies().tolist()))
    return model


def _step_model(engine: LikelihoodEngine, scaled: bool, optimiser: BhhhOptimiser) -> float:
    """Take one BHHH step on the model's free parameters, and return the gain in log-likelihood.

    If `scaled`, a factor on all branch lengths is one of the parameters.
    """
    parameters, weights = FreeParameters(engine.model, scaled), engine.patterns.weights
    start = parameters.start
    if not len(start):
        return 0

    def sites_at(logs: Floats) -> Floats:
        engine.set_model(*parameters.model_at(logs))
        return engine.site_logliks()

    sites, central = engine.site_logliks(), engine.single_precision
    # Single precision needs a long offset, with which only central differences are unbiased.
    offsets = np.eye(len(start)) * (0.02 if central else 1e-6)
    gradients = np.array([sites_at(start + offset) for offset in offsets])
    gradients -= [sites_at(start - offset) for offset in offsets] if central else sites
    gradients /= offsets[0, 0] * (2 if central else 1)
    best, gain = optimiser.step(
        start, gradients, weights, lambda x: float((sites_at(x) - sites) @ weights)
    )
    model, scale = parameters.model_at(best)
    if scaled:
        opposite, lengths = engine.kernel.snapshot()
        engine.kernel.restore(opposite, np.clip(lengths * scale, engine.min_length, MAX_LENGTH))
    engine.set_model(model)
    return gain


def fit(engine: LikelihoodEngine, tolerance: float, fixed_lengths: bool = False) -> float:
    """Fit the engine's model and branch lengths in place, and return the log-likelihood.

    It stops when a round over both gains less than `tolerance`.
    """
    best, parameters = -math.inf, FreeParameters(engine.model, not fixed_lengths)
    optimiser = BhhhOptimiser(parameters.low, parameters.high)
    for _ in range(_MAX_ROUNDS):
        before = best
        best = (
            engine.loglik() if fixed_lengths else engine.optimise_lengths(tolerance, max_passes=1)
        )
        gain = _step_model(engine, not fixed_lengths, optimiser)
        best += gain
        if not (gain if fixed_lengths else best - before) > tolerance:
            break
    return best
