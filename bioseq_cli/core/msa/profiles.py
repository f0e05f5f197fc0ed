"""Aligned sequences as weighted letters and gap ends, and the alignment of two such profiles."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.pair_hmm import QUERY_ONLY, TARGET_ONLY
from bioseq_cli.core.align.statistical import pair_odds
from bioseq_cli.core.msa.kernels.profile_path import PathFinder
from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers, Singles, slices
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.substitution.models import model_named
from bioseq_cli.core.substitution.states import coding

# The model and time that give the scores, what is added to each, and the cost of a gap.
_SCORING = {"DNA": ("K80{3}", 0.5, 0.2, 5.0), "protein": ("LG", 2.0, 0.4, 4.0)}
_END_SHARE = 0.75
_BLOCK_CELLS = 1 << 17


class Profile(NamedTuple):
    """Sums of weights. `letters` are [column, state]. `links` has, at each border between columns
    and at the two ends, the sequences that have a letter on both sides of it."""

    letters: Singles
    links: Floats
    weight: float

    def gap_costs(self) -> Floats:
        """[opening or closing, column]: the share of the sequences in which no gap does so yet."""
        filled = np.concatenate([[self.weight], self.letters.sum(axis=1), [self.weight]])
        ends = np.array([filled[:-2] - self.links[:-1], filled[2:] - self.links[1:]])
        return np.asarray(1 - ends / self.weight)


def spread(moves: Bytes) -> tuple[Integers, Integers]:
    """The new column of each column of the first side, and of the second."""
    return np.flatnonzero(moves != TARGET_ONLY), np.flatnonzero(moves != QUERY_ONLY)


def merged(sides: tuple[Profile, ...], places: tuple[Integers, ...], width: int) -> Profile:
    letters, links = np.zeros((width, sides[0].letters.shape[1]), np.float32), np.zeros(width + 1)
    for side, columns in zip(sides, places, strict=True):
        letters[columns] += side.letters
        after = np.append(columns, width)
        links[after] += side.links * (np.diff(after, prepend=-1) == 1)
    return Profile(letters, links, sum(side.weight for side in sides))


class Profiler:
    """Scores are log odds in nats, for a fixed, long time under the alphabet's usual model."""

    def __init__(self, sequences: Sequences, weights: Floats) -> None:
        self._sequences, self._weights = sequences, weights
        self._codes, sets = coding(sequences.alphabet)
        spelling, time, shift, self._gap = _SCORING[sequences.alphabet.kind]
        model, states = model_named(spelling), len(sequences.alphabet)
        self._shares = (sets * model.stationary / (sets @ model.stationary)[:, None]).astype("f4")
        self._scores = (np.log(pair_odds(model, time)[0][:states, :states]) + shift).astype("f4")

    def of(self, record: int) -> Profile:
        weight, codes = float(self._weights[record]), self._codes[self._sequences[record]]
        return Profile(self._shares[codes] * weight, np.full(len(codes) + 1, weight), weight)

    def align(
        self, a: Profile, b: Profile, more: Callable[[slice], Singles] | None = None
    ) -> Bytes:
        """`more` gives further scores for some columns of a, against all of b."""
        rows, columns = len(a.letters), len(b.letters)
        require_memory((rows + 1) * (columns + 1), f"aligning {rows:,} columns with {columns:,}")
        down, across = ((side.gap_costs() * self._gap / 2).astype(np.float32) for side in (a, b))
        finder = PathFinder(down, across, _END_SHARE)
        against = self._scores @ b.letters.T / (a.weight * b.weight)
        for part in slices(rows, 1 + _BLOCK_CELLS * (16 if more else 1) // columns):
            scores = a.letters[part] @ against
            finder.add_rows(scores + more(part) if more else scores)
        return finder.moves()
