"""The HSPs of DNA by seed and extend, as in blastn (Altschul and others 1990, 1997).

A seed is a shared k-mer, grown to a maximal exact match. It is extended without gaps, then on trial
with gaps under the X-drop rule, and in full only if that reaches the threshold. The cost is about
linear in the targets and in the seeds, of which unrelated texts of m and n letters have m·n / 4^k.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.kernels.diagonals import KmerIndex
from bioseq_cli.core.runtime.arrays import Flags, Integers, slices
from bioseq_cli.core.search import composition
from bioseq_cli.core.search.hsps import Hsp, Point, SearchSpace, Waypoints, distinct
from bioseq_cli.core.search.kernels.extension import XDropExtender
from bioseq_cli.core.search.scan import ScoreThresholds
from bioseq_cli.core.sequences.texts import STOP, all_rows

# In bits. Gaps are tried for a seed that reaches _GAP_TRIGGER without them, which few do by chance,
# or that comes within _SLACK of its threshold. A lower trigger or more slack finds weaker HSPs and
# is slower. Both were chosen ad hoc, when the numbers of chance hits in DNA were calibrated; see
# `_calibration` and `_prophages` in benchmarks/search.py.
_GAP_TRIGGER, _SLACK = 25, 7
# The X-drop of gapped extension for DNA; the ungapped one is three gap openings, in extension.pyx.
# In bits, it is how far an extension may fall below its best score while it is only a trial,
# and afterwards. A larger one bridges longer gaps and costs more. The first was set ad hoc with
# the trigger, and the second is also blastn's final X-drop.
_TRIAL_X_DROP, FINAL_X_DROP = 25, 100
# Letters of targets whose seeds are held at once. It bounds memory, and was chosen ad hoc.
_COLUMNS_AT_ONCE = 1 << 16


def default_word_size(letters: int) -> int:
    """Return the k of the seeds, from 7 to 9, for a database of so many letters.

    It is shorter in a small database, where weaker hits are significant and seeds cost little. The
    rule was chosen ad hoc, after seeds of 11 letters had missed half of the chance hits.
    `_calibration` in benchmarks/search.py counts those.
    """
    return min(max(math.ceil(math.log(max(letters, 1), 4)) - 2, 7), 9)


def extender_of(space: SearchSpace) -> XDropExtender:
    scoring = space.scoring
    return XDropExtender(space.query_codes, space.target_codes, scoring.table, scoring.costs)


class SeedSettings(NamedTuple):
    """The length of a seed, and the raw score that is worth one bit.

    `lambda_` is the ungapped one if scores are to be corrected for composition, and otherwise None.
    """

    word_size: int
    score_per_bit: float
    lambda_: float | None


def _promising_seeds(
    space: SearchSpace, masks: Flags, thresholds: ScoreThresholds, seeding: SeedSettings
) -> Iterator[Integers]:
    """Yield [seed, (column, row, length)] for the seeds whose trial extension scores enough."""
    query, target, codes = space.query, space.target, space.scoring.alphabet.codes
    index = KmerIndex(np.where(masks, np.uint8(STOP), query.encoded(codes)), seeding.word_size)
    search, extender = partial(index.search, target.encoded(codes)), extender_of(space)
    in_bits = _GAP_TRIGGER, _SLACK, _TRIAL_X_DROP
    trigger, slack, x_drop = (round(bits * seeding.score_per_bit) for bits in in_bits)
    for part in slices(len(space.target_codes), _COLUMNS_AT_ONCE):
        seeds = all_rows(search, "leave masking on, or raise --word-size", part)
        cutoffs = thresholds.of(query.records_at(seeds[:, 1]), target.records_at(seeds[:, 0]))
        kept = extender.promising(seeds, cutoffs, np.minimum(cutoffs - slack, trigger), x_drop)
        seeds, cutoffs = seeds[kept, :3], cutoffs[kept]
        for some in slices(len(seeds), composition.HSPS_AT_ONCE):
            own = seeds[some]
            if seeding.lambda_:
                # Biased letters have many seeds, and a trial is far cheaper than an alignment.
                starts, lengths = own[:, 1::-1], own[:, 2:]
                near = composition.frequencies_near(space, np.hstack([starts, starts + lengths]))
                ratios = composition.lambda_ratios(*near, space.scoring, seeding.lambda_)
                raised = (cutoffs[some] / ratios).astype(np.int64) - slack
                own = own[extender.promising(own, raised, np.zeros_like(raised), x_drop)]
            yield own


def _extended(extender: XDropExtender, middle: Point, x_drop: int) -> Waypoints:
    """Extend both ways from a point, and return the waypoints from the start to the end."""
    (_, before), (_, after) = (extender.extend(*middle, way, x_drop) for way in (-1, 1))
    return before[:0:-1] + after


def _best_of(hsps: list[Hsp]) -> list[int]:
    """Return the indices of the distinct HSPs, best first."""
    return distinct(hsps, sorted(range(len(hsps)), key=lambda at: -hsps[at].score))


def seeded_hsps(
    space: SearchSpace, masks: Flags, thresholds: ScoreThresholds, seeding: SeedSettings
) -> list[Hsp]:
    """Return the distinct HSPs that grow from seeds, best first. No seed has a letter of `masks`.

    Longer seeds go first, and use up those that lie beside the alignment they grow into.
    """
    extender, x_drop = extender_of(space), round(FINAL_X_DROP * seeding.score_per_bit)
    none = np.empty((0, 3), np.int64)
    seeds = np.concatenate([none, *_promising_seeds(space, masks, thresholds, seeding)])
    order = np.lexsort([seeds[:, 1], seeds[:, 0]])
    columns, rows, lengths = np.ascontiguousarray(seeds[order].T)
    waiting = np.ones(len(seeds), bool)
    paths: dict[Point, Waypoints] = {}
    for at in np.argsort(-lengths, kind="stable").tolist():
        if not waiting[at]:
            continue
        middle = int(rows[at] + lengths[at] // 2), int(columns[at] + lengths[at] // 2)
        if len(path := _extended(extender, middle, x_drop)) == 1:
            continue
        paths[middle] = path
        path_rows, path_columns = np.array(path).T
        near = slice(*np.searchsorted(columns, path_columns[[0, -1]]))
        pieces = np.searchsorted(path_columns, columns[near], "right")
        waiting[near] &= (rows[near] < path_rows[pieces - 1]) | (rows[near] >= path_rows[pieces])
    hsps = space.hsps_through(list(paths.values()))
    kept = _best_of(hsps)
    # A seed that ran into a better alignment may still be a hit on its own.
    lost, x_drop = set(range(len(hsps))) - set(kept), round(_TRIAL_X_DROP * seeding.score_per_bit)
    again = [_extended(extender, middle, x_drop) for at, middle in enumerate(paths) if at in lost]
    hsps = [hsps[at] for at in kept] + space.hsps_through([x for x in again if len(x) > 1])
    return [hsps[at] for at in _best_of(hsps)]
