"""The search for the maximum-likelihood tree: SPR hill climbing with NNI perturbation.

Several starting trees, from parsimony and BIONJ, are each improved by rounds of lazy SPR moves. The
best few are then perturbed one small region at a time, by random NNIs or by resampled sites, and
climb again. A round tries each subtree on the branches within `SPR_RADIUS`.

How the numbers were chosen: every setting in this module, the tolerances in the calls included, was
set ad hoc with the eight alignments of benchmarks/likelihood.py and likelihood_slow.py in view. No
script sweeps them, and no alignment was held out. After a change, run those two: they compare the
log-likelihood and the time with IQ-TREE's. Gains and tolerances are in units of log-likelihood.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.distances.clustering import neighbour_joining
from bioseq_cli.core.likelihood.engine import LikelihoodEngine, memory_needed
from bioseq_cli.core.likelihood.fitting import fit
from bioseq_cli.core.parsimony.search import ParsimonySearch
from bioseq_cli.core.runtime.arrays import Bytes, Integers, Random
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.alphabet import UNKNOWN
from bioseq_cli.core.substitution.models import SubstitutionModel
from bioseq_cli.core.substitution.site_patterns import SitePatterns
from bioseq_cli.core.trees.topology import UnrootedTopology, topology_of

# The SPR radius: the most branches that a subtree moves at once. A larger one escapes more local
# optima, in slower rounds; kernels/spr.pyx has room for 23. It and all below were chosen ad hoc,
# with the alignments of benchmarks/likelihood.py in view.
SPR_RADIUS = 12
# A subtree goes no further along a path once it has lost this much. Less is quicker, but misses
# good places behind bad ones.
_SPR_CUTOFF = 30.0
# A subtree's best place has its branch lengths fitted if, before that, it has lost less than this.
# More finds the moves that gain only after fitting, at the price of more fits.
_SPR_MARGIN = 7.0
# Branch lengths are fitted to within this, and a move must gain twice as much.
_TOLERANCE = 0.01
# A perturbed region has from 10 to 29 inner nodes. A larger one gets further, and costs more.
_REGION_SIZES = 10, 30


class TreeSearchSettings(NamedTuple):
    """How thorough a search is. Its time grows about in proportion to each number.

    It climbs from `starts` trees, and perturbs the best `perturbed_trees` of the results until
    every node has been in `patience` perturbations with no gain nearby.
    """

    starts: int
    perturbed_trees: int
    patience: int


# For --fast, and for the tree on which models are compared.
FAST_SEARCH = TreeSearchSettings(starts=1, perturbed_trees=0, patience=0)
# For a bootstrap replicate. benchmarks/likelihood_slow.py compares its supports with IQ-TREE's.
REPLICATE_SEARCH = TreeSearchSettings(starts=3, perturbed_trees=1, patience=1)


def full_search(taxa: int) -> TreeSearchSettings:
    """Return the default settings. More taxa have more local optima, and so get more starts."""
    return TreeSearchSettings(starts=min(6 + taxa // 5, 40), perturbed_trees=3, patience=3)


class Candidate(NamedTuple):
    """A local optimum: a tree, the model that was fitted with it, and their log-likelihood."""

    loglik: float
    topology: UnrootedTopology
    model: SubstitutionModel


def _parsimony_start(patterns: SitePatterns, random: Random) -> UnrootedTopology:
    """Return a tree by random stepwise addition and parsimony SPR, with equal branch lengths."""
    searcher = ParsimonySearch(patterns)
    opposite = searcher.random_start(random)
    length = 2 * (searcher.kernel.score() + 1) / (patterns.sites * len(opposite))
    return UnrootedTopology(searcher.next, opposite, np.full(len(opposite), length))


def _bionj_start(patterns: SitePatterns) -> UnrootedTopology:
    """Return the BIONJ tree of JC69 distances, with undefined ones set to the largest."""
    from bioseq_cli.core.distances.all_pairs import matrix_of
    from bioseq_cli.core.distances.estimators import Estimator
    from bioseq_cli.core.distances.measures import AlignedRows

    codes = np.where(patterns.codes < len(patterns.alphabet), patterns.codes, np.uint8(UNKNOWN))
    codes = np.repeat(codes, patterns.weights.astype(int), axis=1)
    rows = AlignedRows(patterns.names, codes, Estimator("jc69", patterns.alphabet))
    matrix = matrix_of(Job(), rows)
    defined = np.isfinite(matrix.triangle)
    matrix.triangle[~defined] = matrix.triangle.max(where=defined, initial=0.1)
    topology = topology_of(neighbour_joining(Job(), matrix, weighted=True), patterns.names)[0]
    return topology._replace(lengths=np.clip(topology.lengths, 1e-4, 2))


def _spr_rounds(engine: LikelihoodEngine, pending: Bytes) -> float:
    """Try SPR moves at the `pending` inner nodes, then near each move made; return the loglik."""
    while True:
        found = engine.kernel.spr_round(pending, SPR_RADIUS, _SPR_CUTOFF, _SPR_MARGIN, _TOLERANCE)
        if not pending.any():
            return engine.true_loglik(found)


def _hill_climb(engine: LikelihoodEngine, best: float, refit: bool) -> float:
    """Repeat SPR rounds over the whole tree until they gain less than 1; return the loglik.

    `best` is the log-likelihood so far. Between rounds the branch lengths are fitted, and with
    `refit` the model too.
    """
    while True:
        before = engine.kernel.snapshot()[0]
        _spr_rounds(engine, np.ones(len(engine.patterns.names) - 2, np.uint8))
        if (engine.kernel.snapshot()[0] == before).all():
            return engine.loglik()
        last, best = best, fit(engine, 1) if refit else engine.optimise_lengths(0.1, 3)
        if best < last + 1:
            return best


def _nearest_nodes(opposite: Integers, tips: int, node: int, size: int) -> Integers:
    """Return the `size` inner nodes that are fewest branches from this one, itself first."""
    found = [node]
    for own in found:
        for edge in opposite[tips + 3 * own : tips + 3 * own + 3].tolist():
            if edge >= tips and (edge - tips) // 3 not in found and len(found) < size:
                found.append((edge - tips) // 3)
    return np.array(found)


def _perturb_region(
    engine: LikelihoodEngine, region: Integers, edges: Integers, random: Random
) -> None:
    """Push a region of inner nodes, whose half-edges are `edges` [node, 3], off its optimum.

    One time in three this is NNI perturbation: a random NNI at each node, mostly across its shorter
    branches. Otherwise it is one SPR round of radius 3 on a sample of 15 to 50% of the sites, much
    as in the parsimony ratchet.
    """
    kernel, patterns, next_edge = engine.kernel, engine.patterns, engine.next
    if random.random() < 1 / 3:
        for own in random.permutation(edges):
            opposite, lengths = kernel.snapshot()
            own = own[opposite[own] >= len(patterns.names)]
            edge = own[(lengths[own] * random.random(len(own))).argmin()]
            far = next_edge[opposite[edge]]
            kernel.nni(next_edge[edge], far if random.random() < 0.5 else next_edge[far])
        kernel.optimise_branches(edges.ravel(), 0.1)
        return
    drawn = 1 + int(patterns.sites * random.uniform(0.15, 0.5))
    weights = random.multinomial(drawn, patterns.weights / patterns.weights.sum())
    engine.set_weights(weights.astype(float) * (patterns.sites / drawn))
    pending = np.bincount(region, minlength=len(patterns.names) - 2).astype(np.uint8)
    kernel.spr_round(pending, 3, _SPR_CUTOFF / 3, _SPR_MARGIN, 0.2)
    engine.set_weights(patterns.weights)


def _perturb(
    engine: LikelihoodEngine, random: Random, patience: int, report_loglik: Callable[[float], None]
) -> None:
    """Perturb the least tried region and climb back, again and again, keeping what gains.

    A region is small, so a try is cheap. A gain of over 0.1 earns the nodes around it new tries.
    """
    kernel, tips = engine.kernel, len(engine.patterns.names)
    best, kept, tried = engine.loglik(), kernel.snapshot(), np.zeros(tips - 2)
    while tried.min() < patience:
        centre = int((tried + random.random(tips - 2)).argmin())
        size = int(random.integers(*_REGION_SIZES))
        region = _nearest_nodes(kept[0], tips, centre, size)
        edges = tips + 3 * region[:, None] + np.arange(3)
        tried[region] += 1
        _perturb_region(engine, region, edges, random)
        found = _spr_rounds(engine, np.bincount(region, minlength=tips - 2).astype(np.uint8))
        if found > best - 2:  # Near enough that better lengths may make it a gain.
            found = engine.optimise_branches(edges.ravel(), _TOLERANCE / 2)
        if found > best + 0.1:
            tried[_nearest_nodes(kept[0], tips, centre, 2 * size)] = 0
        if found > best:
            best, kept = found, kernel.snapshot()
            report_loglik(best)
        else:
            kernel.restore(*kept)


def search(
    job: Job,
    patterns: SitePatterns,
    model: SubstitutionModel,
    settings: TreeSearchSettings,
    seed: list[int],
) -> Candidate:
    """Return the best tree that the search finds for four distinct sequences or more.

    It works in single precision where it may. The first climb fits the model that the others use.
    Starts, and then perturbations, run in parallel, each with random draws of its own.
    """
    each = memory_needed(patterns, model, single_precision=True)
    require_memory(min(job.threads, settings.starts) * each, "the likelihood search", "lower -j")
    record = -np.inf

    def report_loglik(loglik: float) -> None:
        nonlocal record
        if loglik > record:
            record = loglik
            job.status(f"best log-likelihood {loglik:,.2f}")

    def done(engine: LikelihoodEngine, loglik: float) -> Candidate:
        report_loglik(loglik)
        advance(1)
        return Candidate(loglik, engine.topology, engine.model)

    def from_start(number: int) -> Candidate:
        """Climb from one start. Number 1 is BIONJ, the rest parsimony; 0 also fits the model."""
        random = np.random.default_rng([*seed, number])
        topology = _bionj_start(patterns) if number == 1 else _parsimony_start(patterns, random)
        start_model = found[0].model if number else model
        engine = LikelihoodEngine(patterns, topology, start_model, single_precision=True)
        start = engine.optimise_lengths(1, 3) if number else fit(engine, 10)
        report_loglik(start)
        best = _hill_climb(engine, start, refit=not number)
        tolerance = 0.1 if settings.perturbed_trees else 0.02
        return done(engine, best if number else fit(engine, tolerance))

    def perturbed(number: int) -> Candidate:
        start, random = found[number], np.random.default_rng([*seed, settings.starts + number])
        engine = LikelihoodEngine(patterns, start.topology, start.model, single_precision=True)
        fit(engine, 0.1)
        _perturb(engine, random, settings.patience, report_loglik)
        _hill_climb(engine, fit(engine, 0.1), refit=True)
        advance(len(patterns.names) ** 0.5)
        return done(engine, fit(engine, 0.005))

    total = settings.starts + settings.perturbed_trees * (1 + len(patterns.names) ** 0.5)
    with job.progress("searching", total) as advance:
        found = [from_start(0)]
        found += list(job.map(from_start, range(1, settings.starts)))
        found.sort(key=lambda candidate: -candidate.loglik)
        # Starts that have reached one optimum would only repeat each other, so they go last.
        repeats = np.diff([candidate.loglik for candidate in found], prepend=np.inf) > -0.05
        found = [found[at] for at in np.argsort(repeats, kind="stable").tolist()]
        found += list(job.map(perturbed, range(settings.perturbed_trees)))
    return max(found, key=lambda candidate: candidate.loglik)
