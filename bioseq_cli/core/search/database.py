"""Streams a database past groups of queries, in one pass and with no index.

Only a few batches of targets are held at once, so memory does not grow with the database.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import TypeVar

from bioseq_cli.core.runtime.job import Job, Shared
from bioseq_cli.core.search.hits import Hits, gathered, objects
from bioseq_cli.core.sequences.records import Sequences, in_larger_batches

Group = TypeVar("Group")
# How much protein and DNA to read before searching. Score thresholds may rely on a database of that
# size, and on no more, so reading further gives stricter filters for more memory. Chosen ad hoc.
RECORDS_AHEAD, LETTERS_AHEAD = 10_000, 4_500_000
# The size of a batch of targets: memory against the overhead of a piece of work. Chosen ad hoc;
# `_streaming` in benchmarks/search.py measures the memory.
LETTERS_AT_ONCE = 1 << 21


class Database:
    """A stream of targets. Its size, to which E-values are proportional, is known only at the end.

    The size is counted in records for protein, and in letters for DNA. It is at least `min_size`, a
    number that does not depend on the order of the records.
    """

    def __init__(self, batches: Iterable[Sequences], dna: bool) -> None:
        self._dna, self._size, self._records = dna, 0, 0
        batches, held, size = in_larger_batches(batches, LETTERS_AT_ONCE), [], 0
        enough = LETTERS_AHEAD if dna else RECORDS_AHEAD
        while size < enough and (batch := next(batches, None)):
            held.append(batch)
            size += self._size_of(batch)
        self.min_size = max(1, min(size, enough))
        self._batches = chain((held.pop(0) for _ in range(len(held))), batches)

    def _size_of(self, batch: Sequences) -> int:
        return len(batch.letters) if self._dna else len(batch)

    @property
    def log_size(self) -> float:
        """The natural logarithm of the size as far as it has been read, or of `min_size`."""
        return math.log(max(self._size, self.min_size))

    def _pieces(self, job: Job, groups: int) -> Iterator[tuple[int, int, Shared[Sequences]]]:
        """Yield for each batch and group: the group, the number of the first target, the batch."""
        with job.progress("searching", None) as advance:
            for batch in self._batches:
                first, shared = self._records, Shared(batch)
                self._records += len(batch)
                self._size += self._size_of(batch)
                for group in range(groups):
                    job.status(f"{first + len(batch) * group // groups:,} targets")
                    yield group, first, shared
                    advance(1)

    def search(
        self,
        job: Job,
        compare: Callable[[Group, Sequences], Hits],
        groups: Sequence[Group],
        pruned: Callable[[Hits], Hits],
    ) -> Hits:
        """Compare each group of queries with each batch of targets, and return all the hits.

        `pruned` drops the hits that cannot be wanted, however much of the database is to come.
        """
        work = partial(_compared, compare, groups)
        return gathered(job.spread(work, self._pieces(job, len(groups))), pruned)


def _compared(
    compare: Callable[[Group, Sequences], Hits],
    groups: Sequence[Group],
    piece: tuple[int, int, Shared[Sequences]],
) -> Hits:
    """Do one piece of work, and give its hits the names and numbers of their targets."""
    group, first, targets = piece
    hits = compare(groups[group], targets.value)
    hits["name"] = objects([targets.value.names[at] for at in hits["target"].tolist()])
    hits["target"] += first
    return hits
