"""The pairs of letters that two sequences are expected to have, over all their alignments.

The best-scoring alignment of diverged sequences invents matches. Expected counts under a pair HMM
that is fitted to the two by EM (Durbin and others 1998, chapter 4) do not. One forward-backward
pass over the given part of the lattice finds where the posterior lies, and EM then keeps to a band
around that. So the first pass may take O(mn) time, and each later one about O(m + n).

Beside short gaps, the model has long ones that are equally likely at any length: overhangs,
unrelated flanks and large insertions. Its paths are weighed as a prior, so their sum is a Bayes
factor for homology. Unrelated sequences reach a factor x with a probability of less than about 1/x.

No script tuned the constants below: they were chosen ad hoc. benchmarks/unaligned.py measures the
bias, the false homologies and the time that they give together.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.pair_hmm import Envelope, Lattice, PairModel, Posterior
from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.substitution.models import model_named

# The times, in substitutions per site, of the LG tables that are mixed for proteins.
_LG_TIMES = np.array([0.5, 1.5, 4.0])
# The model's parameters: the probabilities of gap opening and gap extension, and then the weights
# of `_components`. EM starts from pairs so diverged that their homology is hard to see.
_START = {
    "DNA": np.array([0.025, 0.65, 0.38, 0.14, 0.48]),
    "protein": np.array([0.045, 0.7, 0.02, 0.04, 0.45, 0.45, 0.04]),
    "custom": np.array([0.025, 0.65, 0.45, 0.55]),
}
# The upper bounds on those two probabilities.
_MOST_GAPS = np.array([0.2, 0.95])
# Pseudocounts: the start counts as this many columns, gaps and pairs of letters in each M step.
# More would steady the fit to short sequences, and bias it towards the start.
_PRIOR_COLUMNS, _PRIOR_GAP_COLUMNS, _PRIOR_PAIRS = 10, 2, 1
# Points whose posterior is below 2^-_BITS are left out, and the band is wider than the rest by
# _MARGIN letters. EM stops when the proportion of identities changes by _TOLERANCE of itself. All
# of these trade time against accuracy.
_BITS, _MARGIN = 12, 4
_MOST_ROUNDS, _TOLERANCE = 30, 3e-3
# Below this log Bayes factor, EM would only follow noise.
LEAST_TO_FIT = 1.5
# What fitting the parameters may add to the log Bayes factor of unrelated sequences.
_COST_OF_FITTING = 3.5


class ExpectedPairs(NamedTuple):
    """A fitted `model`, and its `posterior` within the `band`.

    `evidence` is the log Bayes factor for homology, and `first_evidence` the same before fitting.
    """

    model: PairModel
    band: Envelope
    posterior: Posterior
    evidence: float
    first_evidence: float

    @property
    def table(self) -> Floats:
        """The expected count of each pair of known letters, as [query letter, target letter]."""
        table = self.posterior.pair_counts[:-1, :-1]
        identities = np.diag(table.diagonal())
        # EM only creeps towards a distance of 0.
        return identities if table.sum() - identities.sum() < 0.25 else table


@cache
def _lg_odds() -> tuple[Floats, Floats]:
    """Return LG's odds [time, letter, letter] at `_LG_TIMES`, and its letter frequencies."""
    model = model_named("LG")
    return model.transition_probabilities(_LG_TIMES) / model.stationary, model.stationary


