"""Cuts the alignment of two long profiles into sections, where their consensus sequences agree.

The pairwise aligner finds those places in a time that follows the differences. The sections of a
close pair are short, so their areas add up to a multiple of the length, and not to its square.
"""

from itertools import pairwise

import numpy as np

from bioseq_cli.core.align.matrices import matrix_for
from bioseq_cli.core.align.pairwise import AlignSettings, PairAligner
from bioseq_cli.core.align.scoring import WILDCARDS, Mode, make_scoring
from bioseq_cli.core.runtime.arrays import Singles, run_starts
from bioseq_cli.core.sequences.alphabet import GAP, Alphabet
from bioseq_cli.core.sequences.records import sequences_from

# A cut needs so many identical columns on each side, which chance does not give. Chosen ad hoc.
_FLANKS = {"DNA": 12, "protein": 6}
# The usual columns between cuts. Shorter sections save cells, but cost calls. Chosen ad hoc.
_SPACING = 500


def _consensus(letters: Singles, alphabet: Alphabet) -> bytes:
    """Return the letter that has most of each column's weight, or else N or X."""
    clear = 2 * letters.max(axis=1) > letters.sum(axis=1)
    spelling = np.frombuffer((alphabet.letters + WILDCARDS[alphabet.kind]).encode(), np.uint8)
    return spelling[np.where(clear, letters.argmax(axis=1), -1)].tobytes()


def sections(a: Singles, b: Singles, alphabet: Alphabet) -> list[tuple[slice, slice]]:
    """Return the columns of `a` and of `b` in each section. They are given as [column, state]."""
    pair = sequences_from(["a", "b"], [_consensus(side, alphabet) for side in (a, b)], alphabet)
    settings = AlignSettings(make_scoring(matrix_for(alphabet), alphabet), Mode.OVERLAP)
    rows = PairAligner(pair, settings)(np.array([0]), np.array([1]))
    top, bottom, flank = rows.query_rows, rows.target_rows, _FLANKS[alphabet.kind]
    same = (top == bottom) & (top != ord(WILDCARDS[alphabet.kind]))
    agreeing = np.cumsum(np.append(0, same))
    safe = flank + np.flatnonzero(agreeing[2 * flank :] - agreeing[: -2 * flank] == 2 * flank)
    cuts = safe[run_starts(safe // _SPACING)]
    edges = (
        [0, *np.cumsum(row != GAP)[cuts - 1].tolist(), len(side)]
        for row, side in ((top, a), (bottom, b))
    )
    down, across = ([slice(*part) for part in pairwise(own)] for own in edges)
    return list(zip(down, across, strict=True))
