"""K-mer counts that were made earlier, and are read back from count tables."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple, Protocol

import numpy as np

from bioseq_cli.core.kmers.counter import KmerCounter
from bioseq_cli.core.kmers.counts import KmerCounts, Spectrum, canonical, reverse_complement
from bioseq_cli.core.kmers.spans import Reading
from bioseq_cli.core.kmers.tally import Tally, TallyKey
from bioseq_cli.core.runtime.arrays import Codes, Integers
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import Alphabet

# A table without a header seems canonical if this many k-mers all sort before their reverse
# complements. For counts of one strand that has a probability of 2^-24. Chosen ad hoc.
_PLAINLY_CANONICAL = 24


class TableBlock(NamedTuple):
    """Rows of a count table that have one k-mer length and one 0-based phase, in any order."""

    length: int
    phase: int
    kmers: Codes
    counts: Integers


class TableReader(Protocol):
    """The rows of some count tables, and what is known of the tables once `blocks` is exhausted."""

    alphabet: Alphabet
    canonical: bool | None  # None if no header says
    phased: bool
    headerless: bool
    unchecked: bool  # Some table has no frequencies, by which missing rows would show.
    lengths: list[tuple[str, set[int]]]  # each table's name, and its k-mer lengths
    cut: dict[int, str]  # for each length that lacks rows, the message that says so

    def blocks(self) -> Iterator[TableBlock]: ...


class TableKmers:
    """The sum of some count tables, which are all read at once. `name` is for messages.

    `reading` is what the user asked for, and the attribute is what the tables then give: they may
    be canonical, or have phases. Only with `may_be_empty` need there be no rows.
    """

    def __init__(
        self, job: Job, name: str, tables: TableReader, reading: Reading, may_be_empty: bool
    ) -> None:
        self.job, self.alphabet, self._name, self._tables = job, tables.alphabet, name, tables
        if reading.canonical:
            self.alphabet.require_dna("--both-strands")
        self._counter = KmerCounter(job, self.alphabet, [], reading)
        self._complete: Spectrum = {}
        # Of k-mers that are not palindromes, how many come before and after their other strand.
        before = after = 0
        for length, phase, kmers, counts in tables.blocks():
            if not after and not reading.canonical and self.alphabet.kind == "DNA":
                other = reverse_complement(kmers, length)
                before += int((kmers < other).sum())
                after += int(((kmers > other) & (counts > 0)).sum())
            key = length, phase
            if key not in self._counter.tallies:
                self._counter.tallies[key] = Tally(self.alphabet, length)
            folded = canonical(kmers, length) if reading.canonical else kmers
            self._counter.tallies[key].add_counts(folded, counts)
            self._counter.limit_memory()
        self.lengths = {length for length, _ in self._counter.tallies}
        self.longest = max(self.lengths, default=1)
        if not self.lengths and not may_be_empty:
            raise DataError(f"{name}: the count table has no rows")
        self._warn_of_assumptions(reading, not after and before >= _PLAINLY_CANONICAL)
        period = max((phase for _, phase in self._counter.tallies), default=0) + 1
        if reading.period > 1 and (not tables.phased or period > reading.period):
            raise DataError(f"{name}: the table does not count {reading.period} phases")
        if period < reading.period:
            job.warn(
                f"{name} has no word in a phase above {period}; if it was counted with fewer "
                f"than {reading.period} phases, drop --phases"
            )
        self.reading = reading._replace(
            canonical=tables.canonical or reading.canonical, period=max(period, reading.period)
        )

    def _warn_of_assumptions(self, reading: Reading, seems_canonical: bool) -> None:
        """Say what is taken on trust about tables that lack a header or frequencies."""
        if self._tables.headerless and seems_canonical:
            self.job.warn(
                f"{self._name} has no header, and seems to list canonical words, which would be "
                "wrong as counts of one strand; count with kmc -b or without jellyfish's -C, or "
                "put the header 'canonical count' above it"
            )
        elif self._tables.headerless:
            strands = "both strands" if reading.canonical else "one strand (not canonical ones)"
            self.job.warn(
                f"{self._name} has no header: assuming that it lists every word that occurs, with "
                f"counts for {strands}"
            )
        elif self._tables.unchecked:
            self.job.warn(
                f"{self._name} has no frequencies: assuming that it lists every word that occurs"
            )

    def _require_complete(self, length: int) -> None:
        """Raise DataError if some table lacks rows of this length, or lacks the length."""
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

    def _listed(self, length: int) -> list[KmerCounts]:
        """Return the counts, by phase, of a length that the tables list."""
        if length not in self._complete:
            self._require_complete(length)
            phases = range(self.reading.period)
            self._complete[length] = [
                self._tally(length, phase).counts(self.job) for phase in phases
            ]
        return self._complete[length]

    def totals(self) -> dict[int, Integers]:
        """Return the number of k-mers, by phase, of each length that all tables list in full."""
        found, phases = {}, range(self.reading.period)
        for length in self.lengths - set(self._tables.cut):
            if all(length in lengths for _, lengths in self._tables.lengths if lengths):
                tallies = (self._counter.tallies.get((length, phase)) for phase in phases)
                found[length] = np.array([tally.total if tally else 0 for tally in tallies])
        return found

    def _derived(self, length: int) -> list[KmerCounts]:
        """Derive shorter k-mers from prefixes, which loses the few at each record's end."""
        if length > self.longest:
            raise DataError(
                f"{self._name} has words of up to {self.longest} letters, but {length} are needed; "
                f"count with -k {length}"
            )
        longer = next(known for known in range(length, self.longest + 1) if known in self.lengths)
        if self.reading.canonical:
            raise DataError(
                f"words of {length} letters cannot be derived from canonical ones of {longer}; "
                f"count with -k {length}-{longer}"
            )
        self.job.note(
            f"deriving the {length}-letter words from the prefixes of {longer}-letter ones"
        )
        prefixes = [counts.prefixes(length) for counts in self._listed(longer)]
        order = np.roll(range(len(prefixes)), length - longer)
        return [prefixes[phase] for phase in order]

    def spectrum(self, lengths: Sequence[int]) -> Spectrum:
        """Return the counts of these lengths, deriving those that the tables do not list."""
        return {n: self._listed(n) if n in self.lengths else self._derived(n) for n in lengths}

    def tallies(self, lengths: Sequence[int]) -> Iterator[tuple[TallyKey, Tally]]:
        """Yield the same counts as a tally for each (length, phase), to be listed once."""
        # Deriving comes first, because listing a tally empties it.
        missing = [n for n in lengths if n not in self.lengths] if self.lengths else []
        spectrum = {length: self._derived(length) for length in missing}
        spectrum |= self._complete
        for length in lengths:
            self._require_complete(length if length in self.lengths else self.longest)
        for length, phase in product(lengths, range(self.reading.period)):
            tally = self._tally(length, phase)
            if length in spectrum:
                tally, counts = Tally(self.alphabet, length), spectrum[length][phase]
                tally.add_counts(counts.kmers, counts.counts)
            yield (length, phase), tally
