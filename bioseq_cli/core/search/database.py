"""Takes groups of queries through a stream of targets."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple, TypeVar

from bioseq_cli.core.runtime.job import Job, Shared
from bioseq_cli.core.search.hits import Hits, gathered, objects
from bioseq_cli.core.sequences.records import Sequences, in_larger_batches

Group = TypeVar("Group")
# How far to read before searching. Filters may rely on a database of that size, and on no more.
RECORDS_AHEAD, LETTERS_AHEAD = 10_000, 4_500_000
LETTERS_AT_ONCE = 1 << 21


class SearchSettings(NamedTuple):
    """`masked` also asks for the correction for composition."""

    evalue: float = 10
    top: int | None = None
    exact: bool = False
    masked: bool = True
    keep_rows: bool = False


class Database:
    """E-values grow with its units: records for protein, and letters for DNA.

    It has at least `least_units`, a number that does not depend on the order of its records.
    """

    def __init__(self, batches: Iterable[Sequences], dna: bool) -> None:
        self._dna, self._units, self._records = dna, 0, 0
        batches, held, units = in_larger_batches(batches, LETTERS_AT_ONCE), [], 0
        most = LETTERS_AHEAD if dna else RECORDS_AHEAD
        while units < most and (batch := next(batches, None)):
            held.append(batch)
            units += self._units_of(batch)
        self.least_units = max(1, min(units, most))
        self._batches = chain((held.pop(0) for _ in range(len(held))), batches)

    def _units_of(self, batch: Sequences) -> int:
        return len(batch.letters) if self._dna else len(batch)

    @property
    def log_units(self) -> float:
        """As far as it has been read."""
        return math.log(max(self._units, self.least_units))

    def _pieces(self, job: Job, groups: int) -> Iterator[tuple[int, int, Shared[Sequences]]]:
        with job.progress("searching", None) as advance:
            for batch in self._batches:
                first, shared = self._records, Shared(batch)
                self._records += len(batch)
                self._units += self._units_of(batch)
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
        """`pruned` drops hits that cannot be wanted, however much of the database is to come."""
        work = partial(_compared, compare, groups)
        return gathered(job.spread(work, self._pieces(job, len(groups))), pruned)


def _compared(
    compare: Callable[[Group, Sequences], Hits],
    groups: Sequence[Group],
    piece: tuple[int, int, Shared[Sequences]],
) -> Hits:
    group, first, targets = *piece[:2], piece[2].value
    hits = compare(groups[group], targets)
    hits["name"] = objects([targets.names[at] for at in hits["target"].tolist()])
    hits["target"] += first
    return hits
