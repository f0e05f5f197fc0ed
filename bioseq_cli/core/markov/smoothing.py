"""Estimates transition probabilities from counts of (m + 1)-mers.

The estimate is by maximum likelihood, with pseudocounts, or by interpolated Kneser-Ney smoothing.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.kmers.counts import KmerCounts
from bioseq_cli.core.runtime.arrays import Codes, Floats, normalised, run_starts
from bioseq_cli.core.runtime.resources import require_memory

# The customary discount, for when no k-mer occurs once or none twice, so Ney's estimate fails.
_DEFAULT_DISCOUNT = 0.75


def contexts_of(transitions: KmerCounts) -> Codes:
    """Return the distinct contexts that were seen, in order."""
    contexts = transitions.kmers // np.uint64(len(transitions.alphabet))
    return contexts[run_starts(contexts)]


def transition_counts(transitions: KmerCounts, contexts: Codes) -> Floats:
    """Return how often each letter followed each of these contexts, as [context, letter]."""
    base, order = len(transitions.alphabet), transitions.length - 1
    require_memory(len(contexts) * base * 64, f"a chain of order {order}", "lower -m")
    words = contexts[:, None] * np.uint64(base) + np.arange(base, dtype=np.uint64)
    return transitions.lookup(words.ravel()).reshape(-1, base).astype(float)


def continuations(transitions: KmerCounts) -> KmerCounts:
    """Return, for each k-mer one letter shorter, how many different letters came before it."""
    distinct = replace(transitions, counts=np.ones_like(transitions.counts))
    return distinct.suffixes(transitions.length - 1)


def _kneser_ney(transitions: KmerCounts, contexts: Codes) -> Floats:
    """Return [context, letter] by interpolated Kneser-Ney, with Ney's discount for each order."""
    base, order = len(transitions.alphabet), transitions.length - 1
    lower = np.full((1, base), 1 / base)
    if order:
        lower = _kneser_ney(continuations(transitions), contexts % np.uint64(base ** (order - 1)))
    once, twice = (int((transitions.counts == count).sum()) for count in (1, 2))
    discount = once / (once + 2 * twice) if once and twice else _DEFAULT_DISCOUNT
    table = transition_counts(transitions, contexts)
    spared = discount * (table > 0).sum(axis=1, keepdims=True)
    return normalised(np.maximum(table - discount, 0) + spared * lower, lower)


class Smoothing(NamedTuple):
    """A way to estimate transition probabilities. The default is maximum likelihood."""

    pseudocount: float = 0
    kneser_ney: bool = False

    @classmethod
    def named(cls, name: str, pseudocount: float | None) -> "Smoothing":
        """Return `none`, `kneser-ney`, or `pseudocount`, which adds 1 unless a value is given."""
        if pseudocount is None:
            return cls(1.0 if name == "pseudocount" else 0.0, kneser_ney=name == "kneser-ney")
        return cls(pseudocount)

    def probabilities(self, transitions: KmerCounts, contexts: Codes) -> Floats:
        """Return [context, letter]. Without Kneser-Ney, an unseen context's row is uniform."""
        if self.kneser_ney:
            return _kneser_ney(transitions, contexts)
        table = transition_counts(transitions, contexts)
        return normalised(table + self.pseudocount, 1 / len(transitions.alphabet))
