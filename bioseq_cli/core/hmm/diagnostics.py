"""Finds what a trained HMM only seems to have learnt: lost states, and states that are alike.

Two states are compared by a likelihood ratio against the model in which they are merged. That takes
one pass over the data, so it is done only for the few pairs whose emissions are closest.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from bioseq_cli.core.hmm.engine import engine_for
from bioseq_cli.core.hmm.estimation import Used, count
from bioseq_cli.core.hmm.model import HMM, SILENT, Table
from bioseq_cli.core.hmm.sweep import Margin
from bioseq_cli.core.hmm.tracks import LetterTrack
from bioseq_cli.core.hmm.train import Training
from bioseq_cli.core.runtime.arrays import Floats, normalised
from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences, sequences_from

# A state is lost if it is expected to be used less often than this in all the input.
_FEWEST_USES = 0.5
# All the pairs of four states; and the most states for which pairs are ranked at all.
_PAIRS_TRIED, _MOST_STATES = 6, 128
# The start probabilities are judged on the first letters of so many records, if there are enough.
_FEWEST_RECORDS, _MOST_RECORDS, _FIRST_LETTERS = 10, 200, 200
# They are unfit if even ones gain this much log-likelihood for each record.
_START_GAIN = 0.5


def _named(model: HMM, states: Sequence[int]) -> str:
    return shown(", ".join(model.states[state] for state in states), 90)


def _lost_states(model: HMM, used: Used) -> list[int]:
    """The states that are never entered, or whose table of emissions sees no known letter."""
    entered = used.moves[:, :-1].sum(axis=0)
    emitted = [np.inf if own == SILENT else used.tables[own].sum() for own in model.table_of]
    return [int(state) for state in np.flatnonzero(np.minimum(entered, emitted) < _FEWEST_USES)]


def _own_loglik(counts: Floats) -> float:
    """The log-likelihood of counts under their own frequencies, row by row."""
    return float((counts * np.log(np.maximum(normalised(counts, 1), 1e-300))).sum())


def _closest_pairs(model: HMM, used: Used) -> list[tuple[float, tuple[int, int]]]:
    """Pairs of untied states with the same contexts, by the G statistic of their emissions."""
    own, pairs = [_own_loglik(counts) for counts in used.tables], []
    for pair in combinations(model.emitting.tolist(), 2):
        a, b = model.table_of[list(pair)]
        if a != b and np.array_equal(model.tables[a].contexts, model.tables[b].contexts):
            pooled = _own_loglik(used.tables[a] + used.tables[b])
            pairs.append((2 * (own[a] + own[b] - pooled), pair))
    return sorted(pairs)


def merged(model: HMM, used: Used, states: Sequence[int]) -> HMM:
    """The model in which these states pool their counts, and so behave as one state."""
    moves, tables, numbers = model.moves.copy(), list(model.tables), model.table_of[list(states)]
    moves[list(states)] = normalised(used.moves[list(states)].sum(axis=0), moves[states[0]])
    contexts, old = tables[numbers[0]]
    pooled = Table(contexts, normalised(np.sum([used.tables[x] for x in numbers], axis=0), old))
    tables = [pooled if number in numbers else table for number, table in enumerate(tables)]
    return replace(model, moves=moves, tables=tables)


def _merging_statistic(job: Job, training: Training, states: Sequence[int]) -> float:
    """Twice the log-likelihood that is lost by merging these states."""
    simpler = merged(training.model, training.used, states)
    random = np.random.default_rng(0)
    loglik, _ = count(job, training.data, simpler, "baum-welch", Margin(), random)
    return 2 * (training.quality.loglik - loglik)


def _free_emissions(model: HMM, state: int) -> int:
    rows, letters = model.tables[model.table_of[state]].probabilities.shape
    return int(rows * (letters - 1))


def _within_chance(statistic: float, degrees: int) -> bool:
    """Whether a chi-squared statistic has p above 0.001, by Wilson and Hilferty's cube root."""
    variance = 2 / (9 * max(degrees, 1))
    return bool(statistic < degrees * (1 - variance + 3.09 * variance**0.5) ** 3)


