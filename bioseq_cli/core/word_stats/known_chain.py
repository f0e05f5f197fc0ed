"""Chooses the null model for a known chain, by whether the records begin in its equilibrium."""

from collections.abc import Callable, Sequence

import numpy as np

from bioseq_cli.core.kmers.counts import KmerCounts
from bioseq_cli.core.kmers.sources import KmerSource
from bioseq_cli.core.markov.chain import Chain
from bioseq_cli.core.markov.model import MarkovModel
from bioseq_cli.core.markov.stationary import stationary
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.word_stats.extent import Places
from bioseq_cli.core.word_stats.known_null import KnownNull
from bioseq_cli.core.word_stats.nulls import NullModel
from bioseq_cli.core.word_stats.record_starts import (
    NonStationaryNull,
    RecordStarts,
    start_could_matter,
    surplus_in_table,
)
from bioseq_cli.core.word_stats.table_extent import TableStretchLengths


class KnownChain:
    """Makes the null models of one chain. `starts` must be shown any input sequences."""

    def __init__(self, source: KmerSource, model: MarkovModel) -> None:
        self._job, self._reading, self._model = source.job, source.reading, model
        self.starts = RecordStarts(source.alphabet, model.order)

    def null(
        self, length: int, extent: Places, counted: Callable[[int], Sequence[KmerCounts]]
    ) -> NullModel:
        """Return the null for words of this length. `counted` gives the counts of any length."""
        job, model, period, order = self._job, self._model, self._reading.period, self._model.order
        if period % len(model.phases):
            raise DataError(
                f"the model has {len(model.phases)} phases, and the counts have {period}"
            )
        phases, by_phase = np.arange(period) % len(model.phases), model.transitions()
        transitions, steady = by_phase[phases], stationary(job, model, by_phase)[phases]
        surplus = None
        if order and self.starts.contexts.total > 1:
            surplus = self.starts.surplus(Chain(job, model).first_context(), transitions, steady)
        elif (
            order
            and isinstance(extent, TableStretchLengths)
            and (records := extent.stretches()) > 2
        ):
            first, places = Chain(job, model).first_context(), extent.places(length).sum()
            if order < length and not self._reading.canonical:
                surplus = surplus_in_table(counted, length, records, first, transitions, steady)
            elif start_could_matter(first, steady[order % period], records, places):
                job.warn(
                    "the table does not show how its records begin, and the scores are wrong "
                    "unless that is in the chain's equilibrium; give the sequences"
                )
        if not surplus:
            return KnownNull(transitions, steady, order, extent)
        job.note("allowing for records that begin as the model says, and not in its equilibrium")
        return NonStationaryNull(transitions, steady, order, extent, surplus)
