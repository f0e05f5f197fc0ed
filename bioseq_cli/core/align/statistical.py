"""Pair HMMs whose values are estimated from the pair itself: a plain one, TKF91 and TKF92."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.pair_hmm import Envelope, Lattice, PairModel, Posterior
from bioseq_cli.core.runtime.arrays import Bytes, Floats, log
from bioseq_cli.core.stats.optimisers import bounded, expectation_maximisation, unbounded
from bioseq_cli.core.substitution.free_parameters import FreeParameters, parameter_count
from bioseq_cli.core.substitution.models import SubstitutionModel
from bioseq_cli.core.substitution.states import coding, frequencies_of

DEFAULT_MODELS = {"DNA": "HKY", "protein": "LG"}
_SHORTEST, _LONGEST = 1e-7, 10.0
# Where each value starts, and its limits. `deletions` is their rate times the time, and `growth`
# the rate of insertions over that of deletions.
_VALUES = {
    "time": (0.5, _SHORTEST, _LONGEST),
    "gap_open": (0.02, 1e-9, 0.45),
    "gap_extend": (0.6, 1e-6, 1 - 1e-6),
    "end": (0.003, 1e-9, 0.999),
    "deletions": (0.03, 1e-9, 10.0),
    "growth": (0.997, 1e-3, 1 - 1e-9),
    "fragment": (0.6, 1e-6, 1 - 1e-6),
}
# A second start, for sequences that only overlap. A start is used if it is this near the best.
_LONG_GAPS = {
    "time": 0.2,
    "gap_open": 0.003,
    "gap_extend": 0.99,
    "fragment": 0.99,
    "deletions": 0.3,
}
_PROMISING = 10
# Estimation keeps to the posterior's envelope and this margin, and a last full pass checks that.
_MARGIN = 20


def plain_moves(gap_open: float, gap_extend: float, end: float) -> Floats:
    """Durbin and others 1998, with no move from one kind of gap to the other."""
    paired = [1 - 2 * gap_open, gap_open, gap_open]
    going_on = np.array(
        [paired, [1 - gap_extend, gap_extend, 0], [1 - gap_extend, 0, gap_extend], paired]
    )
    return np.column_stack([going_on * (1 - end), np.full(4, end)])


def tkf_moves(deletions: float, growth: float, fragment: float = 0) -> Floats:
    """Thorne, Kishino and Felsenstein 1991; or 1992, where a fragment goes on with a chance.

    The query is the ancestor, and the process is reversible.
    """
    lost, ratio = -math.expm1(-deletions), -math.expm1(-(1 - growth) * deletions) / (1 - growth)
    born = growth * ratio / (1 + growth * ratio)
    # After a deletion, that the link left a descendant: 1 - born / (growth * lost).
    replaced = max(1 - ratio / (1 + growth * ratio) / lost, 0)
    if deletions < 1e-5:  # There that form cancels.
        replaced = growth * deletions / 2
    rest = np.array([growth * (1 - lost), growth * lost, 0, 1 - growth])
    inserts = np.array([born, replaced, born, born])[:, None]
    moves = (1 - inserts) * rest + inserts * np.array([0, 0, 1, 0])
    moves[:3] = (1 - fragment) * moves[:3] + fragment * np.eye(3, 4)
    return np.asarray(moves)


_METHODS: dict[str, tuple[Callable[..., Floats], list[str]]] = {
    "pair-hmm": (plain_moves, ["gap_open", "gap_extend", "end"]),
    "tkf91": (tkf_moves, ["deletions", "growth"]),
    "tkf92": (tkf_moves, ["deletions", "growth", "fragment"]),
}


def pair_odds(model: SubstitutionModel, time: float) -> tuple[Floats, Floats]:
    """The odds of each pair of codes, and the chance of each code alone."""
    (rates, shares), sets = model.site_classes, coding(model.alphabet)[1]
    joint = model.stationary[:, None] * np.tensordot(shares, model.transitions(time * rates), 1)
    alone = sets @ model.stationary
    return np.maximum(sets @ joint @ sets.T / np.outer(alone, alone), 1e-30), alone


class Estimate(NamedTuple):
    """`time` is inf if nothing bounds it. `evidence` is what the letters add to `loglik`."""

    model: PairModel
    posterior: Posterior
    loglik: float
    parameters: int
    time: float
    evidence: float
    values: dict[str, float | str]


class _Problem:
    def __init__(self, method: str, model: SubstitutionModel, query: Bytes, target: Bytes) -> None:
        self._pair, (self._moves, self.names) = (query, target), _METHODS[method]
        kinds = len(coding(model.alphabet)[1])
        self._letters = np.bincount(np.append(query, target), minlength=kinds).astype(float)
        if "frequencies" in model.free:
            model = replace(
                model, frequencies=tuple(frequencies_of(self._letters, model.alphabet).tolist())
            )
        self._free, self.names = FreeParameters(model, False), [*self.names, "time"]
        own = np.array([bounded(*_VALUES[name]) for name in self.names]).T
        self.limits = np.hstack([own, [self._free.start, self._free.low, self._free.high]])
        self.envelope: Envelope | None = None

    def values(self, logs: Floats) -> tuple[list[float], SubstitutionModel]:
        own = [unbounded(x, _VALUES[name][2]) for name, x in zip(self.names, logs, strict=False)]
        return own, self._free.model_at(logs[len(own) :])[0]

    def tables(self, logs: Floats) -> tuple[PairModel, Floats]:
        (*own, time), model = self.values(logs)
        odds, alone = pair_odds(model, time)
        return PairModel(self._moves(*own), odds), np.log(alone)

    def terms(self, logs: Floats) -> Floats:
        (moves, odds, _), alone = self.tables(logs)
        return np.concatenate([log(moves).ravel(), np.log(odds).ravel(), alone])

    def posterior(self, logs: Floats, least: float = 1e-6) -> tuple[float, Posterior]:
        model, alone = self.tables(logs)
        found = Lattice(*self._pair, model, self.envelope).posterior(least)
        return found.log_odds + float(alone @ self._letters), found

    def expected(self, logs: Floats) -> tuple[float, Floats]:
        loglik, found = self.posterior(logs, 1)
        return loglik, np.concatenate([found.moved.ravel(), found.paired.ravel(), self._letters])

    def loglik(self, logs: Floats) -> float:
        model, alone = self.tables(logs)
        return Lattice(*self._pair, model, self.envelope).log_odds() + float(alone @ self._letters)

    def climb(self, logs: Floats) -> tuple[float, Floats, Posterior]:
        _, posterior = self.posterior(logs, 1)
        for _ in range(5):
            self.limits[0] = logs
            self.envelope = posterior.envelope.widened(_MARGIN, *map(len, self._pair))
            logs = expectation_maximisation(self.limits, self.terms, self.expected, self.loglik)
            inside, self.envelope = self.loglik(logs), None
            loglik, posterior = self.posterior(logs)
            if loglik < inside + 1e-4:
                break
        return loglik, logs, posterior


def _reported(names: list[str], own: list[float]) -> dict[str, float | str]:
    """TKF's values as rates, for each unit of time and each link or fragment."""
    values = dict(zip(names, own, strict=True))
    time = values.pop("time")
    if "deletions" in values:
        rate = values.pop("deletions") / time
        values = {"insertion_rate": rate * values.pop("growth"), "deletion_rate": rate, **values}
    if "fragment" in values:
        values["fragment_length"] = 1 / (1 - values.pop("fragment"))
    return {"time": time, **values}


