"""Where in the targets a query reaches a score, by the kernel that scores in bytes."""

import math
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.runtime.arrays import Bytes, Integers, offsets_of, run_starts, weighted_slices
from bioseq_cli.core.search import kernels
from bioseq_cli.core.sequences.texts import STOP, Text

# So many letters of queries keep their cells in the processor's second cache.
_ROWS_AT_ONCE = 3000
_LARGEST = 60


class Needs(NamedTuple):
    """Query q needs table[rows[q], columns[t]] against target t."""

    table: Integers
    rows: Integers
    columns: Integers

    def of(self, queries: Integers, targets: Integers) -> Integers:
        return self.table[self.rows[queries], self.columns[targets]]


class Events(NamedTuple):
    """Stretches of the target text in which alignments end that may reach their need.

    None of them scores above its `ceiling`, where that is not `UNBOUNDED`.
    """

    queries: Integers
    targets: Integers
    starts: Integers
    stops: Integers
    ceilings: Integers


UNBOUNDED = 1 << 62


def reach(rows: Integers | int, scoring: Scoring) -> Integers:
    """The most letters of a target that so many of a query can span, with a score above 0."""
    per_gap = min(scoring.opening, scoring.extension)
    factor = 1 + scoring.table.max() / per_gap if per_gap else 1 << 30
    return np.ceil(np.multiply(rows, factor)).astype(np.int64)


def _in_blocks(text: Text, codes: Bytes) -> tuple[Bytes, Integers]:
    """The records in blocks, each followed by a whole block of spacers; and where each begins."""
    block, spacer = kernels.scan.BLOCK, kernels.scan.SPACER
    firsts = offsets_of(-(-text.lengths // block) + 1)
    sizes = np.column_stack([text.lengths, np.diff(firsts) * block - text.lengths])
    blocks = np.full(firsts[-1] * block, spacer, np.uint8)
    blocks[np.repeat(np.tile([True, False], len(sizes)), sizes.ravel())] = codes[codes != STOP]
    return blocks.reshape(-1, block), firsts


def _stretches(firsts: Integers, lead: int) -> Integers:
    """An equal share for each lane, which starts early enough to know every score in it."""
    edges = np.arange(kernels.scan.LANE_COUNT + 1) * firsts[-1] // kernels.scan.LANE_COUNT
    record_starts = firsts[np.searchsorted(firsts, edges[:-1], "right") - 1]
    return np.column_stack([np.maximum(record_starts, edges[:-1] - lead), edges[:-1], edges[1:]])


def _joined(rows: Integers) -> Integers:
    """Join the runs that the edge between two lanes has cut, so that no lane count shows."""
    rows = rows[np.lexsort([rows[:, 1], rows[:, 0]])]
    breaks = np.append(0, np.cumsum(rows[1:, 1] != rows[:-1, 2] + 1))[: len(rows)]
    firsts = run_starts(rows[:, 0], breaks)
    return np.column_stack([rows[firsts, :2], np.maximum.reduceat(rows[:, 2:], firsts)])


def scan(
    query: Text,
    query_codes: Bytes,
    target: Text,
    target_codes: Bytes,
    scoring: Scoring,
    needs: Needs,
    gapped: bool,
) -> Events:
    """Scores too large for bytes are divided and rounded so that no alignment can be missed."""
    block, cap = kernels.scan.BLOCK, kernels.scan.CAP
    unit = max(1, math.ceil(scoring.table.max() / _LARGEST), math.ceil(needs.table.min() / 150))
    table = np.maximum(-(-scoring.table // unit), -128).astype(np.int8)
    table[:, kernels.scan.SPACER] = -128
    opening = min(scoring.opening // unit, 127)
    costs = (opening, min(scoring.extension // unit, opening)) if gapped else None
    # The kernel adds a part for the query to one for the target, which must not exceed the need.
    least = np.minimum(-(-needs.table // unit), cap)
    extra = np.median(least - least.min(axis=1, keepdims=True), axis=0).astype(np.int64)
    extra = np.minimum(extra, least.min(axis=0) - 1).clip(0, 127)
    needed = (least - extra).min(axis=1)[needs.rows]
    blocks, firsts = _in_blocks(target, target_codes)
    extras = np.repeat(extra[needs.columns].astype(np.uint8), np.diff(firsts))
    extras[firsts[1:] - 1] = 127  # What spills into a spacer must not join two records' runs.
    found = []
    for part in weighted_slices(query.lengths, _ROWS_AT_ONCE):
        lengths, start = query.lengths[part], query.starts[part.start]
        codes = query_codes[start : start + lengths.sum() + len(lengths)]
        lead = int(reach(lengths.max(), scoring) if gapped else lengths.max()) // block + 1
        scanner = kernels.scan.Scanner(
            codes[codes != STOP], offsets_of(lengths), needed[part], table, costs
        )
        found.append(scanner.scan(blocks, extras, _stretches(firsts, lead)))
        found[-1][:, 0] += part.start
    queries, first, last, peaks = _joined(np.concatenate(found)).T
    targets = np.searchsorted(firsts, first, "right") - 1
    origins, ends = target.starts[targets], (target.starts + target.lengths)[targets]
    starts = np.minimum(origins + (first - firsts[targets]) * block, ends - 1)
    stops = np.minimum(origins + (last + 1 - firsts[targets]) * block, ends)
    ceilings = np.where(peaks < cap, peaks * unit, UNBOUNDED)
    kept = ceilings >= needs.of(queries, targets)
    return Events(queries[kept], targets[kept], starts[kept], stops[kept], ceilings[kept])
