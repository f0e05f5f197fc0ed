"""How much the letters before a start codon look like a place where the ribosome binds.

The site is a motif at one of several distances, or absent. It is learnt by EM, starting from Shine
and Dalgarno's AGGAGG, and competes with the same words before start codons that begin no gene.
"""

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats, log, normalised
from bioseq_cli.core.sequences.alphabet import DNA

WIDTH = 6
# The letters between the motif and the start codon.
SPACINGS = range(3, 16)
UNKNOWN_WORD = 4**WIDTH
_LETTERS = np.eye(4)[np.arange(UNKNOWN_WORD)[:, None] // 4 ** np.arange(WIDTH)[::-1] % 4]
Words = np.ndarray[tuple[int, int], np.dtype[np.int16]]


def _odds(motif: Floats, background: Floats) -> Floats:
    chances = (_LETTERS * motif).sum(axis=2).prod(axis=1)
    return np.append(chances / background, 1)


class BindingSite:
    """`chosen` and `others` have a row for each start codon, with its word at each spacing."""

    def __init__(self, chosen: Words, others: Words) -> None:
        seen = np.bincount(others.ravel(), minlength=UNKNOWN_WORD + 1)[:-1]
        letters = normalised(seen @ _LETTERS.sum(axis=1) + 1, 0)
        background = normalised(seen + 2 * UNKNOWN_WORD * (_LETTERS @ letters).prod(axis=1), 0)
        prior = 0.6 * _LETTERS[DNA.number("AGGAGG")] + 0.1
        motif, self._shares = prior, np.full(len(SPACINGS) + 1, 1 / (len(SPACINGS) + 1))
        for _ in range(15):
            odds = np.column_stack([_odds(motif, background)[chosen], np.ones(len(chosen))])
            places = normalised(odds * self._shares, 0)
            words = np.bincount(chosen.ravel(), places[:, :-1].ravel(), UNKNOWN_WORD + 1)[:-1]
            motif = normalised(np.tensordot(words, _LETTERS, 1) + 10 * prior, 0)
            self._shares = normalised(places.sum(axis=0) + 1, 0)
        self._odds = _odds(motif, background)

    def log_odds(self, words: Words) -> Floats:
        odds = np.full(len(words), self._shares[-1])
        for share, column in zip(self._shares, words.T, strict=False):
            odds += share * self._odds[column]
        return log(odds)