def estimate(method: str, model: SubstitutionModel, query: Bytes, target: Bytes) -> Estimate:
    """The maximum of the likelihood, summed over all alignments, for two sequences of codes."""
    problem = _Problem(method, model, query, target)
    usual, long_gaps = problem.limits[0].copy(), problem.limits[0].copy()
    for at, name in enumerate(problem.names):
        long_gaps[at] = bounded(_LONG_GAPS.get(name, _VALUES[name][0]), *_VALUES[name][1:])[0]
    starts = [(problem.loglik(logs), logs) for logs in (usual, long_gaps)]
    least = max(loglik for loglik, _ in starts) - _PROMISING
    climbs = [problem.climb(logs) for loglik, logs in starts if loglik > least]
    loglik, logs, posterior = max(climbs, key=lambda found: round(found[0], 3))
    own, fitted = problem.values(logs)
    values = _reported(problem.names, own) | {"model": str(fitted)}
    found = problem.tables(logs)[0]
    unrelated = Lattice(query, target, found._replace(odds=np.ones_like(found.odds))).log_odds()
    evidence = posterior.log_odds - unrelated
    time = math.inf if own[-1] > 0.9 * _LONGEST or evidence < 1 else own[-1]
    # The estimate only creeps towards 0, so say 0 if no letter is expected to have changed.
    known = posterior.paired[: len(model.alphabet), : len(model.alphabet)]
    if known.sum() - np.trace(known) < 1e-3 and np.trace(known) > 0.5:
        time = 0
    parameters = len(own) + parameter_count(model)
    return Estimate(found, posterior, loglik, parameters, time, evidence, values)
