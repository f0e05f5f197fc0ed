"""The prefilter: finds where in the targets a local alignment with a query reaches a threshold.

A SIMD kernel computes Smith-Waterman scores in bytes, with gaps or without, and keeps no traceback.
It costs the letters of the queries times those of the targets, over the number of lanes.
"""

import math
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.runtime.arrays import Bytes, Integers, offsets_of, run_starts, weighted_slices
from bioseq_cli.core.search import kernels
from bioseq_cli.core.search.hsps import SearchSpace
from bioseq_cli.core.sequences.texts import STOP, Text

# So many letters of queries keep their cells in the processor's second cache; fewer repeat the
# look-up of scores more often. Chosen ad hoc; benchmarks/search.py measures the time.
_ROWS_AT_ONCE = 3000
# Scores are divided until the best pair of letters and the lowest threshold are at most these.
# Higher values saturate a byte more often, and lower ones round more coarsely. Either only lets
# more candidates through. Chosen ad hoc.
_MAX_SCORE, _MAX_THRESHOLD = 60, 150


class ScoreThresholds(NamedTuple):
    """The raw scores that HSPs need: table[rows[q], columns[t]] for query q and target t."""

    table: Integers
    rows: Integers
    columns: Integers

    def of(self, queries: Integers, targets: Integers) -> Integers:
        """Return the threshold for each of these pairs, which are given by record numbers."""
        return self.table[self.rows[queries], self.columns[targets]]


class Candidates(NamedTuple):
    """Stretches of the target text in which alignments end that may reach their threshold.

    Each array has an entry for each stretch. No alignment that ends in it scores above its upper
    bound, which is `UNBOUNDED` where a byte saturated.
    """

    queries: Integers
    targets: Integers
    starts: Integers
    stops: Integers
    upper_bounds: Integers


UNBOUNDED = 1 << 62


def max_target_span(rows: Integers | int, scoring: Scoring) -> Integers:
    """Return the most letters of a target that so many of a query can span with a score above 0."""
    per_gap = min(scoring.opening, scoring.extension)
    factor = 1 + scoring.table.max() / per_gap if per_gap else 1 << 30
    return np.ceil(np.multiply(rows, factor)).astype(np.int64)


def _in_blocks(text: Text, codes: Bytes) -> tuple[Bytes, Integers]:
    """Return the records as [block, letter], each followed by a spacer block, and their starts."""
    block, spacer = kernels.scan.BLOCK, kernels.scan.SPACER
    firsts = offsets_of(-(-text.lengths // block) + 1)
    sizes = np.column_stack([text.lengths, np.diff(firsts) * block - text.lengths])
    blocks = np.full(firsts[-1] * block, spacer, np.uint8)
    blocks[np.repeat(np.tile([True, False], len(sizes)), sizes.ravel())] = codes[codes != STOP]
    return blocks.reshape(-1, block), firsts


def _stretches(firsts: Integers, lead: int) -> Integers:
    """Divide the blocks equally among the lanes, as [lane, (start, first to report, stop)].

    A lane starts up to `lead` blocks early, so that it knows every score in its own part.
    """
    edges = np.arange(kernels.scan.LANE_COUNT + 1) * firsts[-1] // kernels.scan.LANE_COUNT
    record_starts = firsts[np.searchsorted(firsts, edges[:-1], "right") - 1]
    return np.column_stack([np.maximum(record_starts, edges[:-1] - lead), edges[:-1], edges[1:]])


def _joined(rows: Integers) -> Integers:
    """Join the runs that the edge between two lanes has cut, so that no lane count shows."""
    rows = rows[np.lexsort([rows[:, 1], rows[:, 0]])]
    breaks = np.append(0, np.cumsum(rows[1:, 1] != rows[:-1, 2] + 1))[: len(rows)]
    firsts = run_starts(rows[:, 0], breaks)
    return np.column_stack([rows[firsts, :2], np.maximum.reduceat(rows[:, 2:], firsts)])


def scan(space: SearchSpace, thresholds: ScoreThresholds, gapped: bool) -> Candidates:
    """Return the stretches of targets in which an alignment may reach its threshold.

    They come by query, and then in the order of the target text. Scores too large for bytes are
    divided, and rounded so that no alignment can be missed.
    """
    query, query_codes, target, target_codes, scoring = space
    block, cap = kernels.scan.BLOCK, kernels.scan.CAP
    excess = max(scoring.table.max() / _MAX_SCORE, thresholds.table.min() / _MAX_THRESHOLD)
    unit = max(1, math.ceil(excess))
    table = np.maximum(-(-scoring.table // unit), -128).astype(np.int8)
    table[:, kernels.scan.SPACER] = -128
    opening = min(scoring.opening // unit, 127)
    costs = (opening, min(scoring.extension // unit, opening)) if gapped else None
    # The kernel adds a part for the query to one for the target, together at most the threshold.
    capped = np.minimum(-(-thresholds.table // unit), cap)
    ranked = np.sort(capped - capped.min(axis=1, keepdims=True), axis=0)
    # The median of each column; np.median would import numpy.ma.
    extra = (ranked[(len(ranked) - 1) // 2] + ranked[len(ranked) // 2]) // 2
    extra = np.minimum(extra, capped.min(axis=0) - 1).clip(0, 127)
    by_query = (capped - extra).min(axis=1)[thresholds.rows]
    blocks, firsts = _in_blocks(target, target_codes)
    extras = np.repeat(extra[thresholds.columns].astype(np.uint8), np.diff(firsts))
    extras[firsts[1:] - 1] = 127  # What spills into a spacer must not join two records' runs.
    found = []
    for part in weighted_slices(query.lengths, _ROWS_AT_ONCE):
        lengths, start = query.lengths[part], query.starts[part.start]
        codes = query_codes[start : start + lengths.sum() + len(lengths)]
        lead = (
            int(max_target_span(lengths.max(), scoring) if gapped else lengths.max()) // block + 1
        )
        rows = codes[codes != STOP]
        scanner = kernels.scan.Scanner(rows, offsets_of(lengths), by_query[part], table, costs)
        found.append(scanner.scan(blocks, extras, _stretches(firsts, lead)))
        found[-1][:, 0] += part.start
    queries, first, last, peaks = _joined(np.concatenate(found)).T
    targets = np.searchsorted(firsts, first, "right") - 1
    origins, ends = target.starts[targets], (target.starts + target.lengths)[targets]
    starts = np.minimum(origins + (first - firsts[targets]) * block, ends - 1)
    stops = np.minimum(origins + (last + 1 - firsts[targets]) * block, ends)
    upper_bounds = np.where(peaks < cap, peaks * unit, UNBOUNDED)
    kept = upper_bounds >= thresholds.of(queries, targets)
    return Candidates(queries[kept], targets[kept], starts[kept], stops[kept], upper_bounds[kept])
