"""Fitting a Markov chain to word counts, and choosing its order."""

from collections.abc import Sequence

import numpy as np

from bioseq_cli.core.alphabet import Alphabet
from bioseq_cli.core.arrays import Codes, Floats, normalised, run_starts
from bioseq_cli.core.errors import DataError
from bioseq_cli.core.fit_quality import FitQuality
from bioseq_cli.core.markov.model import Level, MarkovModel
from bioseq_cli.core.resources import require_memory
from bioseq_cli.core.words.counts import Spectrum, WordCounts

# A model lists every context up to this many; a larger one lists those that were seen.
_LISTED_CONTEXTS = 1 << 16


def default_max_order(alphabet: Alphabet) -> int:
    """8 for DNA and 3 for protein: the tables stay small enough to count them all in passing."""
    return max(order for order in range(18) if len(alphabet) ** (order + 1) <= 1 << 18)


def parameter_count(alphabet: Alphabet, order: int, period: int = 1) -> int:
    contexts: int = len(alphabet) ** order
    return period * contexts * (len(alphabet) - 1)


def by_context(steps: WordCounts) -> tuple[Codes, Floats]:
    """The contexts that were seen, and how often each letter followed each."""
    base = len(steps.alphabet)
    contexts, letters = np.divmod(steps.words, np.uint64(base))
    starts = run_starts(contexts)
    require_memory(len(starts) * base * 32, f"a chain of order {steps.length - 1}", "lower -m")
    table = np.zeros((len(starts), base))
    rows = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(contexts)))
    table[rows, letters] = steps.counts
    return contexts[starts], table


def loglik_of(counts: Floats, probabilities: Floats) -> float:
    seen = counts > 0
    return float((counts[seen] * np.log(probabilities[seen])).sum())


def require_steps(steps: Sequence[WordCounts]) -> int:
    """The number of positions that a chain can be fitted on, which must not be 0."""
    total = sum(counts.total for counts in steps)
    if not total:
        length = steps[0].length
        raise DataError(
            f"the input has no word of {length} known letters, which order {length - 1} needs"
        )
    return total


def fit(steps: Sequence[WordCounts], pseudocount: float = 0) -> tuple[MarkovModel, FitQuality]:
    """The chain for the counts, in each phase, of the words of order + 1 letters.

    The likelihood is conditional on the first letters of each record. A context that was never
    seen gets equal probabilities.
    """
    alphabet, order = steps[0].alphabet, steps[0].length - 1
    base, total = len(alphabet), require_steps(steps)
    phases, loglik = [], 0.0
    for counts in steps:
        contexts, table = by_context(counts)
        levels = []
        if base**order <= _LISTED_CONTEXTS:
            seen, table = table, np.zeros((base**order, base))
            table[contexts] = seen
            contexts = np.arange(base**order, dtype=np.uint64)
        elif len(contexts) < base**order:
            levels = [Level(0, np.zeros(1, np.uint64), np.full((1, base), 1 / base), np.zeros(1))]
        probabilities = normalised(table + pseudocount, 1 / base)
        loglik += loglik_of(table, probabilities)
        phases.append([*levels, Level(order, contexts, probabilities, table.sum(axis=1))])
    quality = FitQuality(loglik, parameter_count(alphabet, order, len(steps)), total)
    return MarkovModel(alphabet, phases), quality


def highest_useful_order(spectrum: Spectrum) -> int:
    """The highest order with no more parameters than positions to estimate them from."""
    return max(
        length - 1
        for length, steps in spectrum.items()
        if length == 1
        or parameter_count(steps[0].alphabet, length - 1, len(steps)) <= sum(c.total for c in steps)
    )


def compare_orders(longest: Sequence[WordCounts]) -> list[FitQuality]:
    """The best fit of each order from 0 up, all on the positions that end one of these words."""
    total = require_steps(longest)
    qualities = []
    for order in range(longest[0].length - 1, -1, -1):
        longest = [counts.suffixes(order + 1) for counts in longest]
        tables = [by_context(counts)[1] for counts in longest]
        loglik = sum(loglik_of(table, normalised(table, 0)) for table in tables)
        parameters = parameter_count(longest[0].alphabet, order, len(longest))
        qualities.append(FitQuality(loglik, parameters, total))
    return qualities[::-1]


def best_order(qualities: Sequence[FitQuality]) -> int:
    """The order with the smallest BIC, and the lowest of equals."""
    return min(range(len(qualities)), key=lambda order: qualities[order].bic)
