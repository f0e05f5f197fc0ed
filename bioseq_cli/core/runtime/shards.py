"""One share of the work, for a job array. Shares are consecutive, and of about equal weight."""

from collections.abc import Iterable, Iterator, Sized
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from bioseq_cli.core.runtime.arrays import Integers, offsets_of


class _Batch(Protocol):
    @property
    def letters(self) -> Sized: ...


Batch = TypeVar("Batch", bound=_Batch)


class Stretch(NamedTuple):
    """The letters from `low` up to `high`, with all the records laid end to end."""

    low: int = 0
    high: int = 1 << 62

    def among(self, places: Integers) -> slice:
        """Those of these rising places that are in it."""
        return slice(*places.searchsorted(self).tolist())

    def within(self, batches: Iterable[Batch]) -> Iterator[tuple[Batch, "Stretch"]]:
        """Each batch that it touches, and itself as counted from the start of that batch."""
        low, high = self
        for batch in batches if low < high else ():
            if low <= len(batch.letters):
                yield batch, Stretch(low, high)
            low, high = low - len(batch.letters), high - len(batch.letters)
            if high <= 0:
                return


EVERY_LETTER = Stretch()


class Shard(NamedTuple):
    """Number `number` of `total`, counted from 1."""

    number: int = 1
    total: int = 1

    @property
    def first(self) -> bool:
        return self.number == 1

    @property
    def last(self) -> bool:
        return self.number == self.total

    def of(self, count: int) -> range:
        """Of so many equal things."""
        return range(*(-(-count * edge // self.total) for edge in (self.number - 1, self.number)))

    def stretch(self, letters: int) -> Stretch:
        own = self.of(letters)
        return Stretch(own.start, EVERY_LETTER.high if self.last else own.stop)

    def weighted(self, weights: Integers) -> slice:
        """A thing goes to the shard that has its middle."""
        offsets = offsets_of(weights)
        return self.stretch(int(offsets[-1])).among(offsets[:-1] + weights // 2)

    def pairs(
        self,
        firsts: Integers,
        stops: Integers,
        weights: tuple[Integers, Integers],
        whole_rows: bool = False,
    ) -> slice:
        """Of the list in which row i has the columns from firsts[i] up to stops[i].

        A pair weighs the product of the positive `weights` of its row and its column.
        """
        ends, across = offsets_of(stops - firsts), offsets_of(weights[1])
        down = np.append(0, np.cumsum((across[stops] - across[firsts]) * weights[0].astype(float)))

        def edge(number: int) -> int:
            weight = down[-1] * number / self.total
            if number == self.total or not weight:
                return int(ends[-1]) if number else 0
            if whole_rows:
                return int(ends[np.searchsorted(down[:-1] + down[1:], 2 * weight)])
            row = int(down.searchsorted(weight, "right")) - 1
            own = across[firsts[row] : stops[row] + 1] - across[firsts[row]]
            place = (weight - down[row]) / weights[0][row]
            return int(ends[row] + np.searchsorted(own[:-1] + own[1:], 2 * place))

        return slice(edge(self.number - 1), edge(self.number))


WHOLE = Shard()
