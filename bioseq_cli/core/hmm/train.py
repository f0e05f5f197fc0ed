"""Training an HMM: from several starts, from a given model, or from known paths."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.hmm.climb import Climb
from bioseq_cli.core.hmm.estimation import Data, Settings, Used, count, data_of
from bioseq_cli.core.hmm.model import HMM, moves_of, plain_hmm, require_feasible
from bioseq_cli.core.hmm.patterns import words_explain
from bioseq_cli.core.hmm.starts import starting_model
from bioseq_cli.core.hmm.sweep import PIECE, Margin
from bioseq_cli.core.runtime.arrays import States
from bioseq_cli.core.runtime.errors import counted
from bioseq_cli.core.runtime.job import Advance, Job, Shared
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.stats.fit_quality import FitQuality

STARTS, MOST_STATES = 8, 6
# Every start gets this many steps, and a quarter of the starts go on.
_SHORT_RUN = 15
# States that last fewer letters than the first may be a pattern; if so, they must last the second.
_SHORTEST_REGIME, REGIME = 30, 200


class Training(NamedTuple):
    """`histories` has the log-likelihoods of each start, of which number `chosen` gave the model.

    `compared` has the fit with each number of states, if that was chosen by BIC. `used` has the
    counts of `data` under the model.
    """

    model: HMM
    quality: FitQuality
    settings: Settings
    converged: bool
    histories: list[list[float]]
    data: Data
    used: Used
    chosen: int = 0
    compared: tuple[FitQuality, ...] = ()


def _climb(
    job: Job,
    data: Shared[Data],
    climbs: Sequence[Climb],
    steps: int,
    label: str,
    min_stay: float = 0,
) -> None:
    """Take each climb on to so many steps, unless its states come to last less than `min_stay`.

    A cluster shares the climbs. Threads do too, unless the track is long enough to share.
    """

    def go_on(advance: Advance, climb: Climb) -> Climb:
        advance(len(climb.history))
        while len(climb.history) <= steps and not climb.finished:
            if min_stay and climb.mean_stay < min_stay:
                break
            climb.step(job, data.value)
            advance(1)
        advance(steps + 1 - len(climb.history))
        return climb

    with job.progress(label, len(climbs) * (steps + 1)) as advance:
        if job.on_cluster:
            copies = job.spread(partial(go_on, lambda amount: None), climbs)
            for climb, copy in zip(climbs, copies, strict=True):
                climb.catch_up(copy)
                advance(steps + 1)
        else:
            long = data.value.track.cuts[-1] > job.threads * PIECE
            list((map if long else job.map)(partial(go_on, advance), climbs))


def _result(job: Job, data: Data, climb: Climb, parameters: int, settings: Settings) -> Training:
    loglik = climb.history[-1]
    if settings.method == "viterbi":
        loglik, _ = count(job, data, climb.model, "baum-welch", Margin(), np.random.default_rng(0))
    quality = FitQuality(loglik, parameters, data.known)
    return Training(
        climb.model, quality, settings, climb.converged, [climb.history], data, climb.used
    )


def _parameters(model: HMM, mixture: bool) -> int:
    return model.parameters - mixture * (len(model.states) - 1) ** 2


def refine(
    job: Job, sequences: Sequences, model: HMM, settings: Settings, labels: States | None = None
) -> Training:
    """Train from one model, whose zeros, ties, labels and silent states are kept.

    `labels` holds each position to one of the model's `shown_labels`.
    """
    data = data_of(sequences, model.order, labels, len(model.shown_labels))
    if settings.method == "baum-welch":
        data = data.for_states(len(model.emitting))
    climb = Climb(data, model, settings, [job.seed])
    _climb(job, Shared(data), [climb], settings.max_iterations, "training")
    return _result(job, data, climb, _parameters(model, settings.mixture), settings)


def from_labels(
    job: Job,
    sequences: Sequences,
    names: Sequence[str],
    labels: States,
    order: int,
    pseudocount: float,
) -> Training:
    """A state for each label. The one path is known, so one step gives the shares of its counts."""
    alphabet, states, base = sequences.alphabet, len(names), len(sequences.alphabet)
    require_feasible(alphabet, states, order)
    moves = moves_of(np.full(states, 1 / states), np.full((states, states), 1 / states))
    even = plain_hmm(alphabet, names, order, moves, np.full((states, base**order, base), 1 / base))
    return refine(
        job, sequences, even, Settings(max_iterations=1, pseudocount=pseudocount), labels
    )._replace(converged=True)


def _in_stable_order(training: Training) -> Training:
    """Number the states by rising GC content, or by falling share of the first letter."""
    model, used = training.model, training.used
    letters = np.array([probabilities.mean(axis=0) for _, probabilities in model.tables])
    key = letters[:, 1] + letters[:, 2] if model.alphabet.kind == "DNA" else -letters[:, 0]
    order = np.append(np.argsort(key, kind="stable"), len(key))
    cells, states = np.ix_(order, order), order[:-1]
    return training._replace(
        model=replace(model, moves=model.moves[cells], tables=[model.tables[x] for x in states]),
        used=Used(used.moves[cells], [used.tables[x] for x in states]),
    )


def _height(climb: Climb) -> float:
    return climb.history[-1]


def _best_of_starts(
    job: Job,
    sequences: Sequences,
    data: Shared[Data],
    states: int,
    order: int,
    starts: int,
    settings: Settings,
) -> Training:
    """If the best turns into a pattern of words, start again with states that must last."""
    require_feasible(sequences.alphabet, states, order)
    climbs, label = [], f"training {counted(states, 'state')}"
    for seed in ([job.seed, start] for start in range(starts if states > 1 else 1)):
        model = starting_model(data.value, sequences.alphabet, states, order, settings, seed)
        climbs.append(Climb(data.value, model, settings, seed))
    steps = settings.max_iterations
    _climb(job, data, climbs, min(_SHORT_RUN, steps), "trying starts")
    promising = sorted(climbs, key=_height, reverse=True)[: -(-len(climbs) // 4)]
    if settings.min_stay is None and not settings.mixture and steps:
        _climb(job, data, promising, steps, label, _SHORTEST_REGIME)
        if short := [climb for climb in promising if climb.mean_stay < _SHORTEST_REGIME]:
            best = max(short, key=_height)
            _climb(job, data, [best], min(len(best.history) + 2 * _SHORT_RUN, steps), label)
            if words_explain(sequences, order, _height(best)):
                lasting = settings._replace(min_stay=REGIME)
                return _best_of_starts(job, sequences, data, states, order, starts, lasting)
    _climb(job, data, promising, steps, label)
    best = max(promising, key=_height)
    result = _result(job, data.value, best, _parameters(model, settings.mixture), settings)
    return _in_stable_order(result)._replace(
        histories=[climb.history for climb in climbs], chosen=climbs.index(best)
    )


def train(
    job: Job, sequences: Sequences, states: int | range, order: int, starts: int, settings: Settings
) -> Training:
    """The best of several starts; for a range of states, the number with the best BIC.

    The range is left once two numbers in a row have done worse.
    """
    require_feasible(sequences.alphabet, 1, order)
    data, fits = data_of(sequences, order), []
    for number in [states] if isinstance(states, int) else states:
        own = data.for_states(number) if settings.method == "baum-welch" else data
        fits.append(_best_of_starts(job, sequences, Shared(own), number, order, starts, settings))
        settings = fits[-1].settings  # Once states had to last, they will have to again.
        best = min(fits, key=lambda fit: fit.quality.bic)
        if len(fits) > 2 and all(best is not fit for fit in fits[-2:]):
            break
    if isinstance(states, int):
        return best
    return best._replace(compared=tuple(fit.quality for fit in fits))
