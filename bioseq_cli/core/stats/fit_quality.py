"""The log-likelihood of a fitted model, and its Bayesian information criterion (BIC)."""

import math
from typing import NamedTuple


class FitQuality(NamedTuple):
    """The maximised natural log-likelihood, and the numbers of free parameters and observations."""

    loglik: float
    parameters: int
    observations: int

    @property
    def bic(self) -> float:
        """The BIC of Schwarz (1978), in the form where smaller is better."""
        return -2 * self.loglik + self.parameters * math.log(self.observations)
