"""The values of a model and the lengths of a tree that make the alignment most likely."""

import math
from dataclasses import replace

import numpy as np

from bioseq_cli.core.likelihood.engine import LONGEST, LikelihoodEngine
from bioseq_cli.core.runtime.arrays import Floats
from bioseq_cli.core.stats.optimisers import BhhhOptimiser
from bioseq_cli.core.substitution.free_parameters import FreeParameters
from bioseq_cli.core.substitution.models import SubstitutionModel
from bioseq_cli.core.substitution.site_patterns import SitePatterns

_MOST_ROUNDS = 200


def started(model: SubstitutionModel, patterns: SitePatterns) -> SubstitutionModel:
    """With any free frequencies counted."""
    if "frequencies" in model.free:
        return replace(model, frequencies=tuple(patterns.frequencies().tolist()))
    return model


def _step(engine: LikelihoodEngine, scaled: bool, uphill: BhhhOptimiser) -> float:
    """Move the model towards its best values, and return the gain."""
    values, weights = FreeParameters(engine.model, scaled), engine.patterns.weights
    start = values.start
    if not len(start):
        return 0

    def sites_at(logs: Floats) -> Floats:
        engine.use(*values.model_at(logs))
        return engine.site_logliks()

    sites = engine.site_logliks()
    # Rounding forces a long nudge on single precision, and then only going both ways is unbiased.
    nudges = np.eye(len(start)) * (0.02 if engine.rough else 1e-6)
    slopes = np.array([sites_at(start + nudge) for nudge in nudges])
    slopes -= [sites_at(start - nudge) for nudge in nudges] if engine.rough else sites
    slopes /= nudges[0, 0] * (1 + engine.rough)
    best, gain = uphill.step(
        start, slopes, weights, lambda x: float((sites_at(x) - sites) @ weights)
    )
    model, scale = values.model_at(best)
    if scaled:
        back, lengths = engine.kernel.state()
        engine.kernel.restore(back, np.clip(lengths * scale, engine.shortest, LONGEST))
    engine.use(model)
    return gain


def fit(engine: LikelihoodEngine, tolerance: float, fixed_lengths: bool = False) -> float:
    """Sweep the branches and step the model in turn, until a round gains less than `tolerance`."""
    best, values = -math.inf, FreeParameters(engine.model, not fixed_lengths)
    uphill = BhhhOptimiser(values.low, values.high)
    for _ in range(_MOST_ROUNDS):
        before = best
        best = engine.loglik() if fixed_lengths else engine.sweep(tolerance / 20)
        gain = _step(engine, not fixed_lengths, uphill)
        best += gain
        if not (gain if fixed_lengths else best - before) > tolerance:
            break
    return best
