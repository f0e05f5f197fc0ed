"""The stationary distribution of a Markov chain's contexts.

A small chain's transition matrix is squared repeatedly, and a large one takes power iteration.
"""

import numpy as np

from bioseq_cli.core.markov.model import MarkovModel
from bioseq_cli.core.runtime.arrays import Floats, normalised
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.job import Job

# Up to this many states the matrix is squared. That costs their cube, but converges however slowly
# the chain mixes, and shows if the answer is not unique. Chosen ad hoc, as is the limit on steps.
SQUARED_STATES = 256
_MOST_STEPS = 20_000


def propagate(weights: Floats, transitions: Floats) -> Floats:
    """Return weights[..., phase, context] one letter later, by the transition probabilities."""
    period, contexts, base = transitions.shape
    if contexts == 1:
        return np.roll(weights, 1, axis=-2)
    # A context loses its oldest letter, and gains the new one.
    old = weights.reshape(*weights.shape[:-1], base, -1, 1)
    by_oldest = transitions.reshape(period, base, -1, base)
    moved = old[..., 0, :, :] * by_oldest[:, 0]
    for oldest in range(1, base):
        moved += old[..., oldest, :, :] * by_oldest[:, oldest]
    return np.roll(moved.reshape(weights.shape), 1, axis=-2)


def stationary(job: Job, model: MarkovModel, transitions: Floats) -> Floats:
    """Return [phase, context], summing to 1 in each phase. `transitions` are the model's.

    If there are several, this is the one reached from the model's counts, or from equal weights.
    """
    counts = model.context_counts()
    weights = normalised(np.ones(transitions.shape[:2]) if counts is None else counts, 0)
    # Sometimes staying put leaves the answer the same, and makes a periodic chain settle too.
    if weights.size <= SQUARED_STATES:
        each = np.eye(weights.size).reshape(-1, *weights.shape)
        matrix = (each + propagate(each, transitions)).reshape(weights.size, -1)
        for _ in range(64):
            matrix = normalised(matrix @ matrix, 0)
        if np.ptp(matrix, axis=0).max() > 1e-6:
            job.warn("the chain has several stationary distributions; this is a mixture of them")
        return normalised((weights.ravel() @ matrix).reshape(weights.shape), 0)
    for _ in range(_MOST_STEPS):
        moved = propagate(weights, transitions)
        if np.abs(moved - weights).sum() < 1e-14 * len(weights):
            return normalised(moved, 0)
        weights = (weights + 3 * moved) / 4
    raise DataError("the chain settles too slowly to find its stationary distribution; smooth it")


def stationary_rows(job: Job, model: MarkovModel) -> list[tuple[int, str, float]]:
    """Return the 0-based phase, context and stationary probability of each row of the model.

    A model of order 0 has a row for each letter instead.
    """
    alphabet, transitions = model.alphabet, model.transitions()
    found = []
    for phase, weights in enumerate(stationary(job, model, transitions)):
        levels = model.phases[phase]
        contexts = [alphabet.word(c, x.length) or "-" for x in levels for c in x.contexts.tolist()]
        probabilities = np.bincount(model.applying_rows(phase), weights, len(contexts))
        if model.order == 0:
            contexts, probabilities = list(alphabet.letters), transitions[phase, 0]
        found += [(phase, *row) for row in zip(contexts, probabilities.tolist(), strict=True)]
    return found
