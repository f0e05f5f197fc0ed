"""The pairs of letters that two sequences are expected to have, over all their alignments.

The best-scoring alignment of diverged sequences invents matches. Expected counts under a pair HMM
that is fitted to the two by EM (Durbin and others 1998, chapter 4) do not. One pass over the given
part of the lattice finds where the posterior lies, and EM then keeps to a band around that.

Beside short gaps, the model has long ones that are equally likely at any length: overhangs,
unrelated flanks and large insertions. Its paths are weighed as a prior, so their sum is a Bayes
factor for kinship. Unrelated sequences reach a factor x with a probability of less than about 1/x.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.pair_hmm import Envelope, Lattice, PairModel, Posterior
from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.substitution.models import model_named

_LG_TIMES = np.array([0.5, 1.5, 4.0])
# The model's values: the probabilities that a short gap opens and that it goes on, and then the
# weights of `_components`. EM starts from pairs so diverged that their kinship is hard to see.
_START = {
    "DNA": np.array([0.025, 0.65, 0.38, 0.14, 0.48]),
    "protein": np.array([0.045, 0.7, 0.02, 0.04, 0.45, 0.45, 0.04]),
    "custom": np.array([0.025, 0.65, 0.45, 0.55]),
}
_MOST_GAPS = np.array([0.2, 0.95])
# The start counts as this many columns, gaps and pairs of letters in each M step.
_PRIOR_COLUMNS, _PRIOR_GAP_COLUMNS, _PRIOR_PAIRS = 10, 2, 1
# Points whose posterior is below 2^-_BITS are left out, and the band is wider than the rest by
# _MARGIN letters. EM stops when the proportion of identities changes by _TOLERANCE of itself.
_BITS, _MARGIN = 12, 4
_MOST_ROUNDS, _TOLERANCE = 30, 3e-3
# Below this log Bayes factor, EM would only follow noise.
LEAST_TO_FIT = 1.5
# What fitting the values may add to the log Bayes factor of unrelated sequences.
_COST_OF_FITTING = 3.5


class ExpectedPairs(NamedTuple):
    """A fitted `model`, and its `posterior` within the `band`.

    `evidence` is the log Bayes factor for kinship, and `first_evidence` what it was before fitting.
    """

    model: PairModel
    band: Envelope
    posterior: Posterior
    evidence: float
    first_evidence: float

    @property
    def table(self) -> Floats:
        """The expected count of each pair of known letters, as [query letter, target letter]."""
        table = self.posterior.paired[:-1, :-1]
        identities = np.diag(table.diagonal())
        # EM only creeps towards a distance of 0.
        return identities if table.sum() - identities.sum() < 0.25 else table


@cache
def _lg_odds() -> tuple[Floats, Floats]:
    model = model_named("LG")
    return model.transitions(_LG_TIMES) / model.stationary, model.stationary


def _components(alphabet: Alphabet, letters: Integers) -> Floats:
    """Tables of odds [component, pair of letters] for sequences with these counts of letters.

    Their mixtures cover TN93 for DNA, and LG and Poisson for protein, with any rates among sites.
    The first has only identities, and the last only independent letters.
    """
    size = len(alphabet)
    usual = _lg_odds()[1] if alphabet.kind == "protein" else np.full(size, 1 / size)
    frequencies = (letters + 2 * size * usual) / (letters.sum() + 2 * size)
    parts = [np.diag(1 / frequencies)[None]]
    if alphabet.kind == "DNA":
        same_class = np.add.outer(range(4), range(4)) % 2 == 0
        parts.append((same_class / (same_class @ frequencies))[None])
    if alphabet.kind == "protein":
        # Sinkhorn scaling gives LG's tables the pair's composition, which is then no evidence.
        odds, scales = _lg_odds()[0], np.ones((len(_LG_TIMES), size, 1))
        for _ in range(8):
            scales = np.sqrt(scales / (odds * frequencies @ scales))
        parts.append(odds * scales * scales.transpose(0, 2, 1))
    return np.concatenate([*parts, np.ones((1, size, size))]).reshape(-1, size * size)


def _transitions(opening: float, extension: float, length: int) -> Floats:
    """Between a pair, a short gap in each sequence, a long gap in each, and the start or end."""
    closing, rare, overhang = (1 - extension) / (1 - opening), 1 / length, math.sqrt(length)
    # Few paths end in the lattice's corner by chance, so those from end to end get more weight.
    drift = 2 * opening * (1 + extension) / (1 - extension) ** 2
    corner = (1 + 2 * math.pi * drift * length) ** 0.25
    pairing = 1 - 2 * opening
    return np.array(
        [
            [pairing, opening, opening, rare, rare, corner],
            [closing * pairing, extension, closing * opening, 0, 0, corner * closing],
            [closing * pairing, closing * opening, extension, 0, 0, corner * closing],
            [rare, 0, 0, 1, rare, overhang],
            [rare, 0, 0, 0, 1, overhang],
            [corner, corner * opening, corner * opening, overhang, overhang, 0],
        ]
    )


def _accelerated(tried: list[Floats], improved: list[Floats]) -> Floats:
    """The next values, from the last steps of EM, by Anderson's method on their square roots."""
    roots = np.sqrt(improved[-3:])
    residuals, best = roots - np.sqrt(tried[-3:]), roots[-1]
    if len(roots) > 1:
        mixing = np.linalg.lstsq(np.diff(residuals, axis=0).T, residuals[-1], rcond=1e-3)[0]
        step = -mixing @ np.diff(roots, axis=0)
        if step @ residuals[-1] > 0:
            best = best + step / max(1, np.abs(step / best).max() / 0.3)
    gaps, weights = best[:2] ** 2, best[2:] ** 2
    return np.append(np.minimum(gaps, _MOST_GAPS), weights / weights.sum())


