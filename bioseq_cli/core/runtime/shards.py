"""Divides work among the jobs of an array (--shard I/N).

Shards are consecutive and of about equal weight, so their outputs join in order.
"""

from collections.abc import Iterable, Iterator, Sized
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeVar

# Every start imports this module, so numpy comes only with the methods that use it.
if TYPE_CHECKING:
    from bioseq_cli.core.runtime.arrays import Integers


class _Batch(Protocol):
    @property
    def letters(self) -> Sized: ...


Batch = TypeVar("Batch", bound=_Batch)


class Stretch(NamedTuple):
    """A half-open range of letters, counted with all the records laid end to end."""

    low: int = 0
    high: int = 1 << 62

    def among(self, places: "Integers") -> slice:
        """Return the slice of these sorted positions that lies in the stretch."""
        return slice(*places.searchsorted(self).tolist())

    def within(self, batches: Iterable[Batch]) -> Iterator[tuple[Batch, "Stretch"]]:
        """Yield each batch that the stretch touches, and the stretch counted from its start."""
        low, high = self
        for batch in batches if low < high else ():
            if low <= len(batch.letters):
                yield batch, Stretch(low, high)
            low, high = low - len(batch.letters), high - len(batch.letters)
            if high <= 0:
                return


EVERY_LETTER = Stretch()


class Shard(NamedTuple):
    """One job of an array: number `number` of `total`, counted from 1."""

    number: int = 1
    total: int = 1

    @property
    def first(self) -> bool:
        return self.number == 1

    @property
    def last(self) -> bool:
        return self.number == self.total

    def of(self, count: int) -> range:
        """Return the indices that fall to this shard, out of `count` items of equal weight."""
        # Both ends are rounded up.
        start, stop = (-(-count * edge // self.total) for edge in (self.number - 1, self.number))
        return range(start, stop)

    def stretch(self, letters: int) -> Stretch:
        """Return this shard's part of so many letters. The last shard's part has no end."""
        own = self.of(letters)
        return Stretch(own.start, EVERY_LETTER.high if self.last else own.stop)

    def weighted(self, weights: "Integers") -> slice:
        """Return this shard's items. Each goes to the shard that holds the middle of its weight."""
        from bioseq_cli.core.runtime.arrays import offsets_of

        offsets = offsets_of(weights)
        return self.stretch(int(offsets[-1])).among(offsets[:-1] + weights // 2)

    def pairs(
        self,
        firsts: "Integers",
        stops: "Integers",
        weights: tuple["Integers", "Integers"],
        whole_rows: bool = False,
    ) -> slice:
        """Return this shard's slice of a list of pairs, without building the list.

        The list goes by rows, and row i is paired with the columns from firsts[i] up to stops[i]. A
        pair weighs the product of the positive `weights` of its row and its column. With
        `whole_rows`, no row is divided between shards.
        """
        import numpy as np

        from bioseq_cli.core.runtime.arrays import offsets_of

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
