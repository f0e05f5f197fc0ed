"""Starting points for training."""

from collections.abc import Sequence

import numpy as np

from bioseq_cli.core.alphabet import Alphabet
from bioseq_cli.core.arrays import Floats, Integers, normalised, offsets_of
from bioseq_cli.core.hmm.model import HMM
from bioseq_cli.core.hmm.tracks import LetterTrack

# Successive starts look for regimes of these lengths.
_WIDTHS = (1000, 200, 5000, 40)
_WINDOWS = 400


def _sample_windows(
    tracks: Sequence[LetterTrack], width: int, random: np.random.Generator
) -> list[Integers]:
    """The known symbols of windows placed at random."""
    offsets = offsets_of([len(track) for track in tracks])
    windows = []
    for place in random.integers(offsets[-1], size=_WINDOWS).tolist():
        index = int(np.searchsorted(offsets, place, "right")) - 1
        track = tracks[index]
        start = max(0, min(place - int(offsets[index]) - width // 2, len(track) - width))
        symbols = track.symbols(slice(start, min(start + width, len(track))))
        windows.append(symbols[symbols != track.missing].astype(np.int64))
    return windows


def _cluster(points: Floats, count: int, random: np.random.Generator) -> Integers:
    """Group points by a few rounds of k-means."""
    centres = points[random.integers(len(points), size=count)]
    for _ in range(10):
        groups = ((points[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)
        for group in range(count):
            members = points[groups == group]
            centres[group] = members.mean(axis=0) if len(members) else random.choice(points)
    return np.asarray(groups)


def starting_model(
    tracks: Sequence[LetterTrack],
    alphabet: Alphabet,
    states: int,
    order: int,
    seed: int,
    index: int,
) -> HMM:
    """Start number `index`: sticky states, each fitted to a group of similar windows.

    Random emissions with loose transitions tend to end in a letter-by-letter pattern instead.
    """
    random = np.random.default_rng([seed, index])
    base, length = len(alphabet), sum(len(track) for track in tracks)
    width = max(3, min(_WIDTHS[index % len(_WIDTHS)], length // (4 * states)))
    windows = _sample_windows(tracks, width, random)
    letters = np.array([np.bincount(window % base, minlength=base) for window in windows], float)
    groups = _cluster(normalised(letters, normalised(letters.sum(axis=0), 0)), states, random)
    # The noise keeps every probability positive, and no two states alike.
    counts = random.uniform(0.5, 1.5, (states, base ** (order + 1)))
    for window, group in zip(windows, groups, strict=True):
        np.add.at(counts[group], window, 1)
    transitions = np.eye(states) * (width - 1) * max(states - 1, 1) + (1 - np.eye(states))
    return HMM(
        alphabet,
        [f"state{number + 1}" for number in range(states)],
        order,
        np.full(states, 1 / states),
        normalised(transitions, 0),
        normalised(counts.reshape(states, -1, base), 0),
    )
