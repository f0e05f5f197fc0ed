"""One run of training, from one start, by any of the three methods."""

import numpy as np

from bioseq_cli.core.hmm.estimation import Data, Settings, Used, count, log_prior, reestimated
from bioseq_cli.core.hmm.model import HMM
from bioseq_cli.core.hmm.sweep import Margin
from bioseq_cli.core.runtime.job import Job

# Stochastic EM compares the means of two such runs of steps, and then averages over two more.
_WINDOW = 10
# It adds this to every count on its way, because a move that one path lacks would be gone for good.
_KEEP_ALIVE = 0.1


class Fall(ArithmeticError):
    """A step lowered what it provably cannot lower, so the program is at fault."""


class Climb:
    """`history` has the method's log-likelihood before the first step and after each."""

    def __init__(self, data: Data, model: HMM, settings: Settings, seed: list[int]) -> None:
        self._settings, self.model = settings, model
        self._random, self._margin = np.random.default_rng(seed), Margin()
        given = settings.tolerance
        self._tolerance = max(1e-4, 1e-8 * data.known) if given is None else given
        self.history: list[float] = []
        self.converged = False
        self._objective = -np.inf
        self._levelled, self._averaged = False, 0
        self._mean: Used | None = None

    @property
    def finished(self) -> bool:
        return self.converged or len(self.history) > self._settings.max_iterations

    @property
    def mean_stay(self) -> float:
        """The letters for each change of state, in the last step's counts."""
        moves = self._used.moves[:-1, :-1]
        changes = float(moves.sum() - moves.trace())
        return float(moves.sum()) / changes if changes > 0 else np.inf

    @property
    def used(self) -> Used:
        """The counts under the present model."""
        return self._used

    def _count(self, job: Job, data: Data) -> None:
        method = self._settings.method
        loglik, self._used = count(job, data, self.model, method, self._margin, self._random)
        self.history.append(loglik)

    def _move(self, used: Used, least_pseudocount: float = 0) -> None:
        pseudocount = max(self._settings.pseudocount, least_pseudocount)
        self.model = reestimated(self.model, used, self._settings._replace(pseudocount=pseudocount))

    def _rising_step(self, job: Job, data: Data) -> None:
        settings = self._settings
        if self.history:
            self._move(self._used)
        self._count(job, data)
        objective = self.history[-1] + log_prior(self.model, settings.pseudocount, settings.mixture)
        gain, self._objective = objective - self._objective, objective
        if not gain > -1e-9 * (len(data.track.held) + abs(objective)):
            raise Fall(f"a step of {settings.method} training lowered its objective by {-gain:g}")
        self.converged = self._tolerance > 0 and gain < self._tolerance

    def _stochastic_step(self, job: Job, data: Data) -> None:
        """Wander until the log-likelihood stops rising, and then average the counts."""
        history, left = self.history, self._settings.max_iterations - len(self.history)
        if history:
            if self._tolerance and len(history) >= 2 * _WINDOW:
                earlier, later = np.reshape(history[-2 * _WINDOW :], (2, -1)).mean(axis=1)
                self._levelled |= bool(later - earlier < self._tolerance)
            if self._levelled or (left < 2 * _WINDOW and left < len(history)):
                self._averaged += 1
                self._mean = (self._mean or self._used).plus(self._used, 1 / self._averaged)
            self.converged = self._levelled and self._averaged >= 2 * _WINDOW
            if self._mean and (self.converged or not left):
                self._move(self._mean)
            else:
                self._move(self._used, _KEEP_ALIVE)
        self._count(job, data)

    def step(self, job: Job, data: Data) -> None:
        if self._settings.method == "sem":
            self._stochastic_step(job, data)
        else:
            self._rising_step(job, data)

    def catch_up(self, copy: "Climb") -> None:
        """With a copy that went on elsewhere."""
        vars(self).update(vars(copy))
