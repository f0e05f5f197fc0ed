"""Gathers from the input what word scores need, in one reading, for zscore and rmes alike."""

import threading
from collections.abc import Callable
from functools import cache

import numpy as np

from bioseq_cli.cli.inputs.words import FromSequences, FromTables, Words
from bioseq_cli.core.kmers import member_counts
from bioseq_cli.core.kmers.counts import Spectrum, WordCounts
from bioseq_cli.core.markov import fit
from bioseq_cli.core.markov.model import MarkovModel
from bioseq_cli.core.runtime.arrays import Bytes, Integers
from bioseq_cli.core.runtime.errors import UsageError, counted
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.word_stats.extent import Extent, Places, stretches_of
from bioseq_cli.core.word_stats.fragment_null import FragmentNull
from bioseq_cli.core.word_stats.nulls import EstimatedNull, Null
from bioseq_cli.core.word_stats.offset_counts import OffsetCounts, StretchEnds, shortened
from bioseq_cli.core.word_stats.table_extent import TableExtent

# Longer words than this take BIC's order by default.
_LONGEST_MAXIMAL = 10
# No word is longer than this.
_SMALL = 64


def require_order(length: int, order: int | None) -> None:
    if length < 2:
        raise UsageError("a word needs at least 2 letters to be judged against shorter ones")
    if order is not None and order > length - 2:
        raise UsageError(
            f"order {order} is too high for words of {length} letters, whose counts it would fix; "
            f"the order can be at most {length - 2}"
        )


