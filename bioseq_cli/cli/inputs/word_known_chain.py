"""The null model for zscore --model: a known chain, begun as the input's records are."""

from collections.abc import Callable, Sequence

import numpy as np

from bioseq_cli.cli.inputs.words import Words
from bioseq_cli.core.kmers.counts import WordCounts
from bioseq_cli.core.markov.chain import Chain
from bioseq_cli.core.markov.model import MarkovModel
from bioseq_cli.core.markov.stationary import stationary
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.word_stats import record_starts
from bioseq_cli.core.word_stats.extent import Places
from bioseq_cli.core.word_stats.known_null import KnownNull
from bioseq_cli.core.word_stats.nulls import Null
from bioseq_cli.core.word_stats.table_extent import TableExtent


class KnownChain:
    """`starts` must be shown the stretches of the input, if that is sequences."""

    def __init__(self, words: Words, model: MarkovModel) -> None:
        self._job, self._reading, self._model = words.job, words.reading, model
        self.starts = record_starts.RecordStarts(words.alphabet, model.order)

    def null(
        self, length: int, extent: Places, counted: Callable[[int], Sequence[WordCounts]]
    ) -> Null:
        """For words of this length. `counted` gives a table's words of any length, by phase."""
        job, model, period, order = self._job, self._model, self._reading.period, self._model.order
        if period % len(model.phases):
            raise DataError(
                f"the model has {len(model.phases)} phases, and the counts have {period}"
            )
        transitions, phases = model.transitions(), np.arange(period) % len(model.phases)
        chain = transitions[phases], stationary(job, model, transitions)[phases]
        surplus = None
        if order and self.starts.contexts.total > 1:
            surplus = self.starts.surplus(Chain(job, model).first_context(), *chain)
        elif order and isinstance(extent, TableExtent) and (records := extent.stretches()) > 2:
            first, settled = Chain(job, model).first_context(), chain[1][order % period]
            places = extent.places(length).sum()
            if order < length and not self._reading.canonical:
                surplus = record_starts.surplus_in_table(counted, length, records, first, *chain)
            elif record_starts.start_could_matter(first, settled, records, places):
                job.warn(
                    "the table does not show how its records begin, and the scores are wrong "
                    "unless that is in the chain's equilibrium; give the sequences"
                )
        if not surplus:
            return KnownNull(*chain, order, extent)
        job.note("allowing for records that begin as the model says, and not in its equilibrium")
        return record_starts.StartedNull(*chain, order, extent, surplus)