def _components(alphabet: Alphabet, letters: Integers) -> Floats:
    """Return emission odds [component, pair of letters], given the counts of the pair's letters.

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
    """Return the transition weights [from, to], for sequences of up to this length.

    The states are a match, a short gap in each sequence, a long gap in each, and the start or end.
    """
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
    """Extrapolate the last steps of EM, by Anderson acceleration on their square roots."""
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
    """Return the expected proportion of aligned pairs whose letters are the same."""
    table = posterior.pair_counts[:-1, :-1]
    return float(np.trace(table) / max(table.sum(), 1e-300))


class UnalignedPair:
    """Two sequences of codes, neither empty. The code after the alphabet's is an unknown letter."""

    def __init__(self, query: Bytes, target: Bytes, alphabet: Alphabet) -> None:
        self.query, self.target, self._size = query, target, len(alphabet)
        letters = np.bincount(np.append(query, target), minlength=self._size)[: self._size]
        self._components, self._start = _components(alphabet, letters), _START[alphabet.kind]

    def _model(self, parameters: Floats) -> PairModel:
        odds = np.ones((self._size + 1, self._size + 1))
        odds[:-1, :-1] = (parameters[2:] @ self._components).reshape(self._size, self._size)
        length = max(len(self.query), len(self.target), 30)
        return PairModel(_transitions(parameters[0], parameters[1], length), odds)

    def _lattice(self, model: PairModel, band: Envelope | None) -> Lattice:
        return Lattice(self.query, self.target, model, band)

    def _m_step(self, parameters: Floats, posterior: Posterior) -> Floats:
        """Return the parameters that best explain these expected counts and the pseudocounts."""
        used, pairs = posterior.transition_counts, posterior.pair_counts[:-1, :-1].ravel()
        opened = used[0, 1:3].sum() / 2 + _PRIOR_COLUMNS * self._start[0]
        extended = used[1, 1] + used[2, 2] + _PRIOR_GAP_COLUMNS * self._start[1]
        weights, prior = parameters[2:], _PRIOR_PAIRS * self._start[2:]
        for _ in range(10):
            weights = weights * (self._components @ (pairs / (weights @ self._components))) + prior
            weights /= pairs.sum() + _PRIOR_PAIRS
        opening = opened / (used[0, :3].sum() + _PRIOR_COLUMNS)
        return np.array([opening, extended / (used[1:3].sum() + _PRIOR_GAP_COLUMNS), *weights])

    def first_evidence(self) -> float:
        """Return the log Bayes factor before any fitting, by a forward pass over the lattice."""
        return self._lattice(self._model(self._start), None).log_odds()

    def fitted(self, band: Envelope | None) -> ExpectedPairs:
        """Fit the model by EM to the alignments within `band`, or to all if that is None."""
        parameters, model = self._start, self._model(self._start)
        first = posterior = self._lattice(model, band).posterior(1, _BITS)
        band = first.envelope.widened(_MARGIN, len(self.query), len(self.target))
        tried: list[Floats] = []
        improved: list[Floats] = []
        while len(tried) < _MOST_ROUNDS and first.log_odds >= LEAST_TO_FIT:
            tried.append(parameters)
            improved.append(self._m_step(parameters, posterior))
            parameters, before = _accelerated(tried, improved), _identity(posterior)
            model = self._model(parameters)
            posterior = self._lattice(model, band).posterior(1, _BITS)
            change = abs(_identity(posterior) - before)
            if len(tried) > 1 and change < _TOLERANCE * min(before, 1 - before) + 1e-5:
                break
        evidence = max(first.log_odds, posterior.log_odds - _COST_OF_FITTING)
        return ExpectedPairs(model, band, posterior, evidence, first.log_odds)

    def variance_factor(self, found: ExpectedPairs) -> float:
        """Return the factor, from 1 to 10, by which doubt about the alignment widens a variance.

        It is the information about divergence that the expected counts would hold if they had been
        seen, over that of the sum over alignments (Orchard and Woodbury 1972).
        """
        odds, counts = found.model.odds, found.posterior.pair_counts
        slopes = 1 / odds - 1
        step = min(0.2, 0.5 / math.sqrt(max(float((counts * slopes**2).sum()), 1)))
        further = [odds + dilution * (1 - odds) for dilution in (step, 2 * step)]
        seen = [float((counts * np.log(each / odds)).sum()) for each in further]
        summed = [
            self._lattice(found.model._replace(odds=each), found.band).log_odds()
            - found.posterior.log_odds
            for each in further
        ]
        complete, observed = 2 * seen[0] - seen[1], 2 * summed[0] - summed[1]
        return complete / min(max(observed, complete / 10), complete) if complete > 0 else 1
