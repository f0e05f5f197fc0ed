"""The table of hits, which are HSPs or a profile's domains: ranking, merging and holding them."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.runtime.arrays import Bytes, Flags, offsets_of, ranks_in_runs, run_starts
from bioseq_cli.core.runtime.resources import Growth
from bioseq_cli.core.sequences.alphabet import GAP

# One hit. Positions are 1-based and inclusive, and on the other strand the target's start is above
# its end. `log_e` is the natural logarithm of the E-value: for one record of protein or one letter
# of DNA until the size of the database is known, and then for all of it. `score` is the raw score,
# and `name` the target's. The `sequence_` fields are for profiles.
HIT = np.dtype(
    [
        *((name, np.int64) for name in ("query", "target", "query_start", "query_end")),
        *((name, np.int64) for name in ("target_start", "target_end", "length")),
        *((name, np.int64) for name in ("identities", "gaps", "gap_opens")),
        *((name, float) for name in ("score", "bits", "log_e", "sequence_bits", "sequence_log_e")),
        *((name, object) for name in ("name", "query_row", "target_row")),
    ]
)
Hits: TypeAlias = np.ndarray[Any, np.dtype[np.void]]


class SearchResult(NamedTuple):
    """The hits in the order of output. Their field `query` is an index into `query_names`.

    `scoring` says which letters are identical or similar, for showing the alignments.
    """

    query_names: Sequence[str]
    hits: Hits
    scoring: Scoring


def count_columns(hits: Hits, tops: Bytes, bottoms: Bytes, same: Flags, keep_rows: bool) -> None:
    """Fill in the identities, gaps and gap opens of the hits, and perhaps their rows.

    `tops` and `bottoms` hold the aligned rows of queries and targets end to end, each as long as
    its hit's `length`. `same` marks the columns that are identities.
    """
    columns = offsets_of(hits["length"])
    kinds = (tops == GAP).astype(np.int8) - (bottoms == GAP)
    opens = (kinds != 0) & (kinds != np.roll(kinds, 1))
    opens[columns[:-1]] = kinds[columns[:-1]] != 0
    for name, flags in [("identities", same), ("gaps", kinds != 0), ("gap_opens", opens)]:
        hits[name] = np.add.reduceat(flags, columns[:-1], dtype=np.int64)
    if keep_rows:
        parts = list(map(slice, columns[:-1].tolist(), columns[1:].tolist()))
        for name, rows in [("query_row", tops), ("target_row", bottoms)]:
            hits[name] = objects(list(map(rows.tobytes().__getitem__, parts)))


def objects(values: Sequence[object]) -> np.ndarray[Any, np.dtype[np.object_]]:
    """Return a one-dimensional array of these Python objects, even if they are sequences."""
    return np.fromiter(values, object, len(values))


def ranked(hits: Hits, top: int | None) -> Hits:
    """Sort by query, E-value and place in the database, and keep each query's `top` best hits."""
    keys = [hits[name] for name in ("query_start", "target_end", "target_start", "target")]
    hits = hits[np.lexsort([*keys, -hits["bits"], hits["log_e"], hits["query"]])]
    return hits[ranks_in_runs(hits["query"]) < top] if top else hits


def merged(masked: Hits, unmasked: Hits, one_per_pair: bool) -> Hits:
    """Join the hits that queries have with and without their masks, so that none shows twice.

    A hit gives way to one with a better E-value and no lower score, on the same letters of the
    target. That also leaves one of the many ways in which a repeat aligns to itself.
    """
    hits = np.concatenate([masked, unmasked])
    order = np.lexsort([-hits["score"], hits["log_e"], hits["target"], hits["query"]])
    hits, is_unmasked = hits[order], order >= len(masked)
    firsts = run_starts(hits["query"], hits["target"])
    if one_per_pair:
        return hits[firsts]
    ends = np.sort([hits["target_start"], hits["target_end"]], axis=0)
    forward, scores = hits["target_start"] <= hits["target_end"], hits["score"]
    stops = np.append(firsts[1:], len(hits))[firsts.searchsorted(np.arange(len(hits)), "right") - 1]
    kept, rivals = np.ones(len(hits), bool), np.append(0, is_unmasked.cumsum())
    for at in np.flatnonzero(rivals[stops] > rivals[:-1]).tolist():
        if kept[at]:
            rest = slice(at + 1, stops[at])
            same = (ends[0, rest] <= ends[1, at]) & (ends[1, rest] >= ends[0, at])
            same &= (forward[rest] == forward[at]) & (scores[rest] <= scores[at])
            kept[rest] &= ~(same & (is_unmasked[rest] | is_unmasked[at]))
    return hits[kept]


def by_target(hits: Hits) -> Hits:
    """Move each of these ranked hits up to the best in its target, as BLAST's parsers expect."""
    order = np.lexsort([hits["target"], hits["query"]])
    firsts = run_starts(hits["query"][order], hits["target"][order])
    leaders = np.repeat(order[firsts], np.diff(firsts, append=len(hits)))
    return hits[order[np.argsort(leaders, kind="stable")]]


def gathered(found: Iterable[Hits], pruned: Callable[[Hits], Hits]) -> Hits:
    """Collect batches of hits, and return those that `pruned` leaves.

    It is also called whenever the hits have doubled, so that memory follows what is kept.
    """
    held, count, limit, size = [np.empty(0, HIT)], 0, 1 << 16, 0
    growth = Growth("holding the hits (see --evalue and --top)")
    for hits in found:
        held.append(hits)
        count, size = count + len(hits), size + _bytes_of(hits)
        if count > limit:
            held = [pruned(np.concatenate(held))]
            count, size = len(held[0]), _bytes_of(held[0])
            limit = max(limit, 2 * count)
        growth.require(3 * size)
    return pruned(np.concatenate(held))


def _bytes_of(hits: Hits) -> int:
    with_rows = len(hits) and hits["query_row"][0]
    return hits.nbytes + (int(hits["length"].sum()) if with_rows else 0)
