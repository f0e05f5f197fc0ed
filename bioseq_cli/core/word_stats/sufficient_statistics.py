"""Gathers, in one pass over the input, the counts that word scores need, and fits their nulls.

This is where the null model is chosen: `KnownChain` under a given model, `EstimatedNull` for one
unbroken sequence or circles, and `FragmentNull` for reads, peptides and broken records.
"""

import threading
from collections.abc import Callable
from functools import cache

import numpy as np

from bioseq_cli.core.kmers import member_counts
from bioseq_cli.core.kmers.counts import KmerCounts, Spectrum
from bioseq_cli.core.kmers.sources import KmerSource, SequenceKmers
from bioseq_cli.core.kmers.table_source import TableKmers
from bioseq_cli.core.markov import fit
from bioseq_cli.core.runtime.arrays import Bytes, Integers
from bioseq_cli.core.runtime.errors import counted
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.word_stats.extent import Places, StretchLengths, stretches_of
from bioseq_cli.core.word_stats.families import LONGEST_WORD
from bioseq_cli.core.word_stats.fragment_null import FragmentNull
from bioseq_cli.core.word_stats.nulls import EstimatedNull, NullModel
from bioseq_cli.core.word_stats.offset_counts import OffsetCounts, StretchEnds, shortened
from bioseq_cli.core.word_stats.settings import WordScoreSettings
from bioseq_cli.core.word_stats.table_extent import TableStretchLengths

# Up to this length the default order is the maximal one, k - 2. Longer words take BIC's, because
# most of their (k - 1)-mers occur too seldom to estimate a chain from. Chosen ad hoc.
_LONGEST_MAXIMAL = 10


