"""Profiles of aligned sequences, and profile-profile alignment by Needleman-Wunsch.

Two columns score the weighted mean over their pairs of letters (sum of pairs). A gap costs less
where gaps already open or close. Time, and bytes of memory, are the product of the two widths,
unless long profiles are alike enough to be cut into `sections`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.pair_hmm import QUERY_ONLY, TARGET_ONLY
from bioseq_cli.core.align.statistical import pair_odds
from bioseq_cli.core.msa.kernels.profile_path import ProfilePath
from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers, Singles
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.substitution.models import model_named
from bioseq_cli.core.substitution.states import state_coding

# The model and time that give the scores, the nats that are added to each score, and the cost of a
# gap in nats. A larger shift pairs more letters, and a dearer gap makes fewer gaps. Chosen ad hoc:
# for protein on every second BAliBASE family (benchmarks/msa.py), and for DNA with no benchmark.
_SCORING = {"DNA": ("K80{3}", 0.5, 0.2, 5.0), "protein": ("LG", 2.0, 0.4, 4.0)}
# An end gap costs this fraction of an inner one. Less suits fragments, and more keeps true ends
# together. Chosen ad hoc, on the same families.
_END_GAP_FACTOR = 0.75
# The scores that are computed at once: memory against the overhead of a call. Chosen ad hoc.
_BLOCK_CELLS = 1 << 17
# Two sequences or profiles with more cells than this are not aligned whole, but along a first
# alignment. Chosen ad hoc, above the size of nearly all genes and proteins.
WHOLE_CELLS = 1 << 24

ExtraScores = Callable[[slice, slice], Singles]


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


def new_columns(operations: Bytes) -> tuple[Integers, Integers]:
    """Return where these edit operations put each column of the first side, and of the second."""
    return np.flatnonzero(operations != TARGET_ONLY), np.flatnonzero(operations != QUERY_ONLY)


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

    Scores are log odds in nats, for a fixed, long time under the alphabet's usual model.
    """

    def __init__(self, sequences: Sequences, weights: Floats) -> None:
        self._sequences, self._weights = sequences, weights
        self._codes, sets = state_coding(sequences.alphabet)
        spelling, time, shift, self._gap = _SCORING[sequences.alphabet.kind]
        model, states = model_named(spelling), len(sequences.alphabet)
        self._mixtures = (sets * model.stationary / (sets @ model.stationary)[:, None]).astype("f4")
        self._scores = (np.log(pair_odds(model, time)[0][:states, :states]) + shift).astype("f4")

    def of(self, record: int) -> Profile:
        """Return the profile of one record. An ambiguity code is divided among its states."""
        weight, codes = float(self._weights[record]), self._codes[self._sequences[record]]
        return Profile(self._mixtures[codes] * weight, np.full(len(codes) + 1, weight), weight)

    def align(self, a: Profile, b: Profile, extra_scores: ExtraScores | None = None) -> Bytes:
        """Return the edit operations of the best alignment of two profiles, with `a` as the query.

        `extra_scores` gives further scores for a slice of the columns of `a` against one of `b`.
        """
        parts = [(slice(0, len(a.letters)), slice(0, len(b.letters)))]
        if len(a.letters) * len(b.letters) > WHOLE_CELLS:
            from bioseq_cli.core.msa.sections import sections

            parts = sections(a.letters, b.letters, self._sequences.alphabet)
        down, across = ((side.gap_costs() * self._gap / 2).astype(np.float32) for side in (a, b))
        against = self._scores @ b.letters.T / (a.weight * b.weight)

        def operations(rows: slice, columns: slice) -> Bytes:
            height, width = rows.stop - rows.start, columns.stop - columns.start
            require_memory(
                (height + 1) * (width + 1), f"aligning {height:,} columns with {width:,}"
            )
            path = ProfilePath(down[:, rows].copy(), across[:, columns].copy(), _END_GAP_FACTOR)
            step = 1 + _BLOCK_CELLS * (16 if extra_scores else 1) // width
            for start in range(rows.start, rows.stop, step):
                part = slice(start, min(start + step, rows.stop))
                scores = a.letters[part] @ against[:, columns]
                path.add_rows(scores + extra_scores(part, columns) if extra_scores else scores)
            return path.operations()

        return np.concatenate([operations(*part) for part in parts])
