"""Statistical alignment: maximum likelihood parameters of an affine pair HMM, TKF91 or TKF92.

They are estimated from the pair itself, by expectation-maximisation (EM) over all its alignments. A
few passes take O(nm) time, and the others keep to a band.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.pair_hmm import Envelope, Lattice, PairModel, Posterior
from bioseq_cli.core.runtime.arrays import Bytes, Floats, log
from bioseq_cli.core.stats.optimisers import expectation_maximisation, from_log_scale, to_log_scale
from bioseq_cli.core.substitution.free_parameters import FreeParameters, parameter_count
from bioseq_cli.core.substitution.models import SubstitutionModel
from bioseq_cli.core.substitution.states import frequencies_of, state_coding

_SHORTEST, _LONGEST = 1e-7, 10.0
# Where each parameter starts, and its limits. `deletions` is their rate times the time, and
# `growth` the rate of insertions over that of deletions.
_PARAMETERS = {
    "time": (0.5, _SHORTEST, _LONGEST),
    "gap_open": (0.02, 1e-9, 0.45),
    "gap_extend": (0.6, 1e-6, 1 - 1e-6),
    "end": (0.003, 1e-9, 0.999),
    "deletions": (0.03, 1e-9, 10.0),
    "growth": (0.997, 1e-3, 1 - 1e-9),
    "fragment": (0.6, 1e-6, 1 - 1e-6),
}
# A second start, for sequences that only overlap. A start is used if its log-likelihood is within
# `_PROMISING` of the best, which trades time against a missed optimum. The starts and this bound
# were chosen ad hoc; benchmarks/pair_hmm.py measures accuracy on simulated pairs.
_LONG_GAPS = {
    "time": 0.2,
    "gap_open": 0.003,
    "gap_extend": 0.99,
    "fragment": 0.99,
    "deletions": 0.3,
}
_PROMISING = 10
# Estimation keeps to the posterior's envelope and this margin, and a last full pass checks that.
# A wider one costs time in each step, and a narrower one more rounds. Chosen ad hoc.
_MARGIN = 20


def affine_transitions(gap_open: float, gap_extend: float, end: float) -> Floats:
    """Return the 4 x 4 transition probabilities of the pair HMM of Durbin and others (1998).

    The arguments are their delta, epsilon and tau. No transition leads from one kind of gap to the
    other.
    """
    paired = [1 - 2 * gap_open, gap_open, gap_open]
    continuing = np.array(
        [paired, [1 - gap_extend, gap_extend, 0], [1 - gap_extend, 0, gap_extend], paired]
    )
    return np.column_stack([continuing * (1 - end), np.full(4, end)])


def tkf_transitions(deletions: float, growth: float, fragment: float = 0) -> Floats:
    """Return the 4 x 4 transition probabilities of Thorne, Kishino and Felsenstein's model.

    `deletions` is mu times the time, and `growth` is lambda / mu. `fragment` is the probability
    that a fragment goes on: 0 in TKF91, and more in TKF92. The query is the ancestor, and the
    process is reversible.
    """
    lost, ratio = -math.expm1(-deletions), -math.expm1(-(1 - growth) * deletions) / (1 - growth)
    born = growth * ratio / (1 + growth * ratio)
    # After a deletion, that the link left a descendant: 1 - born / (growth * lost).
    replaced = max(1 - ratio / (1 + growth * ratio) / lost, 0)
    if deletions < 1e-5:  # There that form cancels.
        replaced = growth * deletions / 2
    rest = np.array([growth * (1 - lost), growth * lost, 0, 1 - growth])
    inserts = np.array([born, replaced, born, born])[:, None]
    transitions = (1 - inserts) * rest + inserts * np.array([0, 0, 1, 0])
    transitions[:3] = (1 - fragment) * transitions[:3] + fragment * np.eye(3, 4)
    return np.asarray(transitions)


_METHODS: dict[str, tuple[Callable[..., Floats], list[str]]] = {
    "pair-hmm": (affine_transitions, ["gap_open", "gap_extend", "end"]),
    "tkf91": (tkf_transitions, ["deletions", "growth"]),
    "tkf92": (tkf_transitions, ["deletions", "growth", "fragment"]),
}


def pair_odds(model: SubstitutionModel, time: float) -> tuple[Floats, Floats]:
    """Return the emission odds of each pair of codes, and the probability of each code alone.

    `time` is in substitutions per site. The codes are all those of `state_coding`.
    """
    (rates, weights), sets = model.rate_categories, state_coding(model.alphabet)[1]
    joint = model.stationary[:, None] * np.tensordot(
        weights, model.transition_probabilities(time * rates), 1
    )
    background = sets @ model.stationary
    return np.maximum(sets @ joint @ sets.T / np.outer(background, background), 1e-30), background


class Estimate(NamedTuple):
    """The fitted pair HMM of one pair, with its posterior and its number of free `parameters`.

    `time` is in substitutions per site, and inf if nothing bounds it. `evidence` is what the
    letters add to `loglik`, in nats, over unrelated ones. `values` are the estimates by their names
    in the report.
    """

    model: PairModel
    posterior: Posterior
    loglik: float
    parameters: int
    time: float
    evidence: float
    values: dict[str, float | str]


class _PairLikelihood:
    """The likelihood of one pair, as a function of the vector `theta` on the optimiser's scale.

    That has the indel parameters, the time, and then the free parameters of the substitution
    model. `limits` is [start, low or high, parameter].
    """

    def __init__(self, method: str, model: SubstitutionModel, query: Bytes, target: Bytes) -> None:
        self._pair, (self._transitions, self.names) = (query, target), _METHODS[method]
        kinds = len(state_coding(model.alphabet)[1])
        self._letters = np.bincount(np.append(query, target), minlength=kinds).astype(float)
        if "frequencies" in model.free:
            model = replace(
                model, frequencies=tuple(frequencies_of(self._letters, model.alphabet).tolist())
            )
        self._free, self.names = FreeParameters(model, False), [*self.names, "time"]
        self._ranges = [_PARAMETERS[name] for name in self.names]
        own = np.array([to_log_scale(*each) for each in self._ranges]).T
        self.limits = np.hstack([own, [self._free.start, self._free.low, self._free.high]])
        self.envelope: Envelope | None = None

    def values(self, theta: Floats) -> tuple[list[float], SubstitutionModel]:
        """Return the indel parameters with the time last, and the substitution model."""
        own = [
            from_log_scale(x, high) for (_, _, high), x in zip(self._ranges, theta, strict=False)
        ]
        return own, self._free.model_at(theta[len(own) :])[0]

    def tables(self, theta: Floats) -> tuple[PairModel, Floats]:
        """Return the pair HMM, and the log probability of each code alone."""
        (*own, time), model = self.values(theta)
        odds, background = pair_odds(model, time)
        return PairModel(self._transitions(*own), odds), np.log(background)

    def terms(self, theta: Floats) -> Floats:
        """Return the logarithms that the counts of `expected` multiply, for the M step."""
        (transitions, odds, _), background = self.tables(theta)
        return np.concatenate([log(transitions).ravel(), np.log(odds).ravel(), background])

    def posterior(self, theta: Floats, least: float = 1e-6) -> tuple[float, Posterior]:
        model, background = self.tables(theta)
        found = Lattice(*self._pair, model, self.envelope).posterior(least)
        return found.log_odds + float(background @ self._letters), found

    def expected(self, theta: Floats) -> tuple[float, Floats]:
        """Do the E step: return the log-likelihood and the expected counts."""
        loglik, found = self.posterior(theta, 1)
        return loglik, np.concatenate(
            [found.transition_counts.ravel(), found.pair_counts.ravel(), self._letters]
        )

    def loglik(self, theta: Floats) -> float:
        model, background = self.tables(theta)
        log_odds = Lattice(*self._pair, model, self.envelope).log_odds()
        return log_odds + float(background @ self._letters)

    def run_em(self, theta: Floats) -> tuple[float, Floats, Posterior]:
        """Run EM in a band around the posterior, again if a full pass finds more outside it."""
        _, posterior = self.posterior(theta, 1)
        for _ in range(5):
            self.limits[0] = theta
            self.envelope = posterior.envelope.widened(_MARGIN, *map(len, self._pair))
            theta = expectation_maximisation(self.limits, self.terms, self.expected, self.loglik)
            inside, self.envelope = self.loglik(theta), None
            loglik, posterior = self.posterior(theta)
            if loglik < inside + 1e-4:
                break
        return loglik, theta, posterior


def _reported(names: list[str], own: list[float]) -> dict[str, float | str]:
    """Name the estimates, with TKF's as rates for each unit of time and each link or fragment."""
    values = dict(zip(names, own, strict=True))
    time = values.pop("time")
    if "deletions" in values:
        rate = values.pop("deletions") / time
        values = {"insertion_rate": rate * values.pop("growth"), "deletion_rate": rate, **values}
    if "fragment" in values:
        values["fragment_length"] = 1 / (1 - values.pop("fragment"))
    return {"time": time, **values}