def _surplus_warning(job: Job, training: Training) -> str | None:
    """For states that training was free to choose: whether fewer would have a better BIC."""
    model = training.model
    states, emissions = len(model.states), _free_emissions(model, 0)
    penalty, saved = np.log(training.quality.observations), training.quality.parameters - emissions
    if _merging_statistic(job, training, range(states)) < penalty * saved:
        return (
            f"the {states} states fit no better than one, by BIC, so their segments and parameters "
            "may be chance; -n auto chooses the number of states"
        )
    for _, pair in _closest_pairs(model, training.used)[: _PAIRS_TRIED * (states > 2)]:
        if _merging_statistic(job, training, pair) < penalty * (2 * (states - 1) + emissions):
            return (
                f"the states {_named(model, pair)} are better merged, by BIC, so the data does not "
                "tell them apart; lower -n, or use -n auto"
            )
    return None


def _duplicate_warning(job: Job, training: Training) -> str | None:
    """For states that the user chose: whether two differ by no more than chance."""
    model, tried = training.model, 0
    for statistic, (a, b) in _closest_pairs(model, training.used):
        degrees = _free_emissions(model, a)
        if tried == _PAIRS_TRIED or not _within_chance(statistic, degrees):
            continue
        # States with like emissions may still differ in where they lead, as those of a motif do.
        # Known labels forbid a merger, so there only states that last are judged, by emissions.
        if not training.data.labels or model.labels[a] == model.labels[b]:
            tried, statistic = tried + 1, _merging_statistic(job, training, (a, b))
            degrees += int(np.count_nonzero(model.moves[a] + model.moves[b]))
        elif not (model.moves[a, a] and model.moves[b, b]):
            continue
        if _within_chance(statistic, degrees):
            return (
                f"the states {_named(model, (a, b))} differ by no more than chance, so the model "
                "cannot tell them apart; train on more data, or make them one state"
            )
    return None


def training_warning(job: Job, training: Training, free: bool) -> str | None:
    """A reason to doubt the states of a trained model, if there is one.

    They are `free` if training made them up, and not if they came from a model or from labels.
    """
    model, settings = training.model, training.settings
    if not settings.max_iterations:
        return None
    if lost := _lost_states(model, training.used):
        advice = "lower -n" if free else "train on more data, or leave such states out"
        if settings.method != "baum-welch":
            advice = f"use --method baum-welch, or {advice}"
        return (
            f"{_named(model, lost)} {'is' if len(lost) == 1 else 'are'} never reached, or only at "
            f"unknown letters, so those rows of the model say nothing about the input; {advice}"
        )
    # BIC has already judged the states that it chose, and those of a mixture are never unique.
    if training.compared or settings.mixture or not 1 < len(model.emitting) <= _MOST_STATES:
        return None
    return (_surplus_warning if free else _duplicate_warning)(job, training)


def start_warning(job: Job, model: HMM, sequences: Sequences) -> str | None:
    """A warning if the model all but forbids the states in which many of the records start.

    Training on one record gives such a model. It is compared with one that starts anywhere.
    """
    states = len(model.states)
    plain = len(model.emitting) == states and model.moves[:-1, :-1].all() and not model.ends
    if len(sequences) < _FEWEST_RECORDS or not plain or model.moves[-1, :-1].min() > 0.01 / states:
        return None
    records = range(0, len(sequences), len(sequences) // _MOST_RECORDS + 1)
    rows = [sequences[record][:_FIRST_LETTERS].tobytes() for record in records]
    track = LetterTrack(sequences_from([""] * len(rows), rows, sequences.alphabet), model.order)
    moves = model.moves.copy()
    moves[-1, :-1] = 1 / states
    given, even = (
        engine_for(job, each).logliks_regardless(track)
        for each in (model, replace(model, moves=moves))
    )
    possible = given > -np.inf
    if (even[possible] - given[possible]).sum() <= _START_GAIN * len(rows):
        return None
    return (
        f"the model seldom or never starts in {_named(model, [int(model.moves[-1, :-1].argmin())])}"
        ", but many records seem to, so their first letters are mislabelled; train on such "
        "records, or with --pseudocount 1"
    )
