"""From counts to next-letter probabilities."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.kmers.counts import WordCounts
from bioseq_cli.core.runtime.arrays import Codes, Floats, normalised, run_starts
from bioseq_cli.core.runtime.resources import require_memory

_USUAL_DISCOUNT = 0.75


def contexts_of(steps: WordCounts) -> Codes:
    contexts = steps.words // np.uint64(len(steps.alphabet))
    return contexts[run_starts(contexts)]


def followers(steps: WordCounts, contexts: Codes) -> Floats:
    """How often each letter followed each of these contexts."""
    base = len(steps.alphabet)
    require_memory(len(contexts) * base * 64, f"a chain of order {steps.length - 1}", "lower -m")
    words = contexts[:, None] * np.uint64(base) + np.arange(base, dtype=np.uint64)
    return steps.lookup(words.ravel()).reshape(-1, base).astype(float)


def continuations(steps: WordCounts) -> WordCounts:
    """For each word one letter shorter, how many different letters came before it."""
    return replace(steps, counts=np.ones_like(steps.counts)).suffixes(steps.length - 1)


def _kneser_ney(steps: WordCounts, contexts: Codes) -> Floats:
    """Interpolated Kneser-Ney, with Ney's estimate of one discount for each order."""
    base = len(steps.alphabet)
    lower = np.full((1, base), 1 / base)
    if steps.length > 1:
        lower = _kneser_ney(continuations(steps), contexts % np.uint64(base ** (steps.length - 2)))
    once, twice = (int((steps.counts == count).sum()) for count in (1, 2))
    discount = once / (once + 2 * twice) if once and twice else _USUAL_DISCOUNT
    table = followers(steps, contexts)
    spared = discount * (table > 0).sum(axis=1, keepdims=True)
    return normalised(np.maximum(table - discount, 0) + spared * lower, lower)


class Smoothing(NamedTuple):
    pseudocount: float = 0
    kneser_ney: bool = False

    def probabilities(self, steps: WordCounts, contexts: Codes) -> Floats:
        """Without Kneser-Ney, a context that was never seen gets equal probabilities."""
        if self.kneser_ney:
            return _kneser_ney(steps, contexts)
        return normalised(followers(steps, contexts) + self.pseudocount, 1 / len(steps.alphabet))
