"""Which pairs to align: lists them in input order, selects among them, and cuts them into work."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.pieces import pieces_of_work
from bioseq_cli.core.runtime.arrays import (
    Flags,
    Floats,
    Integers,
    offsets_of,
    ranks_in_runs,
)

_LISTED_AT_ONCE = 1 << 16


class Pairs(NamedTuple):
    """Some pairs of records, as parallel arrays. `queries` and `targets` index the whole input.

    Where `reverse` is set, the query's reverse complement is aligned. `scores`, and `best` for each
    query's best target, mean something once the pairs are scored.
    """

    queries: Integers
    targets: Integers
    reverse: Flags
    scores: Floats
    best: Flags

    def take(self, chosen: slice | Integers | Flags) -> "Pairs":
        queries, targets, reverse, scores, best = self
        return Pairs(
            queries[chosen], targets[chosen], reverse[chosen], scores[chosen], best[chosen]
        )


def _joined(parts: Sequence[Pairs]) -> Pairs:
    return Pairs(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def partners(queries: int, targets: int | None, paired: bool) -> tuple[Integers, Integers]:
    """Return, for each query, the index of its first target and of the one after its last.

    The arguments are numbers of records. With no `targets`, a query's targets are the later
    queries.
    """
    own = np.arange(queries)
    if paired:
        return own, own + 1
    if targets is None:
        return own + 1, np.full(queries, queries)
    return np.zeros_like(own), np.full(queries, targets)


def pairs_in(firsts: Integers, ends: Integers, part: slice) -> tuple[Integers, Integers]:
    """Return the two members of each pair in one `part` of a list that is never built.

    In that list, row i has the entries ends[i] to ends[i + 1], whose partners count up from
    firsts[i].
    """
    low, high = ends.searchsorted([part.start, part.stop - 1], "right")
    rows = np.arange(low - 1, high)
    counts = np.diff(ends[low - 1 : high + 1].clip(part.start, part.stop)).astype(np.int64)
    partners = np.arange(part.start, part.stop) + np.repeat(firsts[rows] - ends[rows], counts)
    return np.repeat(rows, counts), partners


def listed(firsts: Integers, stops: Integers, own: slice) -> Iterator[Pairs]:
    """Yield the part `own` of the list of all the pairs that `partners` describes, unscored."""
    ends = offsets_of(stops - firsts)
    for start in range(own.start, own.stop, _LISTED_AT_ONCE):
        part = slice(start, min(start + _LISTED_AT_ONCE, own.stop))
        queries, targets = pairs_in(firsts, ends, part)
        unset = np.zeros(len(queries), bool)
        yield Pairs(queries, targets, unset, np.zeros(len(queries)), unset)


def in_pieces(
    parts: Iterable[Pairs], query_lengths: Integers, target_lengths: Integers, repeats: int = 1
) -> Iterator[Pairs]:
    """Yield the same pairs in pieces of equal work, if each is aligned `repeats` times."""
    for pairs in parts:
        cells = query_lengths[pairs.queries] * target_lengths[pairs.targets]
        yield from map(pairs.take, pieces_of_work(cells.tolist(), repeats))


def _whole_queries(scored: Iterable[Pairs], stops: Integers) -> Iterator[Pairs]:
    """Regroup, so that all the pairs of a query are in one part."""
    held: list[Pairs] = []
    for pairs in scored:
        finished = np.flatnonzero(pairs.targets + 1 == stops[pairs.queries])
        if len(finished):
            yield _joined([*held, pairs.take(slice(finished[-1] + 1))])
            held, pairs = [], pairs.take(slice(finished[-1] + 1, None))
        held.append(pairs)
    if any(len(pairs.queries) for pairs in held):  # A shard may end within a query.
        yield _joined(held)


def selected(
    scored: Iterable[Pairs], stops: Integers, top: int | None, least: float | None
) -> Iterator[Pairs]:
    """Yield the pairs that score at least `least`, with each query's best target marked.

    With `top`, only that many targets of each query are kept, best first.
    """
    for pairs in _whole_queries(scored, stops):
        order = np.lexsort((-pairs.scores, pairs.queries))
        ranks, best = ranks_in_runs(pairs.queries), np.zeros(len(order), bool)
        best[order] = ranks == 0
        pairs = pairs._replace(best=best)
        if top:
            pairs = pairs.take(order[ranks < top])
        yield pairs if least is None else pairs.take(pairs.scores >= least)
