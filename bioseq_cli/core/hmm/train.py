"""Trains an HMM by EM: from several starts, from a given model, or from known paths.

The default method is Baum-Welch. The number of states may be chosen by BIC. A step of one start
costs one pass over the data, and every start has a short run before the best go on.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.hmm.defaults import IMPOSED_STAY
from bioseq_cli.core.hmm.em import EmRun
from bioseq_cli.core.hmm.estimation import (
    EmSettings,
    ModelCounts,
    TrainingData,
    total_loglik,
    training_data,
)
from bioseq_cli.core.hmm.markov_check import markov_chain_explains
from bioseq_cli.core.hmm.model import HMM, plain_hmm, require_feasible, transition_matrix
from bioseq_cli.core.hmm.starts import starting_model
from bioseq_cli.core.hmm.sweep import PIECE
from bioseq_cli.core.runtime.arrays import States
from bioseq_cli.core.runtime.errors import counted
from bioseq_cli.core.runtime.job import Advance, Job, Shared
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.stats.fit_quality import FitQuality

# These were chosen ad hoc, trading time against local optima; benchmarks/hmm_calibration.py
# measures how well models are recovered.
# Every start gets this many steps, and a quarter of the starts go on.
_SHORT_RUN = 15
# States that last fewer letters may only imitate k-mers or codons. If they do, training starts
# again with states that must last `IMPOSED_STAY`.
_SHORTEST_STAY = 30


class Training(NamedTuple):
    """A trained model, with its fit and how it was reached.

    `histories` has the log-likelihoods of each start by step, of which number `chosen` gave the
    model. `compared` has the fit with each number of states, if that was chosen by BIC. `counts`
    are those of `data` under the model. `settings` include any minimum stay that training imposed.
    """

    model: HMM
    quality: FitQuality
    settings: EmSettings
    converged: bool
    histories: list[list[float]]
    data: TrainingData
    counts: ModelCounts
    chosen: int = 0
    compared: tuple[FitQuality, ...] = ()

    @property
    def iterations(self) -> int:
        """The steps that the chosen start took."""
        return len(self.histories[self.chosen]) - 1


def _iterate(
    job: Job,
    data: Shared[TrainingData],
    runs: Sequence[EmRun],
    steps: int,
    label: str,
    min_stay: float = 0,
) -> None:
    """Take each run on to so many steps, unless its states come to last less than `min_stay`.

    A cluster shares the runs. Threads do too, unless the track is long enough to share.
    """

    def iterate(advance: Advance, run: EmRun) -> EmRun:
        advance(len(run.history))
        while len(run.history) <= steps and not run.finished:
            if min_stay and run.mean_stay < min_stay:
                break
            run.step(job, data.value)
            advance(1)
        advance(steps + 1 - len(run.history))
        return run

    with job.progress(label, len(runs) * (steps + 1)) as advance:
        if job.on_cluster:
            copies = job.spread(partial(iterate, lambda amount: None), runs)
            for run, copy in zip(runs, copies, strict=True):
                run.catch_up(copy)
                advance(steps + 1)
        else:
            long = data.value.track.cuts[-1] > job.threads * PIECE
            list((map if long else job.map)(partial(iterate, advance), runs))


def _result(job: Job, data: TrainingData, run: EmRun) -> Training:
    model, settings = run.model, run.settings
    loglik = total_loglik(job, data, model) if settings.method == "viterbi" else run.history[-1]
    # A mixture's states share one row of transitions.
    shared = (len(model.states) - 1) ** 2 if settings.mixture else 0
    quality = FitQuality(loglik, run.parameters - shared, data.known)
    return Training(model, quality, settings, run.converged, [run.history], data, run.counts)


def refine(
    job: Job, sequences: Sequences, model: HMM, settings: EmSettings, labels: States | None = None
) -> Training:
    """Train from one model, whose zeros, ties, labels and silent states are kept.

    `labels` may hold each letter to one of the model's `shown_labels`, by its index.
    """
    data = training_data(sequences, model.order, labels, len(model.shown_labels))
    if settings.method == "baum-welch":
        data = data.for_states(len(model.emitting))
    run = EmRun(data, model, settings, [job.seed])
    _iterate(job, Shared(data), [run], settings.max_iterations, "training")
    return _result(job, data, run)


def from_labels(
    job: Job,
    sequences: Sequences,
    names: Sequence[str],
    labels: States,
    order: int,
    pseudocount: float,
) -> Training:
    """Train a state for each of the `names`, where `labels` has each letter's index in them.

    The path is known, so one step gives the frequencies of its counts.
    """
    alphabet, states, base = sequences.alphabet, len(names), len(sequences.alphabet)
    require_feasible(alphabet, states, order)
    start, emissions = np.full(states, 1 / states), np.full((states, base**order, base), 1 / base)
    transitions = transition_matrix(start, np.tile(start, (states, 1)))
    uniform = plain_hmm(alphabet, names, order, transitions, emissions)
    settings = EmSettings(max_iterations=1, pseudocount=pseudocount)
    return refine(job, sequences, uniform, settings, labels)._replace(converged=True)


def _in_stable_order(training: Training) -> Training:
    """Number the states by rising GC content, or by falling frequency of the first letter."""
    model, counts = training.model, training.counts
    letters = np.array([probabilities.mean(axis=0) for _, probabilities in model.tables])
    key = letters[:, 1] + letters[:, 2] if model.alphabet.kind == "DNA" else -letters[:, 0]
    order = np.append(np.argsort(key, kind="stable"), len(key))
    cells, states = np.ix_(order, order), order[:-1]
    tables = [model.tables[x] for x in states]
    model = replace(model, transitions=model.transitions[cells], tables=tables)
    counts = ModelCounts(counts.transitions[cells], [counts.tables[x] for x in states])
    return training._replace(model=model, counts=counts)


def _loglik(run: EmRun) -> float:
    return run.history[-1]


def _best_of_starts(
    job: Job,
    sequences: Sequences,
    data: Shared[TrainingData],
    states: int,
    order: int,
    starts: int,
    settings: EmSettings,
) -> Training:
    """Train so many states from several starts, and return the run with the highest likelihood.

    If its states only imitate k-mers, start again with states that must last.
    """
    require_feasible(sequences.alphabet, states, order)
    runs, label = [], f"training {counted(states, 'state')}"
    for seed in ([job.seed, start] for start in range(starts if states > 1 else 1)):
        model = starting_model(data.value, sequences.alphabet, states, order, settings, seed)
        runs.append(EmRun(data.value, model, settings, seed))
    steps = settings.max_iterations
    _iterate(job, data, runs, min(_SHORT_RUN, steps), "trying starts")
    promising = sorted(runs, key=_loglik, reverse=True)[: -(-len(runs) // 4)]
    if settings.min_stay is None and not settings.mixture and steps:
        _iterate(job, data, promising, steps, label, _SHORTEST_STAY)
        if short := [run for run in promising if run.mean_stay < _SHORTEST_STAY]:
            best = max(short, key=_loglik)
            _iterate(job, data, [best], min(len(best.history) + 2 * _SHORT_RUN, steps), label)
            if markov_chain_explains(sequences, order, _loglik(best)):
                lasting = settings._replace(min_stay=IMPOSED_STAY)
                return _best_of_starts(job, sequences, data, states, order, starts, lasting)
    _iterate(job, data, promising, steps, label)
    best = max(promising, key=_loglik)
    result = _result(job, data.value, best)
    histories = [run.history for run in runs]
    return _in_stable_order(result)._replace(histories=histories, chosen=runs.index(best))


def train(
    job: Job,
    sequences: Sequences,
    states: int | range,
    order: int,
    starts: int,
    settings: EmSettings,
) -> Training:
    """Train a model of so many `states`, with emissions of this `order`, from several starts.

    For a range of states, the number with the best BIC wins. The range is left once two numbers in
    a row have done worse.
    """
    require_feasible(sequences.alphabet, 1, order)
    data, fits = training_data(sequences, order), []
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
