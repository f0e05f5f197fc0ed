"""Fits a Markov chain of order m to counts of (m + 1)-mers, and compares orders by BIC.

Without smoothing the fit is that of maximum likelihood. The cost follows the distinct k-mers.
"""

from collections.abc import Sequence

import numpy as np

from bioseq_cli.core.kmers.counts import KmerCounts, Spectrum
from bioseq_cli.core.markov.model import Level, MarkovModel
from bioseq_cli.core.markov.smoothing import (
    Smoothing,
    contexts_of,
    continuations,
    transition_counts,
)
from bioseq_cli.core.runtime.arrays import Floats, normalised
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.stats.fit_quality import FitQuality

# A model lists every context up to this many, and a larger one only those that were seen. This
# trades a complete table against the size of the file. Chosen ad hoc.
_LISTED_CONTEXTS = 1 << 16
# The fraction of the positions that a comparison should keep, despite its longest contexts. A
# higher one would make more comparisons, and a lower one would let BIC miss more of a weak
# dependence. Chosen ad hoc.
MIN_POSITION_FRACTION = 0.75


def default_max_order(alphabet: Alphabet) -> int:
    """Return 8 for DNA and 3 for protein, whose tables are small enough to count in passing."""
    return max(order for order in range(18) if len(alphabet) ** (order + 1) <= 1 << 18)


def parameter_count(alphabet: Alphabet, order: int, period: int = 1) -> int:
    """Return the number of free transition probabilities, over all the phases."""
    contexts: int = len(alphabet) ** order
    return period * contexts * (len(alphabet) - 1)


def loglik_of(counts: Floats, probabilities: Floats) -> float:
    """Return the natural log-likelihood of transition counts under probabilities of that shape."""
    seen = counts > 0
    return float((counts[seen] * np.log(probabilities[seen])).sum())


def require_transitions(transitions: Sequence[KmerCounts]) -> int:
    """Return the number of positions that a chain can be fitted on, or raise if there are none."""
    total = sum(counts.total for counts in transitions)
    if not total:
        length = transitions[0].length
        raise DataError(
            f"the input has no word of {length} known letters, which order {length - 1} needs"
        )
    return total


def _levels(transitions: KmerCounts, smoothing: Smoothing) -> list[Level]:
    """Return one phase's contexts, after the shorter ones that unlisted contexts back off to."""
    base, order = len(transitions.alphabet), transitions.length - 1
    listed = base**order <= _LISTED_CONTEXTS
    contexts = np.arange(base**order, dtype=np.uint64) if listed else contexts_of(transitions)
    counts = transition_counts(transitions, contexts).sum(axis=1)
    levels = [Level(order, contexts, smoothing.probabilities(transitions, contexts), counts)]
    # A context that is not listed falls back on shorter ones.
    while smoothing.kneser_ney and len(contexts) < base ** (transitions.length - 1):
        transitions, length = continuations(transitions), transitions.length - 2
        contexts = contexts_of(transitions) if length else np.zeros(1, np.uint64)
        probabilities = smoothing.probabilities(transitions, contexts)
        levels.insert(0, Level(length, contexts, probabilities, np.zeros(len(contexts))))
    if len(levels[-1].contexts) < base**order and levels[0].length:
        uniform = np.full((1, base), 1 / base)
        levels.insert(0, Level(0, np.zeros(1, np.uint64), uniform, np.zeros(1)))
    return levels


def fit(transitions: Sequence[KmerCounts], smoothing: Smoothing) -> tuple[MarkovModel, FitQuality]:
    """Return the chain and its fit, from the counts of the (order + 1)-mers in each phase.

    The likelihood is conditional on the first letters of each record.
    """
    total = require_transitions(transitions)
    alphabet, order = transitions[0].alphabet, transitions[0].length - 1
    phases = [_levels(counts, smoothing) for counts in transitions]
    loglik = sum(
        loglik_of(transition_counts(counts, levels[-1].contexts), levels[-1].probabilities)
        for counts, levels in zip(transitions, phases, strict=True)
    )
    quality = FitQuality(loglik, parameter_count(alphabet, order, len(transitions)), total)
    return MarkovModel(alphabet, phases), quality


def highest_useful_order(spectrum: Spectrum) -> int:
    """Return the highest order with no more parameters than positions to estimate them from."""
    totals, by_phase = positions(spectrum), spectrum[min(spectrum)]
    alphabet, period = by_phase[0].alphabet, len(by_phase)
    useful = (m for m in totals if parameter_count(alphabet, m, period) <= totals[m])
    return max(useful, default=min(totals))


def positions(spectrum: Spectrum) -> dict[int, int]:
    """Return, for each order, the number of positions that have so much context."""
    return {k - 1: sum(counts.total for counts in by_phase) for k, by_phase in spectrum.items()}


def deepest_tree(spectrum: Spectrum) -> int:
    """Return the greatest depth that leaves most of the positions with a full context."""
    totals = positions(spectrum)
    return max(m for m in totals if totals[m] >= MIN_POSITION_FRACTION * totals[min(totals)])


def compare_orders(longest: Sequence[KmerCounts]) -> list[FitQuality]:
    """Return each order's unsmoothed fit from 0, all on the positions that end these k-mers."""
    total = require_transitions(longest)
    qualities = []
    for order in range(longest[0].length - 1, -1, -1):
        longest = [counts.suffixes(order + 1) for counts in longest]
        tables = [transition_counts(counts, contexts_of(counts)) for counts in longest]
        loglik = sum(loglik_of(table, normalised(table, 0)) for table in tables)
        parameters = parameter_count(longest[0].alphabet, order, len(longest))
        qualities.append(FitQuality(loglik, parameters, total))
    return qualities[::-1]


def best_order(qualities: Sequence[FitQuality]) -> int:
    """Return the order with the smallest BIC, and the lowest of equals."""
    return min(range(len(qualities)), key=lambda order: qualities[order].bic)


def compare_orders_fairly(spectrum: Spectrum, highest: int) -> list[FitQuality]:
    """Compare the orders up to `highest`, or up to a lower one if that changes the winner.

    In short records few positions have the longest context, maybe too few to show the true order.
    So a highest order that loses is dropped, until the winner and the next order have been
    compared on most of the positions that they could be.
    """
    totals = positions(spectrum)
    first = qualities = compare_orders(spectrum[highest + 1])
    for lower in sorted((order for order in totals if order < highest), reverse=True):
        rival = min(order for order in [*totals, highest + 1] if order > best_order(qualities))
        if lower < rival or qualities[0].observations >= MIN_POSITION_FRACTION * totals[rival]:
            break
        qualities = compare_orders(spectrum[lower + 1])
    return first if best_order(qualities) == best_order(first) else qualities