class SufficientStatistics:
    """The observed counts and the null models for words of some lengths.

    `members` has, for each length, the only words that will be asked about, as rows of letter
    codes, or None for all. The Poisson method also asks about longer words, to count clumps, so
    for it the sequences are held in memory.
    """

    def __init__(
        self, source: KmerSource, settings: WordScoreSettings, members: dict[int, Bytes | None]
    ) -> None:
        self._source, self._members = source, members
        self._orders = {} if settings.model else {n: settings.order_for(n) for n in members}
        self._clumps, self._known = settings.method == "poisson", None
        self.extent = StretchLengths(source.reading)
        self._sought: dict[int, member_counts.MemberCounter] = {}
        self._ends: dict[int, StretchEnds] = {}
        self._held: list[Sequences] = []
        self._spectrum: Spectrum = {}
        self._lock = threading.Lock()
        self._circles = np.zeros(LONGEST_WORD + 1, np.int64)  # circular records, by length
        if settings.model:
            from bioseq_cli.core.word_stats.known_chain import KnownChain

            self._known = KnownChain(source, settings.model)
        if isinstance(source, SequenceKmers):
            self._read(source)

    def _read(self, source: SequenceKmers) -> None:
        """Count whatever any of the null models may need, in one pass over the sequences."""
        lengths = {length for length, rows in self._members.items() if rows is None}
        for length, order in self._orders.items():
            step = length - 1 if order is None else order + 1
            if order is None and length > _LONGEST_MAXIMAL:
                lengths.update(range(1, fit.default_max_order(source.alphabet) + 2))
                step = min(step, fit.default_max_order(source.alphabet) + 1)
            lengths.add(step)
            if self._members[length] is not None:
                self._ends[length] = StretchEnds(source.alphabet, source.reading, length, step)
        self._sought = {
            length: member_counts.MemberCounter(rows, source.reading)
            for length, rows in self._members.items()
            if rows is not None and not self._clumps
        }
        watchers: list[Callable[[Sequences], None]] = [c.add for c in self._sought.values()]
        self._held = source.hold() if self._clumps else []
        source.batches = member_counts.watched(source.batches, [*watchers, self._watch_stretches])
        self._spectrum = source.spectrum(sorted(lengths))

    def _watch_stretches(self, batch: Sequences) -> None:
        if self._source.reading.circular:
            np.add.at(self._circles, batch.lengths.clip(0, LONGEST_WORD), 1)
        found = stretches_of(batch, self._source.reading)
        self.extent.add_stretches(found)
        for ends in self._ends.values():
            ends.add(found)
        if self._known:
            self._known.starts.add(found)

    def _counted(self, length: int) -> list[KmerCounts]:
        """Return the counts of all the words of this length, by phase."""
        with self._lock:  # Threads ask for longer words, and a table can give them only once.
            if length not in self._spectrum:
                self._spectrum |= self._source.spectrum([length])
            return self._spectrum[length]

    def counts_of(self, members: Bytes, phases: Integers) -> Integers:
        """Return the observed count of each row of letter codes, ending in its 0-based phase."""
        length = members.shape[1]
        if length in self._sought:
            return self._sought[length].counts_of(members, phases)
        if length in self._spectrum or not isinstance(self._source, SequenceKmers):
            return member_counts.look_up(self._counted(length), members, phases)
        return member_counts.search(self._held, self._source.reading, members, phases)

    def _best_order(self, length: int) -> int:
        """Return the order with the best BIC, of those that words of this length allow."""
        if isinstance(self._source, SequenceKmers):
            limit = fit.default_max_order(self._source.alphabet) + 1
            spectrum = {n: counts for n, counts in self._spectrum.items() if n <= limit}
        else:
            longest = min(self._source.longest, length - 1)
            spectrum = {
                n: self._counted(n) for n in range(1, longest + 1) if n in self._source.lengths
            }
            spectrum = spectrum or {longest: self._counted(longest)}
        highest = min(fit.highest_useful_order(spectrum), length - 2)
        return fit.best_order(fit.compare_orders_fairly(spectrum, highest))

    def order(self, length: int) -> int:
        """Return the order of the chain for words of this length, noting any default."""
        if (order := self._orders[length]) is None:
            by_bic = length > _LONGEST_MAXIMAL
            order = self._best_order(length) if by_bic else length - 2
            reason = ", by BIC," if by_bic else ""
            self._source.job.note(f"using order {order}{reason} for words of {length} letters")
        return order

    def unbroken_null(self, order: int) -> NullModel:
        """Return the chain fitted as if the input were one sequence, which is R'MES's null."""
        fit.require_transitions(steps := self._counted(order + 1))
        return EstimatedNull(steps)

    def null(self, length: int) -> NullModel:
        """Return the null model that suits the input, for words of this length."""
        source = self._source
        extent: Places = self.extent
        if isinstance(source, TableKmers):
            extent = TableStretchLengths(
                self._counted(length), source.totals(), source.reading.canonical
            )
        if self._known:
            null = self._known.null(length, extent, self._counted)
            self._check_table(extent, length, 2 * length - 1)
        elif self._is_unbroken(length, order := self.order(length), extent):
            null = self.unbroken_null(order)
        else:
            null = self._fragment_null(length, order, extent)
            self._check_table(extent, length, 2 * length - order - 2)
        if small := int(self._circles[1:length].sum()):
            source.job.warn(
                f"words of {length} letters go more than once round {counted(small, 'record')}, "
                "so periodic words will seem too frequent; remove such records, or drop --circular"
            )
        if not extent.places(length).any():
            source.job.warn(f"the input has no word of {length} known letters, so none has a score")
        return null

    def _is_unbroken(self, length: int, order: int, extent: Places) -> bool:
        """Tell whether the input has at most two ends, which most steps are far from."""
        if isinstance(self._source, TableKmers):
            assert isinstance(extent, TableStretchLengths)
            totals = self._source.totals()
            shorter, longer = (
                min((n for n in totals if n >= least), default=length)
                for least in (order + 1, length)
            )
            if shorter >= longer or longer not in totals:
                return extent.is_balanced()
            steps, spare = totals[shorter].sum(), longer - shorter
        else:
            steps, spare = extent.places(order + 1).sum(), length - order - 1
        places = extent.places(length).sum()
        return bool(0 <= steps - places <= min(spare, places))

    def _offset_counts(self, length: int, step: int) -> OffsetCounts:
        """Return the counts of `step`-letter steps at each offset in words of this length."""
        source = self._source
        if isinstance(source, TableKmers) or length in self._spectrum:
            return shortened([self._counted(length)], step)
        if not (ends := self._ends.get(length)) or ends.step < step:
            ends = StretchEnds(source.alphabet, source.reading, length, step)
            for batch in self._held:
                ends.add(stretches_of(batch, source.reading))
        return shortened(ends.offset_counts(self._counted(ends.step)), step)

    def _fragment_null(self, length: int, order: int, extent: Places) -> NullModel:
        """Return the null for many stretches. For clumps it can make nulls for longer words."""
        base, members = len(self._source.alphabet), self._members[length]
        if isinstance(self._source, SequenceKmers):
            fit.require_transitions(self._counted(order + 1))
        elif order + 1 in self._source.lengths:
            self._counted(order + 1)  # It refuses tables that were cut, or counted unalike.

        def null_for(size: int, rows: Bytes | None) -> NullModel:
            counts = self._offset_counts(size, order + 1)
            exact = longer if self._clumps and size == length else None
            return FragmentNull(counts, extent, base, order, size, rows, exact)

        for_every_word, lock = cache(null_for), threading.Lock()

        def longer(merged: Bytes) -> NullModel:
            with lock:
                size = merged.shape[1]
                return for_every_word(size, None) if members is None else null_for(size, merged)

        return null_for(length, members)

    def _check_table(self, extent: Places, length: int, needed: int) -> None:
        """Warn if a variance depends much on words of up to `needed` letters that a table lacks."""
        if isinstance(extent, TableStretchLengths) and extent.is_doubtful(needed):
            countable = needed <= self._source.alphabet.longest_word
            advice = f", or count with -k {max(length - 1, 1)}-{needed}" if countable else ""
            self._source.job.warn(
                "the table seems to be of short records and does not show their lengths, so the "
                f"variances of {length}-letter words are approximate; give the sequences{advice}"
            )
