"""The search for the binary tree of greatest likelihood: starts, climbs, and perturbations."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.distances.clustering import neighbour_joining
from bioseq_cli.core.likelihood.engine import LikelihoodEngine, memory_needed
from bioseq_cli.core.likelihood.fitting import fit
from bioseq_cli.core.parsimony.search import Climber
from bioseq_cli.core.runtime.arrays import Bytes, Integers, Random
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.alphabet import UNKNOWN
from bioseq_cli.core.substitution.models import SubstitutionModel
from bioseq_cli.core.substitution.site_patterns import SitePatterns
from bioseq_cli.core.trees.topology import UnrootedTopology, topology_of

# A subtree moves up to _RADIUS branches, until it has lost _CUTOFF; see `kernels.regrafting`.
_RADIUS, _CUTOFF, _MARGIN, _TOLERANCE = 12, 30.0, 7.0, 0.01
_REGIONS = 10, 30


class Effort(NamedTuple):
    """The best `chains` of the starts are perturbed, until no node has gained in `turns` tries."""

    starts: int
    chains: int
    turns: int


ONE_CLIMB = Effort(1, 0, 0)
FOR_A_REPLICATE = Effort(3, 1, 1)


def full_effort(taxa: int) -> Effort:
    return Effort(min(6 + taxa // 5, 40), 3, 3)


class Candidate(NamedTuple):
    loglik: float
    wiring: UnrootedTopology
    model: SubstitutionModel


def _parsimony_start(patterns: SitePatterns, random: Random) -> UnrootedTopology:
    climber = Climber(patterns)
    back = climber.start(random)
    length = 2 * (climber.kernel.score() + 1) / (patterns.sites * len(back))
    return UnrootedTopology(climber.ring, back, np.full(len(back), length))


def _bionj_start(patterns: SitePatterns) -> UnrootedTopology:
    from bioseq_cli.core.distances.all_pairs import matrix_of
    from bioseq_cli.core.distances.estimators import Estimator
    from bioseq_cli.core.distances.measures import AlignedRows

    codes = np.where(patterns.codes < len(patterns.alphabet), patterns.codes, np.uint8(UNKNOWN))
    codes = np.repeat(codes, patterns.weights.astype(int), axis=1)
    matrix = matrix_of(
        Job(), AlignedRows(patterns.names, codes, Estimator("jc69", patterns.alphabet))
    )
    defined = np.isfinite(matrix.triangle)
    matrix.triangle[~defined] = matrix.triangle.max(where=defined, initial=0.1)
    wiring = topology_of(neighbour_joining(Job(), matrix, weighted=True), patterns.names)[0]
    return wiring._replace(lengths=np.clip(wiring.lengths, 1e-4, 2))


def _settle(engine: LikelihoodEngine, waiting: Bytes) -> float:
    """Move subtrees at the nodes that are waiting, and then near each move."""
    while True:
        found = engine.kernel.round(waiting, _RADIUS, _CUTOFF, _MARGIN, _TOLERANCE)
        if not waiting.any():
            return engine.whole(found)


def _climb(engine: LikelihoodEngine, best: float, refit: bool) -> float:
    """Until a round over the whole tree gains next to nothing."""
    while True:
        before = engine.kernel.state()[0]
        _settle(engine, np.ones(len(engine.patterns.names) - 2, np.uint8))
        if (engine.kernel.state()[0] == before).all():
            return engine.loglik()
        last, best = best, fit(engine, 1) if refit else engine.fit_lengths(0.1, 3)
        if best < last + 1:
            return best


def _around(back: Integers, tips: int, node: int, size: int) -> Integers:
    """The inner nodes that are fewest branches from this one."""
    found = [node]
    for own in found:
        for end in back[tips + 3 * own : tips + 3 * own + 3].tolist():
            if end >= tips and (end - tips) // 3 not in found and len(found) < size:
                found.append((end - tips) // 3)
    return np.array(found)


def _shake(engine: LikelihoodEngine, region: Integers, ends: Integers, random: Random) -> None:
    """Swap subtrees across its shorter branches, or more often climb on a sample of the sites."""
    kernel, patterns, ring = engine.kernel, engine.patterns, engine.ring
    if random.random() < 1 / 3:
        for own in random.permutation(ends):
            back, lengths = kernel.state()
            own = own[back[own] >= len(patterns.names)]
            end = own[(lengths[own] * random.random(len(own))).argmin()]
            kernel.swap(ring[end], ring[back[end] if random.random() < 0.5 else ring[back[end]]])
        kernel.optimise_each(ends.ravel(), 0.1)
        return
    drawn = 1 + int(patterns.sites * random.uniform(0.15, 0.5))
    weights = random.multinomial(drawn, patterns.weights / patterns.weights.sum())
    engine.weigh(weights.astype(float) * (patterns.sites / drawn))
    waiting = np.bincount(region, minlength=len(patterns.names) - 2).astype(np.uint8)
    kernel.round(waiting, 3, _CUTOFF / 3, _MARGIN, 0.2)
    engine.weigh(patterns.weights)


def _perturb(
    engine: LikelihoodEngine, random: Random, turns: int, seen: Callable[[float], None]
) -> None:
    """Shake one region after another, and climb back. A region is small, so a try is cheap."""
    kernel, tips = engine.kernel, len(engine.patterns.names)
    best, kept, tried = engine.loglik(), kernel.state(), np.zeros(tips - 2)
    while tried.min() < turns:
        centre, size = int((tried + random.random(tips - 2)).argmin()), random.integers(*_REGIONS)
        region = _around(kept[0], tips, centre, int(size))
        ends = tips + 3 * region[:, None] + np.arange(3)
        tried[region] += 1
        _shake(engine, region, ends, random)
        found = _settle(engine, np.bincount(region, minlength=tips - 2).astype(np.uint8))
        if found > best - 2:
            found = engine.whole(kernel.optimise_each(ends.ravel(), _TOLERANCE / 2))
        if found > best + 0.1:
            tried[_around(kept[0], tips, centre, 2 * int(size))] = 0
        if found > best:
            best, kept = found, kernel.state()
            seen(best)
        else:
            kernel.restore(*kept)


def search(
    job: Job, patterns: SitePatterns, model: SubstitutionModel, effort: Effort, seed: list[int]
) -> Candidate:
    """For four distinct sequences or more. The first climb fits the model that the others use."""
    each = memory_needed(patterns, model.categories, True)
    require_memory(min(job.threads, effort.starts) * each, "the likelihood search", "lower -j")
    record = -np.inf

    def seen(loglik: float) -> None:
        nonlocal record
        if loglik > record:
            record = loglik
            job.status(f"best log-likelihood {loglik:,.2f}")

    def done(engine: LikelihoodEngine, loglik: float) -> Candidate:
        seen(loglik)
        advance(1)
        return Candidate(loglik, engine.wiring, engine.model)

    def climbed(number: int) -> Candidate:
        random = np.random.default_rng([*seed, number])
        wiring = _bionj_start(patterns) if number == 1 else _parsimony_start(patterns, random)
        engine = LikelihoodEngine(patterns, wiring, found[0].model if number else model, rough=True)
        start = engine.fit_lengths(1, 3) if number else fit(engine, 10)
        seen(start)
        best = _climb(engine, start, refit=not number)
        return done(engine, best if number else fit(engine, 0.1 if effort.chains else 0.02))

    def perturbed(number: int) -> Candidate:
        engine = LikelihoodEngine(patterns, found[number].wiring, found[number].model, rough=True)
        fit(engine, 0.1)
        _perturb(engine, np.random.default_rng([*seed, effort.starts + number]), effort.turns, seen)
        _climb(engine, fit(engine, 0.1), refit=True)
        advance(len(patterns.names) ** 0.5)
        return done(engine, fit(engine, 0.005))

    total = effort.starts + effort.chains * (1 + len(patterns.names) ** 0.5)
    with job.progress("searching", total) as advance:
        found = [climbed(0)]
        found += list(job.map(climbed, range(1, effort.starts)))
        found.sort(key=lambda candidate: -candidate.loglik)
        # Starts that have reached one peak would only repeat each other, so they go last.
        repeats = np.diff([candidate.loglik for candidate in found], prepend=np.inf) > -0.05
        found = [found[at] for at in np.argsort(repeats, kind="stable").tolist()]
        found += list(job.map(perturbed, range(effort.chains)))
    return max(found, key=lambda candidate: candidate.loglik)