class Evidence:
    """The counts and the null models for words of some lengths.

    `members` has, for each length, the only words that will be asked about, or None for all.
    `orders` has each length's order, or None for the default; a `model` is known and replaces them.
    With `clumps`, longer words will be asked about too, so the sequences are held.
    """

    def __init__(
        self,
        words: Words,
        members: dict[int, Bytes | None],
        orders: dict[int, int | None],
        model: MarkovModel | None = None,
        clumps: bool = False,
    ) -> None:
        self._words, self._members, self._orders = words, members, orders
        self._clumps, self._known = clumps, None
        self.extent = Extent(words.reading)
        self._sought: dict[int, member_counts.MemberCounter] = {}
        self._ends: dict[int, StretchEnds] = {}
        self._held: list[Sequences] = []
        self._spectrum: Spectrum = {}
        self._lock = threading.Lock()
        self._circles = np.zeros(_SMALL + 1, np.int64)  # by length
        if model:
            from bioseq_cli.cli.inputs.word_known_chain import KnownChain

            self._known = KnownChain(words, model)
        if isinstance(words, FromSequences):
            self._read(words)

    def _read(self, words: FromSequences) -> None:
        lengths = {length for length, rows in self._members.items() if rows is None}
        for length, order in ({} if self._known else self._orders).items():
            step = length - 1 if order is None else order + 1
            if order is None and length > _LONGEST_MAXIMAL:
                lengths.update(range(1, fit.default_max_order(words.alphabet) + 2))
                step = min(step, fit.default_max_order(words.alphabet) + 1)
            lengths.add(step)
            if self._members[length] is not None:
                self._ends[length] = StretchEnds(words.alphabet, words.reading, length, step)
        self._sought = {
            length: member_counts.MemberCounter(rows, words.reading)
            for length, rows in self._members.items()
            if rows is not None and not self._clumps
        }
        watchers: list[Callable[[Sequences], None]] = [c.add for c in self._sought.values()]
        self._held = words.hold() if self._clumps else []
        words.batches = member_counts.watched(words.batches, [*watchers, self._watch_stretches])
        self._spectrum = words.spectrum(sorted(lengths))

    def _watch_stretches(self, batch: Sequences) -> None:
        if self._words.reading.circular:
            self._circles += np.bincount(batch.lengths.clip(0, _SMALL), minlength=_SMALL + 1)
        found = stretches_of(batch, self._words.reading)
        self.extent.add_stretches(found)
        for ends in self._ends.values():
            ends.add(found)
        if self._known:
            self._known.starts.add(found)

    def _counted(self, length: int) -> list[WordCounts]:
        with self._lock:  # Threads ask for longer words, and a table can give them only once.
            if length not in self._spectrum:
                self._spectrum |= self._words.spectrum([length])
            return self._spectrum[length]

    def counts_of(self, members: Bytes, phases: Integers) -> Integers:
        length = members.shape[1]
        if length in self._sought:
            return self._sought[length].counts_of(members, phases)
        if length in self._spectrum or not isinstance(self._words, FromSequences):
            return member_counts.look_up(self._counted(length), members, phases)
        return member_counts.search(self._held, self._words.reading, members, phases)

    def _best_order(self, length: int) -> int:
        if isinstance(self._words, FromSequences):
            limit = fit.default_max_order(self._words.alphabet) + 1
            spectrum = {n: counts for n, counts in self._spectrum.items() if n <= limit}
        else:
            longest = min(self._words.longest, length - 1)
            spectrum = {n: self._counted(n) for n in range(1, longest + 1) if self._words.has(n)}
            spectrum = spectrum or {longest: self._counted(longest)}
        highest = min(fit.highest_useful_order(spectrum), length - 2)
        return fit.best_order(fit.fair_comparison(spectrum, highest))

    def _order(self, length: int) -> int:
        if (order := self._orders[length]) is None:
            by_bic = length > _LONGEST_MAXIMAL
            order = self._best_order(length) if by_bic else length - 2
            reason = ", by BIC," * by_bic
            self._words.job.note(f"using order {order}{reason} for words of {length} letters")
        return order

    def unbroken_null(self, order: int) -> Null:
        """The fitted chain, as if the input were one sequence."""
        fit.require_steps(steps := self._counted(order + 1))
        return EstimatedNull(steps)

    def null(self, length: int) -> Null:
        words = self._words
        extent: Places = self.extent
        if isinstance(words, FromTables):
            extent = TableExtent(self._counted(length), words.totals(), words.canonical)
        if self._known:
            null = self._known.null(length, extent, self._counted)
            self._check_table(extent, length, 2 * length - 1)
        elif self._is_unbroken(length, order := self._order(length), extent):
            null = self.unbroken_null(order)
        else:
            null = self._fragment_null(length, order, extent)
            self._check_table(extent, length, 2 * length - order - 2)
        if small := int(self._circles[1:length].sum()):
            words.job.warn(
                f"words of {length} letters go more than once round {counted(small, 'record')}, "
                "so periodic words will seem too frequent; remove such records, or drop --circular"
            )
        if not extent.places(length).any():
            words.job.warn(f"the input has no word of {length} known letters, so none has a score")
        return null

    def _is_unbroken(self, length: int, order: int, extent: Places) -> bool:
        """Whether there are at most two ends, which most steps are far from."""
        if isinstance(self._words, FromTables):
            assert isinstance(extent, TableExtent)
            totals = self._words.totals()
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
        words = self._words
        if isinstance(words, FromTables) or length in self._spectrum:
            return shortened([self._counted(length)], step)
        if not (ends := self._ends.get(length)) or ends.step < step:
            ends = StretchEnds(words.alphabet, words.reading, length, step)
            for batch in self._held:
                ends.add(stretches_of(batch, words.reading))
        return shortened(ends.offset_counts(self._counted(ends.step)), step)

    def _fragment_null(self, length: int, order: int, extent: Places) -> Null:
        base, members = len(self._words.alphabet), self._members[length]
        if isinstance(self._words, FromSequences):
            fit.require_steps(self._counted(order + 1))
        elif self._words.has(order + 1):
            self._counted(order + 1)  # It refuses tables that were cut, or counted unalike.

        def null_for(size: int, rows: Bytes | None) -> Null:
            counts = self._offset_counts(size, order + 1)
            exact = longer if self._clumps and size == length else None
            return FragmentNull(counts, extent, base, order, size, rows, exact)

        for_every_word, lock = cache(null_for), threading.Lock()

        def longer(merged: Bytes) -> Null:
            with lock:
                size = merged.shape[1]
                return for_every_word(size, None) if members is None else null_for(size, merged)

        return null_for(length, members)

    def _check_table(self, extent: Places, length: int, needed: int) -> None:
        """Warn if a variance depends much on words of up to `needed` letters that a table lacks."""
        if isinstance(extent, TableExtent) and extent.is_doubtful(needed):
            advice = f", or count with -k {max(length - 1, 1)}-{needed}"
            self._words.job.warn(
                "the table seems to be of short records and does not show their lengths, so the "
                f"variances of {length}-letter words are approximate; give the sequences"
                + advice
                * (needed <= self._words.alphabet.longest_word)
            )
