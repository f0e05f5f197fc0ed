"""Starting models for EM, from k-means clusters of the composition of random windows."""

import numpy as np

from bioseq_cli.core.hmm.contexts import of_length
from bioseq_cli.core.hmm.estimation import EmSettings, TrainingData
from bioseq_cli.core.hmm.model import HMM, plain_hmm, transition_matrix
from bioseq_cli.core.runtime.arrays import (
    Floats,
    Integers,
    Random,
    distinct_values,
    normalised,
)
from bioseq_cli.core.sequences.alphabet import Alphabet

# Successive starts look for segments of these lengths, and each samples so many windows. Both were
# chosen ad hoc; benchmarks/hmm_calibration.py measures how well known models are recovered.
_WIDTHS = (1000, 200, 3000, 60, 500, 100, 10_000, 20)
_WINDOWS = 600


def state_names(states: int) -> list[str]:
    """Return the names of the states that training makes up."""
    return [f"state{number + 1}" for number in range(states)]


def _sample_windows(
    data: TrainingData, first_full: int, width: int, random: Random
) -> list[Integers]:
    """Return the k-mers of random windows, where they are known and have a full context."""
    cuts, windows = data.track.cuts, []
    places = random.integers(cuts[-1], size=_WINDOWS)
    for place, record in zip(places, cuts.searchsorted(places, "right") - 1, strict=True):
        start = max(cuts[record], min(place - width // 2, cuts[record + 1] - width))
        symbols = data.track.held[start : min(start + width, cuts[record + 1])].astype(np.int64)
        windows.append(symbols[(symbols >= first_full) & (symbols != data.missing)] - first_full)
    return [window for window in windows if len(window)] or windows


def _k_means(points: Floats, count: int, random: Random) -> Integers:
    """Return each point's cluster, after a few rounds of k-means from k-means++ centres."""
    centres = np.empty((count, points.shape[1]))
    nearest = np.ones(len(points))
    for group in range(count):
        centres[group] = random.choice(points, p=normalised(nearest, 1 / len(points)))
        distances = ((points - centres[group]) ** 2).sum(axis=1)
        nearest = np.minimum(nearest, distances) if group else distances
    for _ in range(10):
        groups = ((centres**2).sum(axis=1) - 2 * np.einsum("ik,jk", points, centres)).argmin(axis=1)
        for group in distinct_values(groups):
            centres[group] = points[groups == group].mean(axis=0)
    return np.asarray(groups)


def starting_model(
    data: TrainingData,
    alphabet: Alphabet,
    states: int,
    order: int,
    settings: EmSettings,
    seed: list[int],
) -> HMM:
    """Return a model whose states last long, and are each fitted to a cluster of windows.

    The last number of `seed` is that of the start, which sets the windows' width. Random emissions
    with loose transitions tend to end in a letter-by-letter pattern instead.
    """
    random, base = np.random.default_rng(seed), len(alphabet)
    width = max(3, min(_WIDTHS[seed[-1] % len(_WIDTHS)], data.known // (4 * states)))
    windows = _sample_windows(data, of_length(base, order).start * base, width, random)
    # States of a higher order may differ only in their k-mers, which a long window can tell.
    length = max(k for k in range(1, order + 2) if k == 1 or 4 * base**k <= min(width, 1000))
    kmers = np.array(
        [np.bincount(w % base**length, minlength=base**length) for w in windows], float
    )
    groups = _k_means(np.sqrt(normalised(kmers, 0)), states, random)
    # The noise keeps every probability positive, and no two states alike.
    counts = random.uniform(0.5, 1.5, (states, base ** (order + 1)))
    for window, group in zip(windows, groups, strict=True):
        np.add.at(counts[group], window, 1)
    stay = 1 if settings.mixture else (max(width, settings.min_stay or 0) - 1) * max(states - 1, 1)
    between = normalised(np.where(np.eye(states), stay, 1.0), 0)
    emissions = normalised(counts.reshape(states, -1, base), 0)
    transitions = transition_matrix(np.full(states, 1 / states), between)
    return plain_hmm(alphabet, state_names(states), order, transitions, emissions)
