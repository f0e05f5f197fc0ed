"""The free parameters of a substitution model, as one bounded vector for an optimiser."""

from dataclasses import replace

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats
from bioseq_cli.core.substitution.limits import MAX_SHAPE
from bioseq_cli.core.substitution.models import SubstitutionModel

# The lower and upper bound of each parameter, chosen ad hoc. A frequency is held as its ratio to
# the first, and the proportion of invariant sites as its odds.
_BOUNDS = {
    "rates": (1e-4, 1e3),
    "fitted frequencies": (1e-4, 1e4),
    "invariant": (1e-6, 1e3),
    "shape": (0.02, MAX_SHAPE),
    "scale": (0.01, 100),
}


def parameter_count(model: SubstitutionModel) -> int:
    """Return the number of parameters that the model estimates, as BIC counts them."""
    sizes = {"rates": len(model.rates), "frequencies": len(model.frequencies) - 1}
    return sum(sizes.get(part, 1) for part in model.free - {"fitted frequencies"})


class FreeParameters:
    """Maps between a model and the natural logarithms of its free parameters.

    `start`, `low` and `high` have an entry for each parameter. If `scaled`, one more at the end is
    a factor for the branch lengths. Frequencies that are only counted (+F) are not in the vector.
    """

    def __init__(self, model: SubstitutionModel, scaled: bool) -> None:
        self._model = model
        every = {
            "rates": np.array(model.rates, float),
            "fitted frequencies": np.delete(model.stationary, 0) / model.frequencies[0],
            "invariant": np.array([model.invariant / (1 - model.invariant)]),
            "shape": np.array([model.shape or 1.0]),
            "scale": np.ones(1),
        }
        wanted = {*model.free, "scale"} if scaled else {*model.free}
        self._parts = np.array([part for part in every if part in wanted for _ in every[part]], str)
        limits = np.reshape([_BOUNDS[part] for part in self._parts], (-1, 2))
        self.low, self.high = np.log(limits.T)
        values = [value for part in every if part in wanted for value in every[part]]
        self.start = np.clip(np.log(np.array(values, float)), self.low, self.high)

    def model_at(self, logs: Floats) -> tuple[SubstitutionModel, float]:
        """Return the model at this vector, and the factor for the lengths (1 if there is none)."""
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
