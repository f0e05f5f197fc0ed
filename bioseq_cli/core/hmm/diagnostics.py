"""Finds what a trained HMM only seems to have learnt: lost states, and states that are alike.

Two states are compared by a likelihood ratio against the model in which they are merged. That takes
one pass over the data, so it is done only for the few pairs whose emissions are closest.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from bioseq_cli.core.hmm.engine import engine_for
from bioseq_cli.core.hmm.estimation import ModelCounts, total_loglik
from bioseq_cli.core.hmm.model import HMM, SILENT, EmissionTable
from bioseq_cli.core.hmm.tracks import LetterTrack
from bioseq_cli.core.runtime.arrays import Floats, normalised
from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences, sequences_from

if TYPE_CHECKING:
    from bioseq_cli.core.hmm.train import Training

# The thresholds here only decide warnings, and were chosen ad hoc. benchmarks/hmm_calibration.py
# counts how often training on input with no signal is warned about. A state is lost if it is
# expected to be used less often than this in all the input.
_FEWEST_USES = 0.5
# All the pairs of four states; and the most states for which pairs are ranked at all.
_PAIRS_TRIED, _MOST_STATES = 6, 128
# The start probabilities are judged on the first letters of so many records, if there are enough.
_FEWEST_RECORDS, _MOST_RECORDS, _FIRST_LETTERS = 10, 200, 200
# They are unfit if uniform ones gain this much log-likelihood for each record.
_START_GAIN = 0.5


def _named(model: HMM, states: Sequence[int]) -> str:
    return shown(", ".join(model.states[state] for state in states), 90)


def _lost_states(model: HMM, counts: ModelCounts) -> list[int]:
    """List the states that are never entered, or whose emissions see no known letter."""
    entered = counts.transitions[:, :-1].sum(axis=0)
    emitted = [np.inf if own == SILENT else counts.tables[own].sum() for own in model.table_of]
    return [int(state) for state in np.flatnonzero(np.minimum(entered, emitted) < _FEWEST_USES)]


def _own_loglik(table: Floats) -> float:
    """Return the log-likelihood of counts under their own frequencies, row by row."""
    return float((table * np.log(np.maximum(normalised(table, 1), 1e-300))).sum())


def _closest_pairs(model: HMM, counts: ModelCounts) -> list[tuple[float, tuple[int, int]]]:
    """Rank pairs of untied states with equal contexts, by the G statistic of their emissions."""
    own, pairs = [_own_loglik(table) for table in counts.tables], []
    for pair in combinations(model.emitting.tolist(), 2):
        a, b = model.table_of[list(pair)]
        if a != b and np.array_equal(model.tables[a].contexts, model.tables[b].contexts):
            pooled = _own_loglik(counts.tables[a] + counts.tables[b])
            pairs.append((2 * (own[a] + own[b] - pooled), pair))
    return sorted(pairs)


def merged(model: HMM, counts: ModelCounts, states: Sequence[int]) -> HMM:
    """Return the model in which these states pool their counts, and so behave as one state."""
    rows, transitions = list(states), model.transitions.copy()
    transitions[rows] = normalised(counts.transitions[rows].sum(axis=0), transitions[rows[0]])
    numbers = model.table_of[rows]
    contexts, old = model.tables[numbers[0]]
    emitted = np.sum([counts.tables[x] for x in numbers], axis=0)
    pooled = EmissionTable(contexts, normalised(emitted, old))
    tables = [pooled if number in numbers else table for number, table in enumerate(model.tables)]
    return replace(model, transitions=transitions, tables=tables)


def _merging_statistic(job: Job, training: "Training", states: Sequence[int]) -> float:
    """Return twice the log-likelihood that is lost by merging these states."""
    simpler = merged(training.model, training.counts, states)
    return 2 * (training.quality.loglik - total_loglik(job, training.data, simpler))


def _free_emissions(model: HMM, state: int) -> int:
    rows, letters = model.tables[model.table_of[state]].probabilities.shape
    return int(rows * (letters - 1))


def _not_significant(statistic: float, degrees: int) -> bool:
    """Tell whether a chi-squared statistic has p > 0.001, by the Wilson-Hilferty approximation."""
    variance = 2 / (9 * max(degrees, 1))
    return bool(statistic < degrees * (1 - variance + 3.09 * variance**0.5) ** 3)


def _surplus_warning(job: Job, training: "Training") -> str | None:
    """Return a warning if fewer states would have a better BIC than those that training chose."""
    model = training.model
    states, emissions = len(model.states), _free_emissions(model, 0)
    penalty, saved = np.log(training.quality.observations), training.quality.parameters - emissions
    if _merging_statistic(job, training, range(states)) < penalty * saved:
        return (
            f"the {states} states fit no better than one, by BIC, so their segments and parameters "
            "may be chance; -n auto chooses the number of states"
        )
    for _, pair in _closest_pairs(model, training.counts)[:_PAIRS_TRIED] if states > 2 else ():
        if _merging_statistic(job, training, pair) < penalty * (2 * (states - 1) + emissions):
            return (
                f"the states {_named(model, pair)} are better merged, by BIC, so the data does not "
                "tell them apart; lower -n, or use -n auto"
            )
    return None


def _duplicate_warning(job: Job, training: "Training") -> str | None:
    """Return a warning if a likelihood-ratio test cannot tell two of the user's states apart."""
    model, tried = training.model, 0
    for statistic, (a, b) in _closest_pairs(model, training.counts):
        degrees = _free_emissions(model, a)
        if tried == _PAIRS_TRIED or not _not_significant(statistic, degrees):
            continue
        # States with like emissions may still differ in where they lead, as those of a motif do.
        # Known labels forbid a merger, so there only states that last are judged, by emissions.
        if not training.data.labels or model.labels[a] == model.labels[b]:
            tried, statistic = tried + 1, _merging_statistic(job, training, (a, b))
            degrees += int(np.count_nonzero(model.transitions[a] + model.transitions[b]))
        elif not (model.transitions[a, a] and model.transitions[b, b]):
            continue
        if _not_significant(statistic, degrees):
            return (
                f"the states {_named(model, (a, b))} differ by no more than chance, so the model "
                "cannot tell them apart; train on more data, or make them one state"
            )
    return None


