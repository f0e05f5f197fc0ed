"""One run of expectation-maximisation (EM), from one starting model.

The method is Baum-Welch, Viterbi training or stochastic EM. A step costs one pass over the data.
"""

import numpy as np

from bioseq_cli.core.hmm.estimation import (
    EmSettings,
    ModelCounts,
    TrainingData,
    e_step,
    log_prior,
    m_step,
)
from bioseq_cli.core.hmm.model import HMM
from bioseq_cli.core.hmm.sweep import Margin
from bioseq_cli.core.runtime.job import Job

# Stochastic EM compares the means of two windows of so many steps, and then averages over two more.
# Wider ones are less noisy and take longer. Chosen ad hoc.
_WINDOW = 10
# Stochastic EM adds this to every count on its way, because a transition that one path lacks would
# be gone for good. The final model is without it. Chosen ad hoc.
_KEEP_ALIVE = 0.1


class ObjectiveDecreased(ArithmeticError):
    """A step of EM lowered what it provably cannot lower, so the program is at fault."""


class EmRun:
    """The state of one run, which can be paused, compared with others, and sent to a cluster.

    `history` has the method's log-likelihood before the first step and after each, and `counts` are
    those of the last E-step, under the present `model`.
    """

    def __init__(
        self, data: TrainingData, model: HMM, settings: EmSettings, seed: list[int]
    ) -> None:
        self.settings, self.model = settings, model
        # Probabilities that training takes to 0 were still free, so they are counted now.
        self.parameters = model.parameters
        self._random, self._margin = np.random.default_rng(seed), Margin()
        given = settings.tolerance
        self._tolerance = max(1e-4, 1e-8 * data.known) if given is None else given
        self.history: list[float] = []
        self.converged = False
        self._objective = -np.inf
        self._plateaued, self._averaged = False, 0
        self._mean: ModelCounts | None = None

    @property
    def finished(self) -> bool:
        return self.converged or len(self.history) > self.settings.max_iterations

    @property
    def mean_stay(self) -> float:
        """The mean number of letters between changes of state, in the last step's counts."""
        transitions = self.counts.transitions[:-1, :-1]
        changes = float(transitions.sum() - transitions.trace())
        return float(transitions.sum()) / changes if changes > 0 else np.inf

    def _e_step(self, job: Job, data: TrainingData) -> None:
        method = self.settings.method
        loglik, self.counts = e_step(job, data, self.model, method, self._margin, self._random)
        self.history.append(loglik)

    def _m_step(self, counts: ModelCounts, least_pseudocount: float = 0) -> None:
        pseudocount = max(self.settings.pseudocount, least_pseudocount)
        self.model = m_step(self.model, counts, self.settings._replace(pseudocount=pseudocount))

    def _monotone_step(self, job: Job, data: TrainingData) -> None:
        """Take a step of Baum-Welch or Viterbi training, which cannot lower its objective."""
        settings = self.settings
        if self.history:
            self._m_step(self.counts)
        self._e_step(job, data)
        objective = self.history[-1] + log_prior(self.model, settings.pseudocount, settings.mixture)
        gain, self._objective = objective - self._objective, objective
        if not gain > -1e-9 * (len(data.track.held) + abs(objective)):
            raise ObjectiveDecreased(
                f"a step of {settings.method} training lowered its objective by {-gain:g}"
            )
        self.converged = self._tolerance > 0 and gain < self._tolerance

    def _stochastic_step(self, job: Job, data: TrainingData) -> None:
        """Take a step of stochastic EM. Once the likelihood stops rising, average the counts."""
        history, left = self.history, self.settings.max_iterations - len(self.history)
        if history:
            if self._tolerance and len(history) >= 2 * _WINDOW:
                earlier, later = np.reshape(history[-2 * _WINDOW :], (2, -1)).mean(axis=1)
                self._plateaued |= bool(later - earlier < self._tolerance)
            if self._plateaued or (left < 2 * _WINDOW and left < len(history)):
                self._averaged += 1
                self._mean = (self._mean or self.counts).plus(self.counts, 1 / self._averaged)
            self.converged = self._plateaued and self._averaged >= 2 * _WINDOW
            if self._mean and (self.converged or not left):
                self._m_step(self._mean)
            else:
                self._m_step(self.counts, _KEEP_ALIVE)
        self._e_step(job, data)

    def step(self, job: Job, data: TrainingData) -> None:
        """Take an M-step, unless this is the first call, and then an E-step."""
        if self.settings.method == "sem":
            self._stochastic_step(job, data)
        else:
            self._monotone_step(job, data)

    def catch_up(self, copy: "EmRun") -> None:
        """Take over the state of a copy that went on in another process."""
        vars(self).update(vars(copy))
