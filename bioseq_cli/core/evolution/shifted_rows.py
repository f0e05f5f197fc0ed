"""Notices rows that are taken as aligned only because their lengths happen to be equal."""

import numpy as np

from bioseq_cli.core.align.pairwise import PairAligner, Request
from bioseq_cli.core.align.scoring import Mode
from bioseq_cli.core.alphabet import UNKNOWN
from bioseq_cli.core.arrays import Bytes, slices
from bioseq_cli.core.evolution import scored_pairs
from bioseq_cli.core.sequences import Alignment, sequences_from

_WINDOW, _LONGEST = 200, 1_000_000
# A window is suspect if this proportion of it differs, which is near that of unrelated letters.
_SUSPECT = {"DNA": 0.55, "protein": 0.7}
# How many nats better it must then align elsewhere.
_GAIN = 25


def _worst_window(alignment: Alignment) -> tuple[float, int, slice]:
    """Where a row differs most from the first: the proportion, the row and the columns."""
    rows, codes = alignment.rows, alignment.alphabet.codes
    width = min(_WINDOW, rows.shape[1])
    starts, worst = np.arange(0, rows.shape[1], max(width // 4, 1)), (0.0, 0, slice(0, width))
    first = codes[rows[0]]
    for part in slices(len(rows), max(1, (1 << 22) // rows.shape[1])):
        own = codes[rows[part]]
        differs = (own != first) & (own != UNKNOWN) & (first != UNKNOWN)
        quarters = np.add.reduceat(differs, starts, axis=1, dtype=np.int16)
        windows = np.lib.stride_tricks.sliding_window_view(quarters, min(4, len(starts)), axis=1)
        sums = windows.sum(axis=2)
        row, at = divmod(int(sums.argmax()), sums.shape[1])
        if (proportion := float(sums[row, at]) / width) > worst[0]:
            worst = proportion, part.start + row, slice(starts[at], starts[at] + width)
    return worst


def shifted_row(alignment: Alignment) -> tuple[int, bool] | None:
    """A row that fits the first far better elsewhere, and whether that is on the other strand.

    Only the worst window of all the rows is tried, so that this costs little.
    """
    alphabet, rows = alignment.alphabet, alignment.rows
    if alphabet.kind not in _SUSPECT or rows.shape[1] > _LONGEST:
        return None
    proportion, row, columns = _worst_window(alignment)
    if proportion < _SUSPECT[alphabet.kind]:
        return None
    window, two_strands = rows[row, columns].copy(), alphabet.kind == "DNA"

    def score(top: Bytes, bottom: Bytes) -> float:
        cells = np.array([len(window) * rows.shape[1]])
        found = scored_pairs.survey(alphabet, top, bottom, np.array([0, len(top)]), cells, 0)
        return float(found.hsp_scores[0])

    pair = sequences_from(["", ""], [window.tobytes(), rows[0].tobytes()], alphabet)
    request = Request(scored_pairs.guide_scoring(alphabet), Mode.LOCAL, both_strands=two_strands)
    align, least = PairAligner(pair, request), score(window, rows[0, columns]) + _GAIN
    for reverse in (False, True)[: 1 + two_strands]:
        found = align(np.array([0]), np.array([1]), reverse)
        if score(found.query_rows, found.target_rows) > least:
            return row, reverse
    return None
