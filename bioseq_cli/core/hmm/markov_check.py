"""Tests whether a Markov chain of higher order explains the data better than an HMM does.

If so, the HMM's short-lived states only imitate k-mer and codon usage. The test fits up to four
plain Markov chains, each in one pass over the data.
"""

import numpy as np

from bioseq_cli.core.hmm.contexts import context_count
from bioseq_cli.core.hmm.tracks import LetterTrack
from bioseq_cli.core.runtime.arrays import slices
from bioseq_cli.core.sequences.records import Sequences

_MOST_KMERS = 1 << 22


def _chain_fit(sequences: Sequences, order: int, hmm_order: int) -> tuple[float, float]:
    """Return the log-likelihood of a plain Markov chain, and half the penalty that BIC gives it.

    Like the HMM, it takes all letters as equally likely after fewer than `hmm_order` known ones. On
    reads, a chain that fitted those letters would hide what the HMM gains.
    """
    track, base = LetterTrack(sequences, order), len(sequences.alphabet)
    parts = (track.symbols(part) for part in slices(len(sequences.letters), 1 << 22))
    counts = np.sum([np.bincount(x, minlength=track.missing + 1)[:-1] for x in parts], axis=0)
    unfitted, counts = np.split(counts, [base * context_count(base, hmm_order - 1)])
    kmers, contexts = counts[counts > 0], counts.reshape(-1, base).sum(axis=1)
    contexts = contexts[contexts > 0]
    loglik = kmers @ np.log(kmers) - contexts @ np.log(contexts) - unfitted.sum() * np.log(base)
    return float(loglik), float(base**order * (base - 1) / 2 * np.log(kmers.sum() + unfitted.sum()))


def markov_chain_explains(sequences: Sequences, order: int, loglik: float) -> bool:
    """Tell whether a Markov chain, up to three orders higher, gains far more than the HMM does.

    The HMM has `order` and `loglik`, and gains are over the chain of that order. "Far more" is 1.5
    times as much plus 10, chosen ad hoc. That cannot be if such an HMM made the data; but it holds
    for nearly every real genome.
    """
    plain, _ = _chain_fit(sequences, order, order)
    base, needed = len(sequences.alphabet), 1.5 * max(loglik - plain, 0) + 10
    orders = (x for x in range(order + 1, order + 4) if base ** (x + 1) <= _MOST_KMERS)
    fits = (_chain_fit(sequences, higher, order) for higher in orders)
    return any(found - penalty - plain > needed for found, penalty in fits)
