"""DNA hits from shared words, extended first without gaps and then with them, as blastn does."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.kernels.diagonals import WordIndex
from bioseq_cli.core.runtime.arrays import Flags, Integers, slices
from bioseq_cli.core.search import composition
from bioseq_cli.core.search.kernels.extension import Extender
from bioseq_cli.core.search.scan import Needs
from bioseq_cli.core.search.traces import Chain, Grid, Trace, distinct
from bioseq_cli.core.sequences.texts import STOP, all_rows

# In bits. Gaps are tried for a seed that reaches _TRIGGER without them, which few do by chance, or
# that comes within _SLACK of its need.
_TRIGGER, _SLACK = 25, 7
# In bits: how far an extension may fall while it is only a trial, and afterwards.
_TRIAL_DROP, FINAL_DROP = 25, 100
_COLUMNS_AT_ONCE = 1 << 16


def word_length(letters: int) -> int:
    """Shorter in a small database, where weaker hits are significant and seeds cost little."""
    return min(max(math.ceil(math.log(max(letters, 1), 4)) - 2, 7), 9)


def extender_of(grid: Grid) -> Extender:
    return Extender(grid.query_codes, grid.target_codes, grid.scoring.table, grid.scoring.costs)


class Seeding(NamedTuple):
    """`rate` is lambda without gaps, if scores are to be corrected for composition."""

    word: int
    per_bit: float
    rate: float | None


def _promising_seeds(
    grid: Grid, masks: Flags, needs: Needs, seeding: Seeding, extender: Extender
) -> Iterator[Integers]:
    """Rows of column, row and length."""
    codes = grid.scoring.alphabet.codes
    index = WordIndex(np.where(masks, np.uint8(STOP), grid.query.encoded(codes)), seeding.word)
    search = partial(index.search, grid.target.encoded(codes))
    trigger, slack, drop = (round(x * seeding.per_bit) for x in (_TRIGGER, _SLACK, _TRIAL_DROP))
    for part in slices(len(grid.target_codes), _COLUMNS_AT_ONCE):
        seeds = all_rows(search, "leave masking on, or raise --word-size", part)
        needed = needs.of(grid.query.records_at(seeds[:, 1]), grid.target.records_at(seeds[:, 0]))
        kept = extender.promising(seeds, needed, np.minimum(needed - slack, trigger), drop)
        seeds, needed = seeds[kept, :3], needed[kept]
        for some in slices(len(seeds), composition.AT_ONCE):
            own, least = seeds[some], needed[some]
            if seeding.rate:
                # Biased letters share many words, and a trial is far cheaper than an alignment.
                corners = np.column_stack([own[:, 1::-1], own[:, 1::-1] + own[:, 2:]])
                near = composition.frequencies_near(grid, corners)
                ratios = composition.rate_ratios(*near, grid.scoring, seeding.rate)
                least = (least / ratios).astype(np.int64) - slack
                own = own[extender.promising(own, least, np.zeros_like(least), drop)]
            yield own


def _grown(extender: Extender, middle: tuple[int, int], drop: int) -> Chain:
    before, after = (extender.extend(*middle, way, drop)[1] for way in (-1, 1))
    return before[:0:-1] + after


def _best_of(traces: list[Trace]) -> list[int]:
    return distinct(traces, sorted(range(len(traces)), key=lambda at: -traces[at].score))


def seeded_traces(grid: Grid, masks: Flags, needs: Needs, seeding: Seeding) -> list[Trace]:
    """Longer seeds go first, and use up those that lie beside the alignment they grow into."""
    extender, drop = extender_of(grid), round(FINAL_DROP * seeding.per_bit)
    none = np.empty((0, 3), np.int64)
    seeds = np.concatenate([none, *_promising_seeds(grid, masks, needs, seeding, extender)])
    order = np.lexsort([seeds[:, 1], seeds[:, 0]])
    columns, rows, lengths = np.ascontiguousarray(seeds[order].T)
    waiting = np.ones(len(seeds), bool)
    chains: dict[tuple[int, int], Chain] = {}
    for at in np.argsort(-lengths, kind="stable").tolist():
        if not waiting[at]:
            continue
        middle = int(rows[at] + lengths[at] // 2), int(columns[at] + lengths[at] // 2)
        if len(chain := _grown(extender, middle, drop)) == 1:
            continue
        chains[middle] = chain
        chain_rows, chain_columns = np.array(chain).T
        near = slice(*np.searchsorted(columns, chain_columns[[0, -1]]))
        pieces = np.searchsorted(chain_columns, columns[near], "right")
        waiting[near] &= (rows[near] < chain_rows[pieces - 1]) | (rows[near] >= chain_rows[pieces])
    traces = grid.along(list(chains.values()))
    kept = _best_of(traces)
    # A seed that ran into a better alignment may still be a hit on its own.
    lost, drop = set(range(len(traces))) - set(kept), round(_TRIAL_DROP * seeding.per_bit)
    again = [_grown(extender, middle, drop) for at, middle in enumerate(chains) if at in lost]
    traces = [traces[at] for at in kept] + grid.along([x for x in again if len(x) > 1])
    return [traces[at] for at in _best_of(traces)]
