"""Progressive alignment of ancestors, under a substitution model and the times of a tree.

A group stands for the sequence at its root. Each column has that ancestor's partial likelihoods, by
Felsenstein pruning, and the probability that it had a letter there at all. So an insertion is paid
for once, as in PRANK (Loytynoja and Goldman 2005), and scores and gaps follow each join's time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.pair_hmm import PAIR
from bioseq_cli.core.msa.guides.guide import GuideTree
from bioseq_cli.core.msa.profiles import (
    Columns,
    GapModel,
    ProfileAlignment,
    align_columns,
    new_columns,
)
from bioseq_cli.core.msa.progressive import Join, Progression, align_along
from bioseq_cli.core.runtime.arrays import Floats, Singles, run_starts
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.substitution.models import SubstitutionModel
from bioseq_cli.core.substitution.states import state_coding

# All of these were chosen ad hoc, on 100M1 and 100M3 of benchmarks/msa_large.py.
# No branch is shorter, in substitutions per site, which forgives errors of the tree and of reading.
_SHORTEST_BRANCH = 0.02
# The time of a join whose branches have no lengths, until it is fitted; and the times to try.
_USUAL_TIME, _TIMES = 0.5, np.geomspace(2 * _SHORTEST_BRANCH, 6, 25)
# The probability that a column comes or goes along a branch. It is far above the truth, so that a
# column outlives a few wrong joins; below the second value of its presence it is dropped.
_PRESENCE_CHANGE, _LEAST_PRESENCE = 0.05, 0.004
# The probability that a column draws a new rate at a node. Without it, two large groups become
# certain of different rate categories for one site, and then refuse to pair it.
_RATE_CHANGE = 0.06
# The indels are estimated from so many pairs of sister tips, in so many rounds.
_SISTERS, _INDEL_ROUNDS = 16, 3
# Beyond so many sequences, rare insertions share their columns, or the output would be mostly gaps.
_MOST_WITH_OWN_COLUMNS = 2000


class Indels(NamedTuple):
    """The gaps that open on one side for each substitution, and their mean length."""

    rate: float = 0.02
    length: float = 3

    def gap_model(self, time: float) -> GapModel:
        """Return the gaps after this time. A tenth as many again are long."""
        opening = min(self.rate * time, 0.05)
        return GapModel(opening, 1 - 1 / self.length, opening / 10, 0.95)


class _Ancestor(NamedTuple):
    """`partials` are [rate, state, column], scaled so that each column has the likelihood 1.

    `counts` are its sequences with a letter in each column, of `size` in all. `height` is the mean
    time from it to them.
    """

    partials: Singles
    presence: Floats
    counts: Floats
    size: int = 1
    height: float = 0


class _AncestorAligner:
    """Joins ancestors. With `fits_times`, the lengths of the branches are only a first guess."""

    def __init__(self, sequences: Sequences, model: SubstitutionModel, fits_times: bool) -> None:
        self._sequences, self._model, self._fits_times = sequences, model, fits_times
        self._codes, sets = state_coding(sequences.alphabet)
        self._rates, weights = model.rate_categories
        self._prior = (weights[:, None] * model.stationary).astype("f4")[..., None]
        self._rate_weights = self._prior.sum(axis=1, keepdims=True)
        tips = (sets / (sets @ model.stationary)[:, None]).T.astype("f4")
        self._tips = np.repeat(tips[None], len(self._rates), axis=0)
        self.indels = Indels()

    def single(self, record: int) -> _Ancestor:
        codes = self._codes[self._sequences[record]]
        return _Ancestor(self._tips.take(codes, axis=2), np.ones(len(codes)), np.ones(len(codes)))

    def _after(self, partials: Singles, time: float) -> Singles:
        steps = self._model.transition_probabilities(self._rates * time)
        return np.asarray(steps.astype("f4") @ partials)

    def aligned(self, a: _Ancestor, b: _Ancestor, time: float) -> ProfileAlignment:
        weighted = a.partials * self._prior
        first, second = (
            Columns(features.reshape(-1, len(side.presence)), side.presence, letters.sum(axis=0))
            for side, features, letters in (
                (a, weighted, weighted),
                (b, self._after(b.partials, time), b.partials * self._prior),
            )
        )
        return align_columns(first, second, self.indels.gap_model(time), self._sequences.alphabet)

    def fitted_time(self, a: _Ancestor, b: _Ancestor, found: ProfileAlignment) -> float:
        """Return the one of `_TIMES` that makes the paired columns likeliest."""
        values, right, left = self._model.eigensystem
        in_a, in_b = (found.operations[own] == PAIR for own in new_columns(found.operations))
        terms = (right.T @ (a.partials * self._prior)[..., in_a]) * (left @ b.partials[..., in_b])
        decays = np.exp(np.outer(_TIMES, np.outer(self._rates, values)))
        odds = decays @ terms.reshape(decays.shape[1], -1)
        return float(_TIMES[np.log(np.maximum(odds, 1e-30)).sum(axis=1).argmax()])

    def timed(
        self, a: _Ancestor, b: _Ancestor, lengths: tuple[float, float]
    ) -> tuple[ProfileAlignment, Sequence[float]]:
        """Align two ancestors, and return the times from each to their parent as well."""
        times = [max(length, _SHORTEST_BRANCH) for length in lengths]
        guess = _USUAL_TIME if np.isnan(sum(lengths)) else sum(times)
        found = self.aligned(a, b, guess)
        if not self._fits_times:
            return found, times
        time = self.fitted_time(a, b, found)
        if not 1 / 3 < time / guess < 3:
            found = self.aligned(a, b, time)
        first = min(max((time + b.height - a.height) / 2, time / 8), 7 * time / 8)
        return found, (first, time - first)

    def join(
        self, a: _Ancestor, b: _Ancestor, lengths: tuple[float, float]
    ) -> tuple[_Ancestor, Join]:
        found, times = self.timed(a, b, lengths)
        partials = np.ones((*a.partials.shape[:2], len(found.operations)), np.float32)
        odds, counts = np.ones(len(found.operations)), np.zeros(len(found.operations))
        for side, time, own in zip((a, b), times, new_columns(found.operations), strict=True):
            partials[..., own] *= self._after(side.partials, time)
            presence = np.full(len(odds), _PRESENCE_CHANGE)
            presence[own] += side.presence * (1 - 2 * _PRESENCE_CHANGE)
            presence[: own[0]] = presence[own[-1] + 1 :] = 0.5  # It may be a fragment.
            odds *= presence / (1 - presence)
            counts[own] += side.counts
        partials /= (partials * self._prior).sum(axis=(0, 1))
        partials += _RATE_CHANGE * ((partials * self._rate_weights).sum(axis=0) - partials)
        size, height = a.size + b.size, (a.height + b.height + sum(times)) / 2
        presence = odds / (1 + odds)
        if self._fits_times:  # A rough tree may add a few rows with one deletion to many without.
            presence = np.maximum(presence, (counts / size) ** 2)
        kept = presence > _LEAST_PRESENCE
        # Only true probabilities let alignments with different gaps be compared.
        unpaid = len(found.paired) * np.log(self.indels.gap_model(sum(times)).no_gap)
        join = Join(found._replace(log_odds=found.log_odds + unpaid), kept)
        columns = partials.compress(kept, axis=2), presence[kept], counts[kept]
        return _Ancestor(*columns, size, height), join


def _estimated_indels(job: Job, aligner: _AncestorAligner, guide: GuideTree) -> Indels:
    """Count the inner gaps between sister tips. The defaults weigh as much as two gaps."""
    tips, prior = guide.tree.tips, Indels()
    firsts = np.flatnonzero(guide.tree.parents[tips[:-1]] == guide.tree.parents[tips[1:]])

    def counted(first: int) -> tuple[float, int, int]:
        a, b = map(aligner.single, guide.records[first : first + 2].tolist())
        found, times = aligner.timed(a, b, tuple(guide.tree.lengths[tips[first : first + 2]]))
        starts = run_starts(found.operations)
        inner = np.diff(starts)[1:][found.operations[starts[1:-1]] != PAIR]
        # Gaps are as unsure as the pairs around them, so an unrelated pair counts for nothing.
        if len(found.paired) == 0 or found.paired.mean() < 0.7:
            return 0, 0, 0
        return sum(times) * len(found.paired), len(inner), int(inner.clip(max=20).sum())

    chosen = firsts[:: -(-len(firsts) // _SISTERS)].tolist()
    substitutions, gaps, letters = np.sum(list(job.map(counted, chosen)), axis=0)
    rate = (gaps + 2) / (2 * substitutions + 2 / prior.rate)
    return Indels(float(rate), float(letters + 2 * prior.length) / (gaps + 2))


def align_ancestors(
    job: Job, sequences: Sequences, guide: GuideTree, model: SubstitutionModel, fits_times: bool
) -> tuple[Progression, Indels]:
    """Return the progressive alignment of two or more sequences, and the indels that it assumed.

    The tree's lengths are in substitutions per site under the model. With `fits_times` they may be
    rough or missing, and each join estimates its own time.
    """
    aligner = _AncestorAligner(sequences, model, fits_times)
    for _ in range(_INDEL_ROUNDS):
        before, aligner.indels = aligner.indels, _estimated_indels(job, aligner, guide)
        if 0.8 < aligner.indels.rate / before.rate < 1.25:
            break
    shares = len(sequences) > _MOST_WITH_OWN_COLUMNS
    return align_along(job, sequences, guide, aligner.single, aligner.join, shares), aligner.indels