def estimate(method: str, model: SubstitutionModel, query: Bytes, target: Bytes) -> Estimate:
    """Fit the `method` pair-hmm, tkf91 or tkf92 to two sequences of codes, by maximum likelihood.

    The time and the free parameters of `model` are estimated too.
    """
    likelihood = _PairLikelihood(method, model, query, target)
    usual, long_gaps = likelihood.limits[0].copy(), likelihood.limits[0].copy()
    for at, name in enumerate(likelihood.names):
        start, low, high = _PARAMETERS[name]
        long_gaps[at] = to_log_scale(_LONG_GAPS.get(name, start), low, high)[0]
    starts = [(likelihood.loglik(theta), theta) for theta in (usual, long_gaps)]
    least = max(loglik for loglik, _ in starts) - _PROMISING
    runs = [likelihood.run_em(theta) for loglik, theta in starts if loglik > least]
    loglik, theta, posterior = max(runs, key=lambda found: round(found[0], 3))
    own, fitted = likelihood.values(theta)
    values = _reported(likelihood.names, own) | {"model": str(fitted)}
    found = likelihood.tables(theta)[0]
    unrelated = Lattice(query, target, found._replace(odds=np.ones_like(found.odds))).log_odds()
    evidence = posterior.log_odds - unrelated
    time = math.inf if own[-1] > 0.9 * _LONGEST or evidence < 1 else own[-1]
    # The estimate only creeps towards 0, so say 0 if no letter is expected to have changed.
    known = posterior.pair_counts[: len(model.alphabet), : len(model.alphabet)]
    if known.sum() - np.trace(known) < 1e-3 and np.trace(known) > 0.5:
        time = 0
    parameters = len(own) + parameter_count(model)
    return Estimate(found, posterior, loglik, parameters, time, evidence, values)
