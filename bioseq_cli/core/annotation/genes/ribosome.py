"""Scores the letters before a start codon as a ribosome binding site (RBS).

The site is a position weight matrix at one of several distances, or absent. It is learnt by EM,
starting from the Shine-Dalgarno sequence AGGAGG, and competes with the same k-mers before all start
codons. The package's docstring says how constants were tuned.
"""

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats, log, normalised
from bioseq_cli.core.sequences.alphabet import DNA

# The length of AGGAGG, which is also that of the k-mers in the genome's track.
WIDTH = 6
# The letters between the motif and the start codon. A wider range admits unusual sites, and more
# random matches. Tuned against Prodigal.
SPACINGS = range(3, 16)
UNKNOWN_KMER = 4**WIDTH
# Every k-mer, one-hot, as [k-mer, position, letter].
_LETTERS = np.eye(4)[np.arange(UNKNOWN_KMER)[:, None] // 4 ** np.arange(WIDTH)[::-1] % 4]
# The first motif gives each letter of AGGAGG the probability 0.7. A softer one leaves more room for
# another motif. Tuned against Prodigal.
_PRIOR = 0.6 * _LETTERS[DNA.number("AGGAGG")] + 0.1
# That motif counts as so many sites, which steadies a small genome; and EM takes so many steps,
# which trades time against convergence. Tuned against Prodigal.
_PRIOR_SITES, _EM_STEPS = 10, 15
Kmers = np.ndarray[tuple[int, int], np.dtype[np.int16]]


def _odds(motif: Floats, background: Floats) -> Floats:
    """Return each k-mer's odds under the motif against the background, and 1 for an unknown one."""
    probabilities = (_LETTERS * motif).sum(axis=2).prod(axis=1)
    return np.append(probabilities / background, 1)


class RibosomeBindingSite:
    """A motif and its distribution of spacings, learnt from the starts of genes.

    `chosen` has the k-mers before those starts, and `others` those before all start codons. Both
    are [start codon, spacing].
    """

    def __init__(self, chosen: Kmers, others: Kmers) -> None:
        seen = np.bincount(others.ravel(), minlength=UNKNOWN_KMER + 1)[:-1]
        letters = normalised(seen @ _LETTERS.sum(axis=1) + 1, 0)
        background = normalised(seen + 2 * UNKNOWN_KMER * (_LETTERS @ letters).prod(axis=1), 0)
        motif = _PRIOR
        self._spacing_weights = np.full(len(SPACINGS) + 1, 1 / (len(SPACINGS) + 1))
        for _ in range(_EM_STEPS):
            odds = np.column_stack([_odds(motif, background)[chosen], np.ones(len(chosen))])
            responsibilities = normalised(odds * self._spacing_weights, 0)
            kmers = np.bincount(chosen.ravel(), responsibilities[:, :-1].ravel(), UNKNOWN_KMER + 1)[
                :-1
            ]
            motif = normalised(np.tensordot(kmers, _LETTERS, 1) + _PRIOR_SITES * _PRIOR, 0)
            self._spacing_weights = normalised(responsibilities.sum(axis=0) + 1, 0)
        self._odds = _odds(motif, background)

    def log_odds(self, kmers: Kmers) -> Floats:
        """Return each start codon's log-odds, summed over the spacings and over no site."""
        odds = np.full(len(kmers), self._spacing_weights[-1])
        for weight, column in zip(self._spacing_weights, kmers.T, strict=False):
            odds += weight * self._odds[column]
        return log(odds)
