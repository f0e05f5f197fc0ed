"""A phylogenetic HMM: each state emits columns from one tree, scaled in its own way.

State 0 is the conserved one. With two states this is phastCons's model (Siepel and others 2005),
and with classes of gamma rates that of Felsenstein and Churchill 1996.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.conservation.anchored import Anchored
from bioseq_cli.core.hmm.engine import HmmEngine
from bioseq_cli.core.hmm.tracks import SymbolTrack
from bioseq_cli.core.likelihood.engine import site_logliks
from bioseq_cli.core.likelihood.given_tree import wiring_of
from bioseq_cli.core.runtime.arrays import Flags, Floats, Integers, log, run_starts
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.stats.optimisers import bounded, expectation_maximisation, unbounded
from bioseq_cli.core.substitution.gamma import discrete_rates
from bioseq_cli.core.substitution.models import SubstitutionModel
from bioseq_cli.core.substitution.site_patterns import SitePatterns
from bioseq_cli.core.trees.tree import Tree

# Where each value starts, and its limits.
_VALUES = {
    "rho": (0.3, 1e-3, 0.999),
    "mu": (0.02, 1e-6, 0.5),
    "nu": (0.005, 1e-7, 0.5),
    "autocorrelation": (0.9, 1e-3, 1 - 1e-6),
    "alpha": (2.0, 0.02, 1000.0),
    "scale": (1.0, 0.01, 100.0),
}
# A second start, with a few short and slow elements.
_RARE_ELEMENTS = {"rho": 0.1, "mu": 0.02, "nu": 1e-4, "autocorrelation": 0.99, "alpha": 1.0}
# A value has ended on a bound if it is this near, on the logarithmic scale of the fit.
_NEAR_A_BOUND = 0.05
# The HMM engine is slow below this, and a chance so small counts for nothing.
_LEAST_LOG = -200
Values = Mapping[str, float]


class Elements(NamedTuple):
    """Runs of columns on the best path in the conserved state; `log_odds` are in bits."""

    starts: Integers
    stops: Integers
    log_odds: Floats


class Decoded(NamedTuple):
    loglik: float
    posteriors: Floats
    elements: Elements


class _Tables(NamedTuple):
    moves: Floats
    emissions: Floats


class PhyloHMM:
    """`classes` is None for the two states. `columns` give the pattern of each column."""

    def __init__(
        self,
        job: Job,
        anchored: Anchored,
        patterns: SitePatterns,
        columns: Integers,
        neutral: tuple[Tree, SubstitutionModel],
        classes: int | None,
    ) -> None:
        self._job, self._classes = job, classes
        wiring = wiring_of(neutral[0], patterns)

        @lru_cache(2 * (classes or 2) + 2)
        def at_rate(rate: float) -> Floats:
            return site_logliks(patterns, wiring, neutral[1], np.array([rate]))[:, 0]

        self._at_rate = at_rate
        if not np.isfinite(at_rate(1.0)).all():
            raise DataError("rows that differ have no length between them in the tree")
        # A column with too little data is a symbol of its own, which cannot be conserved.
        kinds, symbols = _renumbered(2 * columns + ~anchored.informative())
        self._patterns, self._barred = kinds >> 1, (kinds & 1).astype(bool)
        breaks = anchored.barriers if classes else anchored.barriers[:0]
        cuts = np.concatenate([[0], breaks, [len(columns)]]).astype(np.int64)
        self._track = SymbolTrack(cuts, symbols.astype(np.int32), lambda at: f"column {at + 1}")

    @property
    def value_names(self) -> list[str]:
        return ["alpha", "autocorrelation"] if self._classes else ["rho", "mu", "nu"]

    def _tables(self, values: Values) -> _Tables:
        """Logarithms: the moves with the start and the end, and emissions [symbol, state]."""
        if states := self._classes:
            rates, stay = discrete_rates(values["alpha"], states), values["autocorrelation"]
            start = np.full(states, 1 / states)
            moves = stay * np.eye(states) + (1 - stay) * start
        else:
            mu, nu = values["mu"], values["nu"]
            rates, start = np.array([values["rho"], 1]), np.array([nu, mu]) / (mu + nu)
            moves = np.array([[1 - mu, mu], [nu, 1 - nu]])
        whole = np.column_stack([np.vstack([moves, start]), np.ones(len(start) + 1)])
        scaled = (rates * values.get("scale", 1)).tolist()
        emissions = np.column_stack(list(self._job.map(self._at_rate, scaled)))[self._patterns]
        return _Tables(log(whole), np.maximum(emissions, -1e6))

    def _engine(self, tables: _Tables) -> tuple[HmmEngine, float]:
        """Also what to add to its log-likelihoods."""
        peaks = tables.emissions[:, 1:].max(axis=1)
        peaks = np.where(self._barred, peaks, np.maximum(peaks, tables.emissions[:, 0]))
        relative = np.maximum(tables.emissions - peaks[:, None], _LEAST_LOG)
        relative[self._barred, 0] = -np.inf
        return HmmEngine(self._job, tables.moves, relative), float(peaks[self._track.held].sum())

    def _loglik(self, values: Values) -> float:
        engine, offset = self._engine(self._tables(values))
        return float(engine.logliks(self._track).sum()) + offset

    def _expected(self, values: Values) -> tuple[float, Floats]:
        engine, offset = self._engine(self._tables(values))
        loglik, counts = engine.expected(self._track)
        self._job.status(f"log-likelihood {loglik + offset:,.2f}")
        return loglik + offset, np.append(*counts)

    def fitted(
        self, fixed: Values, free: list[str], rare_elements: bool = False
    ) -> dict[str, float]:
        """The `free` values by maximum likelihood, together with the others.

        With `rare_elements`, the climb starts from a nearly neutral alignment.
        """
        starts = {name: own[0] for name, own in _VALUES.items()}
        starts |= _RARE_ELEMENTS if rare_elements else {}

        def at(logs: Floats) -> dict[str, float]:
            each = zip(free, logs.tolist(), strict=True)
            return {**fixed, **{name: unbounded(x, _VALUES[name][2]) for name, x in each}}

        if not free:
            return dict(fixed)
        with self._job.progress("estimating", None):
            best = expectation_maximisation(
                np.array([bounded(starts[name], *_VALUES[name][1:]) for name in free]).T,
                lambda logs: np.append(*self._tables(at(logs))),
                lambda logs: self._expected(at(logs)),
                lambda logs: self._loglik(at(logs)),
            )
        return at(best)

    def one_state(self, scaled: bool) -> tuple[float, float]:
        """Return the log-likelihood if every column is neutral, and the scale of the tree for it.

        That scale is the best one if `scaled`, and otherwise 1.
        """
        weights = np.bincount(self._patterns[self._track.held]).astype(float)

        def sites_at(logs: Floats) -> Floats:
            return self._at_rate(math.exp(logs[0]))[: len(weights)]

        def loglik_at(logs: Floats) -> float:
            return float(sites_at(logs) @ weights)

        best = np.zeros(1)
        if scaled:
            limits = bounded(*_VALUES["scale"])[:, None]
            best = expectation_maximisation(
                limits, sites_at, lambda logs: (loglik_at(logs), weights), loglik_at
            )
        return loglik_at(best), math.exp(best[0])

    def comparable_loglik(self, values: Values, in_runs: bool = True) -> float:
        """Return the log-likelihood, given that columns with too little data are not conserved.

        Those columns then cost nothing, as in `one_state`. Unless `in_runs`, each column draws its
        state afresh, with the same long-run probabilities.
        """
        moves, emissions = self._tables(values)
        if not in_runs:
            moves = np.tile(moves[-1], (len(moves), 1))
        logliks = []
        for own in (emissions, 0 * emissions) if self._barred.any() else (emissions,):
            engine, offset = self._engine(_Tables(moves, own))
            logliks.append(float(engine.logliks(self._track).sum()) + offset)
        return logliks[0] - sum(logliks[1:])

    def decoded(self, values: Values) -> Decoded:
        tables, track = self._tables(values), self._track
        engine, offset = self._engine(tables)
        posteriors = np.concatenate(engine.summaries(track, lambda _, block: block[:, 0].copy()))
        conserved: Flags = engine.best_path(track)[1] == 0
        starts = run_starts(conserved)
        # Against the other states, equally likely.
        others = np.logaddexp.reduce(tables.emissions[:, 1:], axis=1) - np.log(engine.states - 1)
        odds = np.add.reduceat((tables.emissions[:, 0] - others)[track.held], starts) / np.log(2)
        kept, stops = conserved[starts], np.append(starts[1:], len(conserved))
        loglik = float(engine.logliks(track).sum()) + offset
        return Decoded(loglik, posteriors, Elements(starts[kept], stops[kept], odds[kept]))


def on_bounds(values: Values, free: list[str]) -> dict[str, float]:
    """Return the limit of each of the `free` values that has ended on one."""
    found = {}
    for name in free:
        own, *limits = bounded(values[name], *_VALUES[name][1:])
        for limit, value in zip(limits, _VALUES[name][1:], strict=True):
            if abs(own - limit) < _NEAR_A_BOUND:
                found[name] = value
    return found


def _renumbered(numbers: Integers) -> tuple[Integers, Integers]:
    """The distinct numbers, which are small, and each one's place among them."""
    seen = np.bincount(numbers) > 0
    return np.flatnonzero(seen), (np.cumsum(seen) - 1)[numbers]
