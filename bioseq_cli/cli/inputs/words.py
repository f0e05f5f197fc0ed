"""Word counts from either kind of input: sequences, or count tables."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import TypeAlias

import numpy as np

from bioseq_cli.cli.inputs.shards import own_letters
from bioseq_cli.cli.options import values as options
from bioseq_cli.core.kmers.counter import Counter, count_in_passes
from bioseq_cli.core.kmers.counts import Spectrum, WordCounts, canonical, reverse_complement
from bioseq_cli.core.kmers.spans import Reading
from bioseq_cli.core.kmers.tally import DENSE_WORDS, Tally
from bioseq_cli.core.runtime.arrays import Integers
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.resources import available_memory
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.sequences.records import Sequences, within_memory
from bioseq_cli.formats.io.registry import Content
from bioseq_cli.formats.io.source import Inputs
from bioseq_cli.formats.sequences.reader import SequenceReader

# One strand's words are all the smaller of their pairs by a chance of 1 in 2 to this power.
_PLAINLY_CANONICAL = 24


class FromSequences:
    def __init__(self, inputs: Inputs, reading: Reading, reader: SequenceReader) -> None:
        self.job, self.reading, self._inputs = inputs.job, reading, inputs
        self.alphabet = reader.alphabet
        self.batches, self.own = own_letters(inputs, reader)

    def spectrum(self, lengths: Sequence[int]) -> Spectrum:
        counter = Counter(self.job, self.alphabet, lengths, self.reading)
        counter.add_sequences(self.batches)
        return counter.spectrum()

    def hold(self) -> list[Sequences]:
        """Keep all the sequences, for work that must go over them again."""
        self.batches = held = list(within_memory(self.batches))
        return held

    def tallies(self, lengths: Sequence[int]) -> Iterable[tuple[tuple[int, int], Tally]]:
        """In several passes if need be. A pipe is held for that, while it is small enough."""
        held: list[Sequences] | None = None
        room = 0
        if (
            not self._inputs.again(self.alphabet)
            and len(self.alphabet) ** lengths[-1] > DENSE_WORDS
        ):
            held, room = [], available_memory() // 8

        def first_reading() -> Iterator[Sequences]:
            nonlocal held, room
            for batch in self.batches:
                room -= batch.letters.nbytes + 16 * len(batch)
                held = held if room >= 0 else None
                if held is not None:
                    held.append(replace(batch, names=[""] * len(batch)))
                yield batch

        def readings() -> Iterator[Iterable[Sequences]]:
            yield first_reading()
            while True:
                again = self._inputs.again(self.alphabet)
                yield SequenceReader(again).batches() if again else held or []

        def require_another_pass() -> None:
            if held is None and not self._inputs.again(self.alphabet):
                raise DataError(
                    "the distinct words outgrow memory, and the pipe is too large to hold for "
                    "another pass; give a file, or use a smaller -k"
                )

        return count_in_passes(
            self.job,
            self.alphabet,
            lengths,
            self.reading,
            readings().__next__,
            require_another_pass,
            self.own,
        )


class FromTables:
    """Reads all the tables at once. Equal words add up."""

    def __init__(
        self, inputs: Inputs, reading: Reading, expected: Alphabet | None, may_be_empty: bool
    ) -> None:
        from bioseq_cli.formats.words.count_reader import CountTables

        self.job, self._name = inputs.job, inputs.name
        self._tables = tables = CountTables(inputs, expected)
        self.alphabet = tables.alphabet
        if reading.canonical:
            self.alphabet.require_dna("--both-strands")
        self._counter = Counter(self.job, self.alphabet, [], reading)
        pooled = options.given("phases") and reading.period == 1
        # Of words that are not palindromes, how many come before and after their other strand.
        before = after = 0
        for length, phase, words, counts in tables.blocks():
            if not after and not reading.canonical and self.alphabet.kind == "DNA":
                other = reverse_complement(words, length)
                before += int((words < other).sum())
                after += int(((words > other) & (counts > 0)).sum())
            key = length, 0 if pooled else phase
            if key not in self._counter.tallies:
                self._counter.tallies[key] = Tally(self.alphabet, length)
            folded = canonical(words, length) if reading.canonical else words
            self._counter.tallies[key].add_counts(folded, counts)
            self._counter.economise()
        if not self._counter.tallies and not may_be_empty:
            raise DataError(f"{self._name}: the count table has no rows")
        if tables.headerless and not after and before >= _PLAINLY_CANONICAL:
            self.job.warn(
                f"{self._name} has no header, and seems to list canonical words, which would be "
                "wrong as counts of one strand; count with kmc -b or without jellyfish's -C, or "
                "put the header 'canonical count' above it"
            )
        elif tables.headerless:
            strands = "both strands" if reading.canonical else "one strand (not canonical ones)"
            self.job.warn(
                f"{self._name} has no header: assuming that it lists every word that occurs, with "
                f"counts for {strands}"
            )
        elif tables.unchecked:
            self.job.warn(
                f"{self._name} has no frequencies: assuming that it lists every word that occurs"
            )
        self.canonical = bool(tables.canonical) or reading.canonical
        self.longest = max((length for length, _ in self._counter.tallies), default=1)
        period = max((phase for _, phase in self._counter.tallies), default=0) + 1
        if reading.period > 1 and (not tables.phased or period > reading.period):
            raise DataError(f"{self._name}: the table does not count {reading.period} phases")
        if period < reading.period:
            self.job.warn(
                f"{self._name} has no word in a phase above {period}; if it was counted with fewer "
                f"than {reading.period} phases, drop --phases"
            )
        self.reading = reading._replace(
            canonical=self.canonical, period=max(period, reading.period)
        )
        self._wholes: Spectrum = {}

    def _require(self, length: int) -> None:
        if length in self._tables.cut:
            raise DataError(
                f"{self._tables.cut[length]}; --top and --min-count belong after the last merge"
            )
        for name, lengths in self._tables.lengths:
            if lengths and length not in lengths:
                raise DataError(
                    f"{name}: only some of the count tables have words of {length} letters; "
                    "count every part with the same -k"
                )

    def _tally(self, length: int, phase: int) -> Tally:
        return self._counter.tallies.get((length, phase)) or Tally(self.alphabet, length)

    def _whole(self, length: int) -> list[WordCounts]:
        if length not in self._wholes:
            self._require(length)
            phases = range(self.reading.period)
            self._wholes[length] = [self._tally(length, phase).whole(self.job) for phase in phases]
        return self._wholes[length]

    def has(self, length: int) -> bool:
        return any(known == length for known, _ in self._counter.tallies)

    def totals(self) -> dict[int, Integers]:
        """The number of words of each length that all the tables list in full, by phase."""
        found = {}
        for length in {length for length, _ in self._counter.tallies} - set(self._tables.cut):
            if all(length in lengths for _, lengths in self._tables.lengths if lengths):
                tallies = (
                    self._counter.tallies.get((length, p)) for p in range(self.reading.period)
                )
                found[length] = np.array([tally.total if tally else 0 for tally in tallies])
        return found

    def _derived(self, length: int) -> list[WordCounts]:
        """Shorter words from the prefixes of longer ones. A few at each record's end are lost."""
        if length > self.longest:
            raise DataError(
                f"{self._name} has words of up to {self.longest} letters, but {length} are needed; "
                f"count with -k {length}"
            )
        longer = next(known for known in range(length, self.longest + 1) if self.has(known))
        if self.canonical:
            raise DataError(
                f"words of {length} letters cannot be derived from canonical ones of {longer}; "
                f"count with -k {length}-{longer}"
            )
        self.job.note(
            f"deriving the {length}-letter words from the prefixes of {longer}-letter ones"
        )
        prefixes = [counts.prefixes(length) for counts in self._whole(longer)]
        order = np.roll(range(len(prefixes)), length - longer)
        return [prefixes[phase] for phase in order]

    def spectrum(self, lengths: Sequence[int]) -> Spectrum:
        return {n: self._whole(n) if self.has(n) else self._derived(n) for n in lengths}

    def tallies(self, lengths: Sequence[int]) -> Iterator[tuple[tuple[int, int], Tally]]:
        # Deriving comes first, because listing a tally empties it.
        missing = [n for n in lengths if not self.has(n)] if self._counter.tallies else []
        spectrum = {length: self._derived(length) for length in missing}
        spectrum |= self._wholes
        for length in lengths:
            self._require(length if self.has(length) else self.longest)
        for length, phase in product(lengths, range(self.reading.period)):
            tally = self._tally(length, phase)
            if length in spectrum:
                tally, counts = Tally(self.alphabet, length), spectrum[length][phase]
                tally.add_counts(counts.words, counts.counts)
            yield (length, phase), tally


Words: TypeAlias = FromSequences | FromTables


def open_words(
    inputs: Inputs, reading: Reading, expected: Alphabet | None = None, may_be_empty: bool = False
) -> Words:
    inputs.first.reconsider(inputs.alphabet or expected)
    inputs.first.require(Content.SEQUENCES, Content.COUNTS)
    if inputs.first.holds(Content.COUNTS):
        unused = "circular", "skip_masked", "per_record", "window", "shard", "scheduler"
        options.refuse_with("on a count table", *unused)
        return FromTables(inputs, reading, expected, may_be_empty)
    words = FromSequences(inputs, reading, SequenceReader(inputs, expected=expected))
    if reading.canonical:
        words.alphabet.require_dna("--both-strands")
    return words
