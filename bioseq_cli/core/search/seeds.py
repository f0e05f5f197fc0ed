"""DNA hits from shared words, extended first without gaps and then with them, as blastn does."""

import math
from functools import partial

import numpy as np

from bioseq_cli.core.align.texts import STOP, all_rows
from bioseq_cli.core.arrays import Flags, Integers, slices
from bioseq_cli.core.kernels.diagonals import WordIndex
from bioseq_cli.core.kernels.extension import Extender
from bioseq_cli.core.search.scan import Needs
from bioseq_cli.core.search.traces import Chain, Grid, Trace, distinct

# In bits: how far below its need a seed may be without gaps, and how far an extension may fall
# while it is only a trial, and afterwards.
_SLACK, _TRIAL_DROP, FINAL_DROP = 10, 30, 100
_COLUMNS_AT_ONCE = 1 << 16


def word_length(letters: int) -> int:
    """Shorter in a small database, where weaker hits are significant and seeds cost little."""
    return min(max(math.ceil(math.log(max(letters, 1), 4)), 7), 11)


def extender_of(grid: Grid) -> Extender:
    return Extender(grid.query_codes, grid.target_codes, grid.scoring.table, grid.scoring.costs)


def _promising_seeds(
    grid: Grid, masks: Flags, word: int, needs: Needs, per_bit: float, extender: Extender
) -> Integers:
    """Rows of column, row and length, in the order of the columns."""
    codes = grid.scoring.alphabet.codes
    index = WordIndex(np.where(masks, np.uint8(STOP), grid.query.encoded(codes)), word)
    search, found = partial(index.search, grid.target.encoded(codes)), []
    limits = round(_SLACK * per_bit), round(_TRIAL_DROP * per_bit)
    for part in slices(len(grid.target_codes), _COLUMNS_AT_ONCE):
        seeds = all_rows(search, "leave masking on, or raise --word-size", part)
        needed = needs.of(grid.query.records_at(seeds[:, 1]), grid.target.records_at(seeds[:, 0]))
        found.append(seeds[extender.promising(seeds, needed, *limits), :3])
    return np.concatenate(found)


def seeded_traces(grid: Grid, masks: Flags, word: int, needs: Needs, per_bit: float) -> list[Trace]:
    """Longer seeds go first, and use up those that lie beside the alignment they grow into."""
    extender, drop = extender_of(grid), round(FINAL_DROP * per_bit)
    seeds = _promising_seeds(grid, masks, word, needs, per_bit, extender)
    order = np.lexsort([seeds[:, 1], seeds[:, 0]])
    columns, rows, lengths = np.ascontiguousarray(seeds[order].T)
    waiting = np.ones(len(seeds), bool)
    chains: list[Chain] = []
    for at in np.argsort(-lengths, kind="stable").tolist():
        if not waiting[at]:
            continue
        middle = int(rows[at] + lengths[at] // 2), int(columns[at] + lengths[at] // 2)
        before, after = (extender.extend(*middle, way, drop)[1] for way in (-1, 1))
        chain = before[:0:-1] + after
        if len(chain) == 1:
            continue
        chains.append(chain)
        chain_rows, chain_columns = np.array(chain).T
        near = slice(*np.searchsorted(columns, chain_columns[[0, -1]]))
        pieces = np.searchsorted(chain_columns, columns[near], "right")
        waiting[near] &= (rows[near] < chain_rows[pieces - 1]) | (rows[near] >= chain_rows[pieces])
    traces = grid.along(chains)
    best_first = sorted(range(len(traces)), key=lambda at: -traces[at].score)
    return [traces[at] for at in distinct(traces, best_first)]
