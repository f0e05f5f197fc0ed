"""Baum-Welch training."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.arrays import Floats, normalised
from bioseq_cli.core.errors import DataError
from bioseq_cli.core.fit_quality import FitQuality
from bioseq_cli.core.hmm.engine import Expectations, engine_for
from bioseq_cli.core.hmm.model import HMM, require_feasible
from bioseq_cli.core.hmm.starts import starting_model
from bioseq_cli.core.hmm.tracks import LetterTrack
from bioseq_cli.core.job import Advance, Job
from bioseq_cli.core.resources import require_memory
from bioseq_cli.core.sequences import Sequences

STARTS = 4
# Training never takes a probability between 0 and this, where arithmetic gets slow and unsafe.
_FLOOR = 1e-30


class Stopping(NamedTuple):
    """Stop when a step gains less than `tolerance` in log-likelihood; 0 runs every step."""

    max_iterations: int = 500
    tolerance: float = 1e-3


class Training(NamedTuple):
    """`history` has the log-likelihood before the first step and after each."""

    model: HMM
    quality: FitQuality
    history: list[float]
    converged: bool


def _expect(model: HMM, tracks: Sequence[LetterTrack]) -> tuple[float, Expectations]:
    engine = engine_for(model)
    loglik, counts = 0.0, engine.no_counts()
    for track in tracks:
        forward = engine.forward(track)
        loglik += forward.loglik
        for _ in engine.posteriors(track, forward, counts):
            pass
    return loglik, counts


def _reestimated(counts: Floats, old: Floats) -> Floats:
    """Rows that the data never reached stay as they were, and zeros stay zeros."""
    new = normalised(counts, old)
    return np.where(new > 0, np.maximum(new, _FLOOR), 0)


def _maximise(model: HMM, counts: Expectations) -> HMM:
    emitted = counts.emissions[:-1].T.reshape(model.emissions.shape)
    return replace(
        model,
        start=_reestimated(counts.start, model.start),
        transitions=_reestimated(counts.transitions, model.transitions),
        emissions=_reestimated(emitted, model.emissions),
    )


def _baum_welch(
    tracks: Sequence[LetterTrack], known: int, stopping: Stopping, advance: Advance, model: HMM
) -> Training:
    parameters = model.parameters
    loglik, counts = _expect(model, tracks)
    history, converged = [loglik], False
    while len(history) <= stopping.max_iterations and not converged:
        model = _maximise(model, counts)
        loglik, counts = _expect(model, tracks)
        gain = loglik - history[-1]
        if gain < -1e-9 * (1 + abs(loglik)):
            raise ArithmeticError(f"the log-likelihood fell by {-gain:g} in a Baum-Welch step")
        converged = abs(gain) < stopping.tolerance
        history.append(loglik)
        advance(1)
    advance(stopping.max_iterations + 1 - len(history))
    return Training(model, FitQuality(loglik, parameters, known), history, converged)


def _tracks_of(sequences: Sequences, order: int) -> tuple[list[LetterTrack], int]:
    """A track for each record, and the number of positions that are not missing data."""
    require_memory(4 * len(sequences.letters), "training on these sequences")
    tracks = [LetterTrack(sequences, record, order) for record in range(len(sequences))]
    known = 0
    for track in tracks:
        track.keep()
        known += int(np.count_nonzero(track.symbols(slice(0, len(track))) != track.missing))
    if not known:
        raise DataError(f"the input has no run of {order + 1} known letters to train on")
    return tracks, known


def _in_stable_order(model: HMM) -> HMM:
    """Number the states by rising GC content, or by falling share of the first letter."""
    letters = model.emissions.mean(axis=1)
    key = letters[:, 1] + letters[:, 2] if model.alphabet.kind == "DNA" else -letters[:, 0]
    order = np.argsort(key, kind="stable")
    return replace(
        model,
        start=model.start[order],
        transitions=model.transitions[np.ix_(order, order)],
        emissions=model.emissions[order],
    )


def refine(job: Job, sequences: Sequences, model: HMM, stopping: Stopping) -> Training:
    """Train from one given model, whose zeros and state names are kept."""
    tracks, known = _tracks_of(sequences, model.order)
    with job.progress("training", stopping.max_iterations) as advance:
        return _baum_welch(tracks, known, stopping, advance, model)


def train(
    job: Job, sequences: Sequences, states: int, order: int, starts: int, stopping: Stopping
) -> Training:
    """The best of several runs, each from its own start."""
    alphabet = sequences.alphabet
    require_feasible(alphabet, states, order)
    tracks, known = _tracks_of(sequences, order)
    models = (starting_model(tracks, alphabet, states, order, job.seed, i) for i in range(starts))
    with job.progress("training", starts * stopping.max_iterations) as advance:
        runs = job.map(partial(_baum_welch, tracks, known, stopping, advance), models)
        best = max(runs, key=lambda run: run.quality.loglik)
    return best._replace(model=_in_stable_order(best.model))
