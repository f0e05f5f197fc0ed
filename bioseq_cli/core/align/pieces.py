"""Cuts a list of pairs into pieces of work for the threads."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import accumulate

# The cells in one piece of work, and what a pair counts as besides its cells. Large pieces fill the
# vector lanes, and small ones keep threads and memory even. Chosen ad hoc; they change no result.
PIECE_CELLS, _PAIR_CELLS = 1 << 28, 1 << 16
_MOST_LANES = 64


def pieces_of_work(cells: Iterable[int], repeats: int = 1) -> Iterator[slice]:
    """Cut pairs with so many cells into even pieces, if each is aligned `repeats` times."""
    sums = list(accumulate(cells, initial=0))

    def work_before(pair: int) -> int:
        return sums[pair] + pair * _PAIR_CELLS

    start = 0
    while start < len(sums) - 1:
        limit = work_before(start) + PIECE_CELLS // repeats
        stop = max(bisect_right(range(len(sums)), limit, key=work_before) - 1, start + 1)
        if stop - start > _MOST_LANES and stop < len(sums) - 1:
            stop -= (stop - start) % _MOST_LANES
        yield slice(start, stop)
        start = stop
