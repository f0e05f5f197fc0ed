"""Where k-mer counts come from: sequences that are yet to be counted, or count tables.

Both sources have a `job`, an `alphabet` and a `reading`, and give a `spectrum` or `tallies`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from bioseq_cli.core.kmers.counter import KmerCounter, count_in_passes
from bioseq_cli.core.kmers.counts import Spectrum
from bioseq_cli.core.kmers.spans import Reading
from bioseq_cli.core.kmers.table_source import TableKmers
from bioseq_cli.core.kmers.tally import DENSE_KMERS, Tally, TallyKey
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import available_memory
from bioseq_cli.core.runtime.shards import Stretch
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.sequences.records import Sequences, within_memory


@dataclass
class SequenceKmers:
    """The k-mers of a stream of sequences, which can be counted once unless it is held.

    `own` is this shard's part of the letters. `reread` starts the stream again, and is None for a
    pipe.
    """

    job: Job
    alphabet: Alphabet
    reading: Reading
    batches: Iterable[Sequences]
    own: Stretch
    reread: Callable[[], Iterable[Sequences]] | None

    def spectrum(self, lengths: Sequence[int]) -> Spectrum:
        """Count the k-mers of all these lengths in one pass, and keep them all in memory."""
        counter = KmerCounter(self.job, self.alphabet, lengths, self.reading)
        counter.add_sequences(self.batches)
        return counter.spectrum()

    def hold(self) -> list[Sequences]:
        """Keep all the sequences in memory, for work that must go over them again."""
        self.batches = held = list(within_memory(self.batches))
        return held

    def tallies(self, lengths: Sequence[int]) -> Iterable[tuple[TallyKey, Tally]]:
        """Yield a tally for each (length, phase), in several passes if the k-mers outgrow memory.

        A pipe is held for the later passes, while it fits in an eighth of the memory.
        """
        held: list[Sequences] | None = None
        room = 0
        if not self.reread and len(self.alphabet) ** lengths[-1] > DENSE_KMERS:
            held, room = [], available_memory() // 8

        def first_pass() -> Iterator[Sequences]:
            nonlocal held, room
            for batch in self.batches:
                room -= batch.letters.nbytes + 16 * len(batch)
                held = held if room >= 0 else None
                if held is not None:
                    held.append(replace(batch, names=[""] * len(batch)))
                yield batch

        def passes() -> Iterator[Iterable[Sequences]]:
            yield first_pass()
            while True:
                yield self.reread() if self.reread else held or []

        def require_another_pass() -> None:
            if held is None and not self.reread:
                raise DataError(
                    "the distinct k-mers outgrow memory, and the pipe is too large to hold for "
                    "another pass; give a file, or use a smaller -k"
                )

        return count_in_passes(
            self.job, self.alphabet, lengths, self.reading, passes(), require_another_pass, self.own
        )


KmerSource: TypeAlias = SequenceKmers | TableKmers
