"""Aligns two profiles by a pair HMM whose gaps depend on the position, for most expected accuracy.

What a profile holds is up to its maker, `ancestors` or `frequencies`. Here it is some features for
each column, whose dot products are odds, and the probability that the column has a letter at all.
Time and memory are the product of the two widths, or for long profiles the area of a `band`.
"""

from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.pair_hmm import PAIR, QUERY_ONLY, TARGET_ONLY
from bioseq_cli.core.msa import kernels
from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers, Singles
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.alphabet import Alphabet

# Two sequences or profiles with more cells than this are not aligned whole, but along a first
# alignment. Chosen ad hoc, above the size of nearly all genes and proteins.
WHOLE_CELLS = 1 << 24
# From so many cells it pays to look for places where the two are identical, and narrow the band
# there.
_BANDED_CELLS = 1 << 19
# Relatives lead the reversed comparison by so many nats, and by so many times the square root of
# the paired columns. benchmarks/msa_large.py counts how many unrelated pairs pass.
_LEAST_LEAD, _LEAD_PER_ROOT = 4.0, 0.35
# It is made only if the log odds are within what chance gives for each column, and the profiles are
# wide enough to tell.
_CHANCE_PER_COLUMN, _FEWEST_COLUMNS = 0.25, 20


class GapModel(NamedTuple):
    """For short, long and end gaps: the probability that one opens on a side, and that it extends.

    An end gap pays nothing for closing.
    """

    opening: float
    extension: float
    long_opening: float
    long_extension: float
    # Fragments are common, so an end gap is nearly free. Chosen ad hoc.
    end_opening: float = 0.02
    end_extension: float = 0.99

    @property
    def no_gap(self) -> float:
        """The probability that no gap follows a pair, for which the lattice does not charge."""
        return 1 - 2 * (self.opening + self.long_opening)


class Columns(NamedTuple):
    """One side of an alignment of profiles, with `features` as [feature, column].

    Their number is a multiple of 4. `letters` [letter, column] weigh the alphabet's letters in any
    units, and are used only to find a band.
    """

    features: Singles
    presence: Floats
    letters: Singles


class ProfileAlignment(NamedTuple):
    """Edit operations (M, I or D) with the posterior of each, and the log odds of the two sides.

    The odds are in nats, and summed over all alignments. The sides seem `unrelated` if they fit
    hardly worse with one of them read backwards, which keeps its length and its composition.
    """

    operations: Bytes
    posteriors: Singles
    log_odds: float
    unrelated: bool = False

    @property
    def paired(self) -> Singles:
        """The posteriors of the pairs of columns."""
        return self.posteriors.compress(self.operations == PAIR)


def new_columns(operations: Bytes) -> tuple[Integers, Integers]:
    """Return where these edit operations put each column of the first side, and of the second."""
    return (operations != TARGET_ONLY).nonzero()[0], (operations != QUERY_ONLY).nonzero()[0]


def _lattice(
    a: Columns, b: Columns, gaps: GapModel, alphabet: Alphabet
) -> "kernels.profile_lattice.ProfileLattice":
    height, width = len(a.presence), len(b.presence)
    if height * width > min(_BANDED_CELLS, WHOLE_CELLS):
        from bioseq_cli.core.msa import band

        too_large = height * width > WHOLE_CELLS
        lows, highs = band.band_between(a.letters, b.letters, alphabet, too_large)
    else:
        lows, highs = np.zeros(height + 1, np.int64), np.full(height + 1, width + 1)
    require_memory(13 * int((highs - lows).sum()), f"aligning {height:,} columns with {width:,}")
    sides = a.features.T.copy(), b.features.copy(), a.presence, b.presence
    return kernels.profile_lattice.ProfileLattice(*sides, gaps, lows, highs)


def align_columns(a: Columns, b: Columns, gaps: GapModel, alphabet: Alphabet) -> ProfileAlignment:
    """Align two profiles, with `a` as the query."""
    lattice, shorter = _lattice(a, b, gaps, alphabet), min(len(a.presence), len(b.presence))
    found = ProfileAlignment(*lattice.alignment(), lattice.log_odds)
    if shorter < _FEWEST_COLUMNS or found.log_odds > _LEAST_LEAD + _CHANCE_PER_COLUMN * shorter:
        return found
    least = max(_LEAST_LEAD, _LEAD_PER_ROOT * len(found.paired) ** 0.5)
    columns = np.arange(len(b.presence))
    # The second order keeps the codons whole, whose three positions differ in composition.
    for order in (columns[::-1], np.argsort(-(columns // 3), kind="stable")):
        backwards = Columns(b.features[:, order], b.presence[order], b.letters[:, order])
        lead = found.log_odds - _lattice(a, backwards, gaps, alphabet).log_odds
        if not least < lead < 3 * least:
            break
    return found._replace(unrelated=lead <= least)