def training_warning(job: Job, training: "Training", free: bool) -> str | None:
    """Return a reason to doubt the states of a trained model, if there is one.

    They are `free` if training made them up, and not if they came from a model or from labels.
    """
    model, settings = training.model, training.settings
    if not settings.max_iterations:
        return None
    if lost := _lost_states(model, training.counts):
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
    return _surplus_warning(job, training) if free else _duplicate_warning(job, training)


def start_warning(job: Job, model: HMM, sequences: Sequences) -> str | None:
    """Return a warning if the model all but forbids the states in which many records start.

    Training on one record gives such a model. It is compared with one that starts anywhere.
    """
    states, start = len(model.states), model.transitions[-1, :-1]
    plain = len(model.emitting) == states and model.transitions[:-1, :-1].all() and not model.ends
    if len(sequences) < _FEWEST_RECORDS or not plain or start.min() > 0.01 / states:
        return None
    records = range(0, len(sequences), len(sequences) // _MOST_RECORDS + 1)
    rows = [sequences[record][:_FIRST_LETTERS].tobytes() for record in records]
    track = LetterTrack(sequences_from([""] * len(rows), rows, sequences.alphabet), model.order)
    transitions = model.transitions.copy()
    transitions[-1, :-1] = 1 / states
    given = engine_for(job, model).logliks_or_minus_inf(track)
    uniform = engine_for(job, replace(model, transitions=transitions)).logliks_or_minus_inf(track)
    possible = given > -np.inf
    if (uniform[possible] - given[possible]).sum() <= _START_GAIN * len(rows):
        return None
    rarest = _named(model, [int(start.argmin())])
    return (
        f"the model seldom or never starts in {rarest}, but many records seem to, so their first "
        "letters are mislabelled; train on such records, or with --pseudocount 1"
    )
