"""A phylogenetic HMM (phylo-HMM): each state emits columns from one tree, at its own rate.

State 0 is the conserved one. With two states this is phastCons's model (Siepel and others 2005):
`rho` is the conserved state's rate, where the neutral one has 1, and `mu` and `nu` are the
transition probabilities out of it and into it. With K categories of gamma rates it is that of
Felsenstein and Churchill 1996: `alpha` is the gamma shape, and `autocorrelation` the probability of
keeping a category without a new draw. In both, `scale` multiplies every branch length.

Emissions come from the likelihood engine, once for each site pattern and state. Forward-backward
and Viterbi come from the HMM engine, and take O(columns K^2) time.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.conservation.anchored import AnchoredAlignment
from bioseq_cli.core.conservation.neutral import NeutralModel
from bioseq_cli.core.hmm.engine import HmmEngine
from bioseq_cli.core.hmm.tracks import SymbolTrack
from bioseq_cli.core.likelihood.engine import site_logliks
from bioseq_cli.core.likelihood.given_tree import unrooted_topology
from bioseq_cli.core.runtime.arrays import Flags, Floats, Integers, log, run_starts
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.stats.optimisers import expectation_maximisation, from_log_scale, to_log_scale
from bioseq_cli.core.substitution.gamma import discrete_rates
from bioseq_cli.core.substitution.site_patterns import SitePatterns

# The starting value, the lower bound and the upper bound of each parameter, chosen ad hoc.
_RANGES = {
    "rho": (0.3, 1e-3, 0.999),
    "mu": (0.02, 1e-6, 0.5),
    "nu": (0.005, 1e-7, 0.5),
    "autocorrelation": (0.9, 1e-3, 1 - 1e-6),
    "alpha": (2.0, 0.02, 1000.0),
    "scale": (1.0, 0.01, 100.0),
}
# A second start, with a few short and slow elements, also chosen ad hoc.
_RARE_ELEMENTS = {"rho": 0.1, "mu": 0.02, "nu": 1e-4, "autocorrelation": 0.99, "alpha": 1.0}
# A parameter has ended on a bound if it is this near, on the logarithmic scale of the fit.
_NEAR_A_BOUND = 0.05
# The HMM engine is slow below this, and a probability so small counts for nothing.
_MIN_LOG_EMISSION = -200
Parameters = Mapping[str, float]


class Decoded(NamedTuple):
    """The log-likelihood, each column's posterior of the conserved state, and the elements.

    The elements are the half-open runs of columns that the Viterbi path spends in the conserved
    state. `log_odds` compares each run's emissions in that state and in the others, in bits.
    """

    loglik: float
    posteriors: Floats
    starts: Integers
    stops: Integers
    log_odds: Floats


class _LogTables(NamedTuple):
    """Natural logarithms of the probabilities, as the HMM engine takes them.

    `transitions` [from, to] has a last row for the start and a last column for the end. `emissions`
    are [symbol, state].
    """

    transitions: Floats
    emissions: Floats


class PhyloHMM:
    """One alignment and its neutral model, to be scored under any parameters of the HMM.

    `columns` gives the site pattern of each column, and `rate_categories` is None for phastCons's
    two states.
    """

    def __init__(
        self,
        job: Job,
        anchored: AnchoredAlignment,
        patterns: SitePatterns,
        columns: Integers,
        neutral: NeutralModel,
        rate_categories: int | None,
    ) -> None:
        self._job, self._categories = job, rate_categories
        topology = unrooted_topology(neutral.tree, patterns)

        @lru_cache(2 * (rate_categories or 2) + 2)
        def pattern_logliks(rate: float) -> Floats:
            return site_logliks(patterns, topology, neutral.model, np.array([rate]))[:, 0]

        self._pattern_logliks = pattern_logliks
        if not np.isfinite(pattern_logliks(1.0)).all():
            raise DataError("rows that differ have no length between them in the tree")
        # A column with too little data is a symbol of its own, which cannot be conserved.
        distinct, symbols = _renumbered(2 * columns + ~anchored.informative())
        self._patterns, self._uninformative = distinct >> 1, (distinct & 1).astype(bool)
        breaks = anchored.separators if rate_categories else anchored.separators[:0]
        cuts = np.concatenate([[0], breaks, [len(columns)]]).astype(np.int64)
        self._track = SymbolTrack(cuts, symbols.astype(np.int32), lambda at: f"column {at + 1}")

    @property
    def parameter_names(self) -> list[str]:
        """The parameters of this kind of phylo-HMM, without the tree's scale."""
        return ["alpha", "autocorrelation"] if self._categories else ["rho", "mu", "nu"]

    def _tables(self, values: Parameters) -> _LogTables:
        """Return the HMM's transition and emission probabilities under these parameters."""
        if states := self._categories:
            rates, stay = discrete_rates(values["alpha"], states), values["autocorrelation"]
            start = np.full(states, 1 / states)
            transitions = stay * np.eye(states) + (1 - stay) * start
        else:
            mu, nu = values["mu"], values["nu"]
            rates, start = np.array([values["rho"], 1]), np.array([nu, mu]) / (mu + nu)
            transitions = np.array([[1 - mu, mu], [nu, 1 - nu]])
        bordered = np.column_stack([np.vstack([transitions, start]), np.ones(len(start) + 1)])
        scaled = (rates * values.get("scale", 1)).tolist()
        emissions = np.column_stack(list(self._job.map(self._pattern_logliks, scaled)))
        return _LogTables(log(bordered), np.maximum(emissions[self._patterns], -1e6))

    def _engine(self, tables: _LogTables) -> tuple[HmmEngine, float]:
        """Return an engine with rescaled emissions, and what to add to its log-likelihoods."""
        peaks = tables.emissions[:, 1:].max(axis=1)
        peaks = np.where(self._uninformative, peaks, np.maximum(peaks, tables.emissions[:, 0]))
        relative = np.maximum(tables.emissions - peaks[:, None], _MIN_LOG_EMISSION)
        relative[self._uninformative, 0] = -np.inf
        offset = float(peaks[self._track.held].sum())
        return HmmEngine(self._job, tables.transitions, relative), offset

    def _loglik(self, tables: _LogTables) -> float:
        engine, offset = self._engine(tables)
        return float(engine.logliks(self._track).sum()) + offset

    def _expected_counts(self, values: Parameters) -> tuple[float, Floats]:
        """Do an E step: return the log-likelihood, and the expected uses of each table entry."""
        engine, offset = self._engine(self._tables(values))
        loglik, counts = engine.expected_counts(self._track)
        self._job.status(f"log-likelihood {loglik + offset:,.2f}")
        return loglik + offset, np.append(*counts)

    def fitted(
        self, fixed: Parameters, free: list[str], rare_elements: bool = False
    ) -> dict[str, float]:
        """Estimate one or more `free` parameters by EM, and return them with the `fixed` ones.

        With `rare_elements`, EM starts from a nearly neutral alignment.
        """
        starts = {name: start for name, (start, _, _) in _RANGES.items()}
        starts |= _RARE_ELEMENTS if rare_elements else {}

        def at(logs: Floats) -> dict[str, float]:
            each = zip(free, logs.tolist(), strict=True)
            return {**fixed, **{name: from_log_scale(x, _RANGES[name][2]) for name, x in each}}

        with self._job.progress("estimating", None):
            best = expectation_maximisation(
                np.array([to_log_scale(starts[name], *_RANGES[name][1:]) for name in free]).T,
                lambda logs: np.append(*self._tables(at(logs))),
                lambda logs: self._expected_counts(at(logs)),
                lambda logs: self._loglik(self._tables(at(logs))),
            )
        return at(best)

    def one_state(self, scaled: bool) -> tuple[float, float]:
        """Return the log-likelihood if every column is neutral, and the scale of the tree for it.

        That scale is the best one if `scaled`, and otherwise 1.
        """
        weights = np.bincount(self._patterns[self._track.held]).astype(float)

        def sites_at(logs: Floats) -> Floats:
            return self._pattern_logliks(math.exp(logs[0]))[: len(weights)]

        def loglik_at(logs: Floats) -> float:
            return float(sites_at(logs) @ weights)

        best = np.zeros(1)
        if scaled:
            limits = to_log_scale(*_RANGES["scale"])[:, None]
            best = expectation_maximisation(
                limits, sites_at, lambda logs: (loglik_at(logs), weights), loglik_at
            )
        return loglik_at(best), math.exp(best[0])

    def comparable_loglik(self, values: Parameters, autocorrelated: bool = True) -> float:
        """Return the log-likelihood, given that columns with too little data are not conserved.

        Those columns then cost nothing, as in `one_state`. Unless `autocorrelated`, each column
        draws its state afresh from the stationary distribution.
        """
        transitions, emissions = self._tables(values)
        if not autocorrelated:
            transitions = np.tile(transitions[-1], (len(transitions), 1))
        loglik = self._loglik(_LogTables(transitions, emissions))
        if self._uninformative.any():  # With emissions of 1, only the condition is left.
            loglik -= self._loglik(_LogTables(transitions, 0 * emissions))
        return loglik

    def decoded(self, values: Parameters) -> Decoded:
        """Run forward-backward and Viterbi under these parameters."""
        tables, track = self._tables(values), self._track
        engine, offset = self._engine(tables)
        posteriors = np.concatenate(
            engine.posterior_summaries(track, lambda _, block: block[:, 0].copy())
        )
        conserved: Flags = engine.viterbi_path(track)[1] == 0
        starts = run_starts(conserved)
        # Against the other states, equally likely.
        others = np.logaddexp.reduce(tables.emissions[:, 1:], axis=1) - np.log(engine.states - 1)
        odds = np.add.reduceat((tables.emissions[:, 0] - others)[track.held], starts) / np.log(2)
        kept, stops = conserved[starts], np.append(starts[1:], len(conserved))
        loglik = float(engine.logliks(track).sum()) + offset
        return Decoded(loglik, posteriors, starts[kept], stops[kept], odds[kept])


def on_bounds(values: Parameters, free: list[str]) -> dict[str, float]:
    """Return, by name, the bound of each `free` parameter that has ended on one."""
    found = {}
    for name in free:
        own, *limits = to_log_scale(values[name], *_RANGES[name][1:])
        for limit, value in zip(limits, _RANGES[name][1:], strict=True):
            if abs(own - limit) < _NEAR_A_BOUND:
                found[name] = value
    return found


def _renumbered(numbers: Integers) -> tuple[Integers, Integers]:
    """Return the distinct numbers, and each number's index among them, without sorting."""
    seen = np.bincount(numbers) > 0
    return np.flatnonzero(seen), (np.cumsum(seen) - 1)[numbers]
