"""A band for two long profiles, around the best alignment of their consensus sequences.

The pairwise aligner finds that in a time that follows the differences. The band is narrow where the
two are identical, so for close profiles its area is a multiple of the length.
"""

from functools import cache

import numpy as np

from bioseq_cli.core.align.matrices import matrix_for
from bioseq_cli.core.align.pairwise import AlignSettings, PairAligner
from bioseq_cli.core.align.scoring import WILDCARDS, Mode, make_scoring
from bioseq_cli.core.runtime.arrays import Integers, Singles, offsets_of
from bioseq_cli.core.sequences.alphabet import GAP, Alphabet
from bioseq_cli.core.sequences.records import sequences_from

# A point is safe with so many identical columns on each side, which chance does not give.
_FLANKS = {"DNA": 12, "protein": 6}
# The band reaches so many columns beyond the safe points; and for profiles that are too large to
# align whole, at most so many from the first alignment. More would cost time and memory, and fewer
# overlook better places for long gaps. All were chosen ad hoc.
_MARGIN, _REACH = 32, 500


@cache
def _settings(alphabet: Alphabet) -> AlignSettings:
    return AlignSettings(make_scoring(matrix_for(alphabet), alphabet), Mode.OVERLAP)


def _consensus(letters: Singles, alphabet: Alphabet) -> bytes:
    """Return the letter that has most of each column's weight, or else N or X."""
    clear = 2 * letters.max(axis=0) > letters.sum(axis=0)
    spelling = np.frombuffer((alphabet.letters + WILDCARDS[alphabet.kind]).encode(), np.uint8)
    return spelling[np.where(clear, letters.argmax(axis=0), -1)].tobytes()


def band_between(
    a: Singles, b: Singles, alphabet: Alphabet, too_large: bool
) -> tuple[Integers, Integers]:
    """Return the first point of each row of the lattice, and the one after its last.

    The profiles are given as weights [letter, column].
    """
    pair = sequences_from(["a", "b"], [_consensus(side, alphabet) for side in (a, b)], alphabet)
    found = PairAligner(pair, _settings(alphabet))(np.array([0]), np.array([1]))
    top, bottom, flank = found.query_rows, found.target_rows, _FLANKS[alphabet.kind]
    i, j = (offsets_of(1 * (row != GAP)) for row in (top, bottom))
    same = offsets_of(1 * ((top == bottom) & (top != ord(WILDCARDS[alphabet.kind]))))
    inner = flank + np.flatnonzero(same[2 * flank :] - same[: -2 * flank] == 2 * flank)
    safe, rows = np.concatenate([[0], inner, [len(top)]]), np.arange(a.shape[1] + 1)
    before = safe[np.maximum(i[safe].searchsorted(rows - _MARGIN, "left") - 1, 0)]
    after = safe[np.minimum(i[safe].searchsorted(rows + _MARGIN, "right"), len(safe) - 1)]
    lows, highs = j[before], j[after]
    if too_large:
        lows = np.maximum(lows, j[i.searchsorted(rows, "left")] - _REACH)
        highs = np.minimum(highs, j[i.searchsorted(rows, "right") - 1] + _REACH)
    return lows, highs + 1
