"""The values of a model and the lengths of a tree that make the alignment most likely."""

import math
from dataclasses import replace

import numpy as np

from bioseq_cli.core.arrays import Floats
from bioseq_cli.core.evolution import gamma
from bioseq_cli.core.evolution.substitution import SubstitutionModel
from bioseq_cli.core.phylogeny.engine import LONGEST, Engine
from bioseq_cli.core.phylogeny.patterns import Patterns
from bioseq_cli.core.phylogeny.uphill import Uphill

# For the logarithm of each value; of a share, that is its odds.
_LIMITS = {
    "rates": (1e-4, 1e3),
    "fitted frequencies": (1e-4, 1e4),
    "invariant": (1e-6, 1e3),
    "shape": (0.02, gamma.MOST_SHAPE),
    "scale": (0.01, 100),
}
_MOST_ROUNDS = 200


def started(model: SubstitutionModel, patterns: Patterns) -> SubstitutionModel:
    """With any free frequencies counted."""
    if "frequencies" in model.free:
        return replace(model, frequencies=tuple(patterns.frequencies().tolist()))
    return model


def parameter_count(model: SubstitutionModel) -> int:
    sizes = {"rates": len(model.rates), "frequencies": len(model.frequencies) - 1}
    return sum(sizes.get(part, 1) for part in model.free - {"fitted frequencies"})


class _Values:
    """The free values of a model, and perhaps a scale for the tree, as one vector."""

    def __init__(self, model: SubstitutionModel, scaled: bool) -> None:
        self._model = model
        every = {
            "rates": np.array(model.rates, float),
            "fitted frequencies": np.delete(model.stationary, 0) / model.frequencies[0],
            "invariant": np.array([model.invariant / (1 - model.invariant)]),
            "shape": np.array([model.shape or 1.0]),
            "scale": np.ones(1),
        }
        wanted = {*model.free, *["scale"] * scaled}
        self._parts = np.array([part for part in every if part in wanted for _ in every[part]], str)
        limits = np.reshape([_LIMITS[part] for part in self._parts], (-1, 2))
        self.low, self.high = np.log(limits.T)
        values = [value for part in every if part in wanted for value in every[part]]
        self.start = np.clip(np.log(np.array(values, float)), self.low, self.high)

    def model_at(self, logs: Floats) -> tuple[SubstitutionModel, float]:
        own: dict[str, list[float]] = {}
        for part, value in zip(self._parts.tolist(), np.exp(logs).tolist(), strict=True):
            own.setdefault(part, []).append(value)
        model, ratios = self._model, [1, *own.get("fitted frequencies", [])]
        odds = own.get("invariant")
        found = replace(
            model,
            rates=tuple(own.get("rates", model.rates)),
            frequencies=tuple(x / sum(ratios) for x in ratios) if ratios[1:] else model.frequencies,
            invariant=odds[0] / (1 + odds[0]) if odds else model.invariant,
            shape=own["shape"][0] if "shape" in own else model.shape,
        )
        return found, own.get("scale", [1.0])[0]


def _step(engine: Engine, scaled: bool, uphill: Uphill) -> float:
    """Move the model towards its best values, and return the gain."""
    values, weights = _Values(engine.model, scaled), engine.patterns.weights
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


def fit(engine: Engine, tolerance: float, fixed_lengths: bool = False) -> float:
    """Sweep the branches and step the model in turn, until a round gains less than `tolerance`."""
    best, values = -math.inf, _Values(engine.model, not fixed_lengths)
    uphill = Uphill(values.low, values.high)
    for _ in range(_MOST_ROUNDS):
        before = best
        best = engine.loglik() if fixed_lengths else engine.sweep(tolerance / 20)
        gain = _step(engine, not fixed_lengths, uphill)
        best += gain
        if not (gain if fixed_lengths else best - before) > tolerance:
            break
    return best
