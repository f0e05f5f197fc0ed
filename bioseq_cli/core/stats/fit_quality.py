"""How well a fitted model explains its data."""

import math
from typing import NamedTuple


class FitQuality(NamedTuple):
    loglik: float
    parameters: int
    observations: int

    @property
    def bic(self) -> float:
        """Schwarz's criterion, in the form where smaller is better."""
        return -2 * self.loglik + self.parameters * math.log(self.observations)
