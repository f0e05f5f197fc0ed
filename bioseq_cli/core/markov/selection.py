"""Fits a Markov chain to sequences or a count table, choosing its order or context tree by BIC."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.kmers.counts import Spectrum
from bioseq_cli.core.kmers.sources import KmerSource
from bioseq_cli.core.kmers.table_source import TableKmers
from bioseq_cli.core.markov import fit
from bioseq_cli.core.markov.context_tree import fit_context_tree, tree_depth
from bioseq_cli.core.markov.model import MarkovModel
from bioseq_cli.core.markov.smoothing import Smoothing
from bioseq_cli.core.runtime.errors import DataError, UsageError, counted
from bioseq_cli.core.stats.fit_quality import FitQuality


@dataclass(frozen=True, eq=False, repr=False)
class ChainSettings:
    """Which chain to fit. Without an `order`, BIC chooses one of up to `max_order`.

    A `variable` chain is a context tree, pruned from that depth. `both_strands` fits to each record
    and its reverse complement. With `compare`, the orders are compared even if BIC chooses none.
    """

    order: int | None
    max_order: int | None
    variable: bool
    smoothing: Smoothing
    both_strands: bool
    compare: bool


class FittedChain(NamedTuple):
    """A model and its fit. `by_order` has the unsmoothed fit of each order compared, from 0."""

    model: MarkovModel
    quality: FitQuality
    by_order: list[FitQuality]


def _spectrum(source: KmerSource, lengths: Sequence[int], settings: ChainSettings) -> Spectrum:
    """Return the counts of these lengths, with the reverse strand's added if it is wanted."""
    spectrum = source.spectrum(lengths)
    if settings.both_strands:
        return {n: [counts.with_reverse_strand()] for n, [counts] in spectrum.items()}
    return spectrum


def _candidates(source: KmerSource, settings: ChainSettings) -> tuple[Spectrum, int]:
    """Return the k-mer counts for the orders in question, and the highest of these orders."""
    order, max_order = settings.order, settings.max_order
    highest = order if max_order is None else max(max_order, order or 0)
    if isinstance(source, TableKmers):
        if max_order is not None and max_order >= source.longest > (order or 0):
            source.job.warn(
                f"--max-order {max_order} needs words of {max_order + 1} letters, and the table "
                f"has up to {source.longest}; stopping at order {source.longest - 1}"
            )
        given = highest is not None
        highest = max(order or 0, min(source.longest - 1, 63 if highest is None else highest))
        # Shorter k-mers matter to a choice only where short records make them many more.
        totals = source.totals() if order is None else {}
        own = totals[highest + 1].sum() if highest + 1 in totals else np.inf
        shorter = [n for n in sorted(totals) if n <= highest]
        needed = any(fit.MIN_POSITION_FRACTION * totals[n].sum() > own for n in shorter)
        spectrum = _spectrum(source, [*shorter, highest + 1] if needed else [highest + 1], settings)
        return spectrum, tree_depth(spectrum) if settings.variable and not given else highest
    if highest is not None:
        lengths = range(1, highest + 2) if order is None else sorted({order + 1, highest + 1})
        return _spectrum(source, lengths, settings), highest
    spectrum = _spectrum(source, range(1, fit.default_max_order(source.alphabet) + 2), settings)
    highest = tree_depth(spectrum) if settings.variable else fit.highest_useful_order(spectrum)
    return spectrum, highest


def fit_chain(source: KmerSource, settings: ChainSettings) -> FittedChain:
    """Count the k-mers in one pass, fit the chain, and note whatever BIC chose."""
    job, order = source.job, settings.order
    if settings.both_strands:
        source.alphabet.require_dna("--both-strands")
        if source.reading.period > 1:
            raise UsageError(
                "--both-strands cannot be used with phases, which belong to one strand"
            )
    elif source.reading.canonical:
        raise DataError("the table is canonical; add --both-strands, or count one strand")
    spectrum, highest = _candidates(source, settings)
    if order is None and not settings.variable:
        by_order = fit.compare_orders_fairly(spectrum, highest)
    else:
        by_order = fit.compare_orders(spectrum[highest + 1]) if settings.compare else []
    if settings.variable:
        model, quality = fit_context_tree(spectrum[highest + 1], settings.smoothing)
        kept = counted(sum(len(x.contexts) for levels in model.phases for x in levels), "context")
        job.note(f"BIC keeps {kept} of up to {model.order} letters, out of a depth of {highest}")
        return FittedChain(model, quality, by_order)
    if order is None:
        order = fit.best_order(by_order)
        job.note(f"order {order} has the best BIC of orders 0 to {len(by_order) - 1}")
        if len(by_order) <= highest:
            job.note(f"orders up to {highest} lost on the fewer positions that they can use")
    transitions = spectrum.get(order + 1) or _spectrum(source, [order + 1], settings)[order + 1]
    return FittedChain(*fit.fit(transitions, settings.smoothing), by_order)
