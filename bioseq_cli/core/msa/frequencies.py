"""Progressive alignment of proteins by profiles of weighted amino-acid frequencies.

Two columns have the mean odds of their pairs of letters, at a fixed, long time. Unlike `ancestors`,
this asks nothing of the guide tree but its order, and a column keeps all the letters that it
allows.
"""

from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.statistical import pair_odds
from bioseq_cli.core.msa.guides.guide import GuideTree
from bioseq_cli.core.msa.profiles import Columns, GapModel, align_columns, new_columns
from bioseq_cli.core.msa.progressive import Join, Progression, align_along
from bioseq_cli.core.runtime.arrays import Singles
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.substitution.models import model_named
from bioseq_cli.core.substitution.states import state_coding


class FrequencySettings(NamedTuple):
    """The constants of the method. tools/msa_constants.py weighs other values."""

    model: str = "LG+G4{1.5}"
    time: float = 2.5
    bonus: float = 1.05  # a factor on all odds: more of it pairs more letters
    gaps: GapModel = GapModel(0.015, 0.5, 0.012, 0.92, 0.07, 0.97)
    # A group of n sequences weighs n to this power. Less evens out large and small subfamilies.
    weight_power: float = 0.5
    # A column is dropped if it has a letter in less of the weight that spans it.
    least_presence: float = 0.002


class _Group(NamedTuple):
    """Aligned sequences. `shares` are [letter, column] and then two more rows, all as shares of
    the group's weight: the sequences with any letter there, and those that span the column.
    """

    shares: Singles
    size: int

    def columns(self, table: Singles | None = None) -> Columns:
        letters = self.shares[:-2] / self.shares[-2]
        presence = np.minimum(self.shares[-2] / self.shares[-1], 1, dtype=float)
        return Columns(letters if table is None else table @ letters, presence, letters)


def align_by_frequencies(
    job: Job, sequences: Sequences, guide: GuideTree, settings: FrequencySettings
) -> Progression:
    """Return the progressive alignment of two or more proteins."""
    model, (codes, sets) = model_named(settings.model), state_coding(sequences.alphabet)
    states = len(sequences.alphabet)
    odds = (settings.bonus * pair_odds(model, settings.time)[0][:states, :states]).astype("f4")
    # An ambiguity code is divided among its states.
    mixtures = sets * model.stationary / (sets @ model.stationary)[:, None]
    by_code = np.vstack([mixtures.T, np.ones((2, len(sets)))]).astype("f4")

    def single(record: int) -> _Group:
        return _Group(by_code.take(codes[sequences[record]], axis=1), 1)

    def join(a: _Group, b: _Group, _: tuple[float, float]) -> tuple[_Group, Join]:
        found = align_columns(a.columns(odds), b.columns(), settings.gaps, sequences.alphabet)
        shares = np.zeros((states + 2, len(found.operations)), np.float32)
        weights = [side.size**settings.weight_power for side in (a, b)]
        for side, weight, own in zip((a, b), weights, new_columns(found.operations), strict=True):
            weighted = side.shares * np.float32(weight / sum(weights))
            shares[:-1, own] += weighted[:-1]
            # A group spans the gaps between its columns, but knows nothing beyond its ends.
            shares[-1] += np.interp(np.arange(shares.shape[1]), own, weighted[-1], 0, 0)
        kept = shares[-2] > settings.least_presence * shares[-1]
        group = _Group(shares.compress(kept, axis=1), a.size + b.size)
        return group, Join(found, kept)

    return align_along(job, sequences, guide, single, join, shares_columns=True)
