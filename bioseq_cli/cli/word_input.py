"""Word counts from either kind of input: sequences, or count tables."""

from collections.abc import Sequence

import numpy as np

from bioseq_cli.core.alphabet import Alphabet
from bioseq_cli.core.errors import DataError
from bioseq_cli.core.words.counter import Counter
from bioseq_cli.core.words.counts import Spectrum, WordCounts, canonical
from bioseq_cli.core.words.spans import Reading
from bioseq_cli.core.words.tally import Tally
from bioseq_cli.formats.names import Content
from bioseq_cli.formats.sequences import SequenceReader
from bioseq_cli.formats.source import Inputs


class FromSequences:
    def __init__(self, inputs: Inputs, reading: Reading, expected: Alphabet | None) -> None:
        self.job, self.reading = inputs.job, reading
        self.reader = SequenceReader(inputs, expected=expected)
        self.alphabet = self.reader.alphabet

    def counter(self, lengths: Sequence[int]) -> Counter:
        counter = Counter(self.job, self.alphabet, lengths, self.reading)
        counter.add_sequences(self.reader.batches())
        return counter

    def spectrum(self, lengths: Sequence[int]) -> Spectrum:
        return self.counter(lengths).spectrum()


class FromTables:
    """Reads all the tables at once. Equal words add up."""

    def __init__(self, inputs: Inputs, reading: Reading, expected: Alphabet | None) -> None:
        from bioseq_cli.formats.count_table import CountTables

        self.job, self._name = inputs.job, inputs.name
        self._tables = tables = CountTables(inputs, expected)
        self.alphabet = tables.alphabet
        self._counter = Counter(self.job, self.alphabet, [], reading)
        for length, phase, words, counts in tables.blocks():
            key = length, phase
            if key not in self._counter.tallies:
                self._counter.tallies[key] = Tally(self.alphabet, length)
            folded = canonical(words, length) if reading.canonical else words
            self._counter.tallies[key].add_counts(folded, counts)
            self._counter.economise()
        if not self._counter.tallies:
            raise DataError(f"{self._name}: the count table has no rows")
        if tables.headerless:
            strands = "both strands" if reading.canonical else "one strand (not canonical ones)"
            self.job.warn(
                f"{self._name} has no header: assuming that it lists every word that occurs, with "
                f"counts for {strands}"
            )
        self.canonical = bool(tables.canonical) or reading.canonical
        self.longest = max(length for length, _ in self._counter.tallies)
        period = max(phase for _, phase in self._counter.tallies) + 1
        self.reading = reading._replace(canonical=self.canonical, period=period)
        self._wholes: Spectrum = {}

    def _require(self, length: int) -> None:
        if length in self._tables.cut:
            raise DataError(f"{self._tables.cut[length]}; count again without --top or --min-count")
        if any(lengths and length not in lengths for lengths in self._tables.lengths):
            raise DataError(f"only some of the count tables have words of {length} letters")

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

    def counter(self, lengths: Sequence[int]) -> Counter:
        counter = Counter(self.job, self.alphabet, lengths, self.reading)
        for length, by_phase in self.spectrum(lengths).items():
            for phase, counts in enumerate(by_phase):
                counter.tallies[length, phase].add_counts(counts.words, counts.counts)
        return counter


def open_words(
    inputs: Inputs, reading: Reading, expected: Alphabet | None = None
) -> FromSequences | FromTables:
    inputs.first.reconsider(inputs.alphabet or expected)
    inputs.first.require(Content.SEQUENCES, Content.COUNTS)
    kind = FromTables if inputs.first.holds(Content.COUNTS) else FromSequences
    words = kind(inputs, reading, expected)
    if reading.canonical:
        words.alphabet.require_dna("--both-strands")
    return words
