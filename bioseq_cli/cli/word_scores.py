"""Gathers from the input what word scores need, in one reading, for zscore and rmes alike."""

from collections.abc import Callable

import numpy as np

from bioseq_cli.cli.word_input import FromSequences, Words
from bioseq_cli.core.arrays import Bytes, Integers
from bioseq_cli.core.errors import DataError, UsageError
from bioseq_cli.core.markov import fit
from bioseq_cli.core.markov.model import MarkovModel
from bioseq_cli.core.sequences import Sequences
from bioseq_cli.core.words import member_counts
from bioseq_cli.core.words.counts import Spectrum
from bioseq_cli.core.words.extent import Extent
from bioseq_cli.core.words.nulls import EstimatedNull, Null

# Longer words than this take BIC's order by default.
_LONGEST_MAXIMAL = 10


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
        self._words, self._orders, self._model = words, orders, model
        self._extent = Extent(words.reading)
        self._sought: dict[int, member_counts.MemberCounter] = {}
        self._held: list[Sequences] = []
        self._spectrum: Spectrum = {}
        if isinstance(words, FromSequences):
            self._read(words, members, clumps)

    def _read(self, words: FromSequences, members: dict[int, Bytes | None], clumps: bool) -> None:
        lengths = {length for length, rows in members.items() if rows is None}
        for length, order in ({} if self._model else self._orders).items():
            if order is None and length > _LONGEST_MAXIMAL:
                lengths.update(range(1, fit.default_max_order(words.alphabet) + 2))
            else:
                lengths.add(length - 1 if order is None else order + 1)
        self._sought = {
            length: member_counts.MemberCounter(rows, words.reading)
            for length, rows in members.items()
            if rows is not None and not clumps
        }
        watchers: list[Callable[[Sequences], None]] = [c.add for c in self._sought.values()]
        watchers += [self._extent.add] if self._model else []
        self._held = words.hold() if clumps else []
        words.batches = member_counts.watched(words.batches, watchers)
        self._spectrum = words.spectrum(sorted(lengths))

    def _counted(self, length: int) -> Spectrum:
        if length not in self._spectrum:
            self._spectrum |= self._words.spectrum([length])
        return self._spectrum

    def counts_of(self, members: Bytes, phases: Integers) -> Integers:
        length = members.shape[1]
        if length in self._sought:
            return self._sought[length].counts_of(members, phases)
        if length in self._spectrum or not isinstance(self._words, FromSequences):
            return member_counts.look_up(self._counted(length)[length], members, phases)
        return member_counts.search(self._held, self._words.reading, members, phases)

    def _best_order(self, length: int) -> int:
        if isinstance(self._words, FromSequences):
            limit = fit.default_max_order(self._words.alphabet) + 1
            spectrum = {n: counts for n, counts in self._spectrum.items() if n <= limit}
        else:
            longest = min(self._words.longest, length - 1)
            spectrum = {n: self._counted(n)[n] for n in range(1, longest + 1) if self._words.has(n)}
            spectrum = spectrum or {longest: self._counted(longest)[longest]}
        highest = min(fit.highest_useful_order(spectrum), length - 2)
        return fit.best_order(fit.compare_orders(spectrum[highest + 1]))

    def null(self, length: int) -> Null:
        job, order = self._words.job, self._orders[length]
        if not isinstance(self._words, FromSequences):
            self._counted(length)
        if self._model:
            return self._known_null(self._model, length)
        if order is None:
            by_bic = length > _LONGEST_MAXIMAL
            order = self._best_order(length) if by_bic else length - 2
            job.note(f"using order {order}{', by BIC,' * by_bic} for words of {length} letters")
        steps = self._counted(order + 1)[order + 1]
        fit.require_steps(steps)
        return EstimatedNull(steps)

    def _known_null(self, model: MarkovModel, length: int) -> Null:
        from bioseq_cli.core.markov.stationary import stationary
        from bioseq_cli.core.words.known_null import KnownNull

        job, period, extent = self._words.job, self._words.reading.period, self._extent
        if period % len(model.phases):
            raise DataError(
                f"the model has {len(model.phases)} phases, and the counts have {period}"
            )
        if not isinstance(self._words, FromSequences):
            job.note("taking the table as the counts of one unbroken sequence")
            extent = Extent(self._words.reading)
            extent.stretches[0, sum(c.total for c in self._spectrum[length]) + length - 1] = 1
        transitions = model.transitions()
        arrays = transitions, stationary(job, model, transitions)
        repeated = (np.concatenate([array] * (period // len(array))) for array in arrays)
        return KnownNull(next(repeated), next(repeated), model.order, extent)