def _identity(posterior: Posterior) -> float:
    table = posterior.paired[:-1, :-1]
    return float(np.trace(table) / max(table.sum(), 1e-300))


class UnalignedPair:
    """Two sequences of codes, neither empty. The code after the alphabet's is an unknown letter."""

    def __init__(self, query: Bytes, target: Bytes, alphabet: Alphabet) -> None:
        self.query, self.target, self._size = query, target, len(alphabet)
        letters = np.bincount(np.append(query, target), minlength=self._size)[: self._size]
        self._components, self._start = _components(alphabet, letters), _START[alphabet.kind]

    def _model(self, values: Floats) -> PairModel:
        odds = np.ones((self._size + 1, self._size + 1))
        odds[:-1, :-1] = (values[2:] @ self._components).reshape(self._size, self._size)
        length = max(len(self.query), len(self.target), 30)
        return PairModel(_transitions(values[0], values[1], length), odds)

    def _lattice(self, model: PairModel, band: Envelope | None) -> Lattice:
        return Lattice(self.query, self.target, model, band)

    def _m_step(self, values: Floats, posterior: Posterior) -> Floats:
        used, pairs = posterior.moved, posterior.paired[:-1, :-1].ravel()
        opened = used[0, 1:3].sum() / 2 + _PRIOR_COLUMNS * self._start[0]
        extended = used[1, 1] + used[2, 2] + _PRIOR_GAP_COLUMNS * self._start[1]
        weights, prior = values[2:], _PRIOR_PAIRS * self._start[2:]
        for _ in range(10):
            weights = weights * (self._components @ (pairs / (weights @ self._components))) + prior
            weights /= pairs.sum() + _PRIOR_PAIRS
        opening = opened / (used[0, :3].sum() + _PRIOR_COLUMNS)
        return np.array([opening, extended / (used[1:3].sum() + _PRIOR_GAP_COLUMNS), *weights])

    def first_evidence(self) -> float:
        """The log Bayes factor over the whole lattice, before any fitting. It takes one pass."""
        return self._lattice(self._model(self._start), None).log_odds()

    def fitted(self, band: Envelope | None) -> ExpectedPairs:
        """Fit the model to the alignments within `band`, or to all."""
        values, model = self._start, self._model(self._start)
        first = posterior = self._lattice(model, band).posterior(1, _BITS)
        band = first.envelope.widened(_MARGIN, len(self.query), len(self.target))
        tried: list[Floats] = []
        improved: list[Floats] = []
        while len(tried) < _MOST_ROUNDS and first.log_odds >= LEAST_TO_FIT:
            tried.append(values)
            improved.append(self._m_step(values, posterior))
            values, before = _accelerated(tried, improved), _identity(posterior)
            model = self._model(values)
            posterior = self._lattice(model, band).posterior(1, _BITS)
            change = abs(_identity(posterior) - before)
            if len(tried) > 1 and change < _TOLERANCE * min(before, 1 - before) + 1e-5:
                break
        evidence = max(first.log_odds, posterior.log_odds - _COST_OF_FITTING)
        return ExpectedPairs(model, band, posterior, evidence, first.log_odds)

    def variance_factor(self, found: ExpectedPairs) -> float:
        """How much doubt about the alignment adds to the variance of a distance.

        It is the information about divergence that the expected counts would hold if they had been
        seen, over that of the sum over alignments (Orchard and Woodbury 1972).
        """
        odds, counts = found.model.odds, found.posterior.paired
        slopes = 1 / odds - 1
        step = min(0.2, 0.5 / math.sqrt(max(float((counts * slopes**2).sum()), 1)))
        further = [odds + share * (1 - odds) for share in (step, 2 * step)]
        seen = [float((counts * np.log(each / odds)).sum()) for each in further]
        summed = [
            self._lattice(found.model._replace(odds=each), found.band).log_odds()
            - found.posterior.log_odds
            for each in further
        ]
        complete, observed = 2 * seen[0] - seen[1], 2 * summed[0] - summed[1]
        return complete / min(max(observed, complete / 10), complete) if complete > 0 else 1
