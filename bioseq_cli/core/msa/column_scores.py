"""The best path between two groups of proteins, for the scores that `consistency` gives.

To those, two columns add the weighted mean over their pairs of letters (sum of pairs). A gap
costs less where gaps already open or close. Time, and bytes of memory, are the product of the two
widths.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.statistical import pair_odds
from bioseq_cli.core.msa.kernels.profile_path import ProfilePath
from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers, Singles, slices
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.substitution.models import model_named
from bioseq_cli.core.substitution.states import state_coding

# The model and time that give the scores, the nats that are added to each score, and the cost of a
# gap in nats. A larger shift pairs more letters, and a dearer gap makes fewer gaps. Chosen ad hoc,
# on every second BAliBASE family (benchmarks/msa.py).
_SCORING = "LG", 2.0, 0.4, 4.0
# An end gap costs this fraction of an inner one. Less suits fragments, and more keeps true ends
# together. Chosen ad hoc, on the same families.
_END_GAP_FACTOR = 0.75
# The scores that are computed at once: memory against the overhead of a call. Chosen ad hoc.
_BLOCK_CELLS = 1 << 21


class Profile(NamedTuple):
    """Aligned sequences as sums of their weights, which come to `weight` in all.

    `letters` are [column, state]. `links` has, at each border between columns and at the two ends,
    the sequences that have a letter on both sides of it.
    """

    letters: Singles
    links: Floats
    weight: float

    def gap_costs(self) -> Floats:
        """Return [opening or closing, column]: the fraction of the weight with no such gap yet."""
        filled = np.concatenate([[self.weight], self.letters.sum(axis=1), [self.weight]])
        ends = np.array([filled[:-2] - self.links[:-1], filled[2:] - self.links[1:]])
        return np.asarray(1 - ends / self.weight)


def merged(sides: tuple[Profile, ...], places: tuple[Integers, ...], width: int) -> Profile:
    """Return the sum of profiles in `width` columns, given where the columns of each one go."""
    letters, links = np.zeros((width, sides[0].letters.shape[1]), np.float32), np.zeros(width + 1)
    for side, columns in zip(sides, places, strict=True):
        letters[columns] += side.letters
        after = np.append(columns, width)
        links[after] += side.links * (np.diff(after, prepend=-1) == 1)
    return Profile(letters, links, sum(side.weight for side in sides))


class ProfileAligner:
    """Makes profiles of weighted sequences, and aligns them.

    Scores are log odds in nats, for a fixed, long time under LG.
    """

    def __init__(self, sequences: Sequences, weights: Floats) -> None:
        self._sequences, self._weights = sequences, weights
        self._codes, sets = state_coding(sequences.alphabet)
        spelling, time, shift, self._gap = _SCORING
        model, states = model_named(spelling), len(sequences.alphabet)
        self._mixtures = (sets * model.stationary / (sets @ model.stationary)[:, None]).astype("f4")
        self._scores = (np.log(pair_odds(model, time)[0][:states, :states]) + shift).astype("f4")

    def of(self, record: int) -> Profile:
        """Return the profile of one record. An ambiguity code is divided among its states."""
        weight, codes = float(self._weights[record]), self._codes[self._sequences[record]]
        return Profile(self._mixtures[codes] * weight, np.full(len(codes) + 1, weight), weight)

    def align(self, a: Profile, b: Profile, extra_scores: Callable[[slice], Singles]) -> Bytes:
        """Return the edit operations of the best alignment of two profiles, with `a` as the query.

        `extra_scores` gives further scores for a slice of the columns of `a`, against all of `b`.
        """
        rows, columns = len(a.letters), len(b.letters)
        require_memory((rows + 1) * (columns + 1), f"aligning {rows:,} columns with {columns:,}")
        down, across = ((side.gap_costs() * self._gap / 2).astype(np.float32) for side in (a, b))
        path = ProfilePath(down, across, _END_GAP_FACTOR)
        against = self._scores @ b.letters.T / (a.weight * b.weight)
        for part in slices(rows, 1 + _BLOCK_CELLS // columns):
            path.add_rows(a.letters[part] @ against + extra_scores(part))
        return path.operations()
