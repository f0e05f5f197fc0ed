"""Null models for word counts: their base class, and the chain fitted to one unbroken sequence."""

import threading
from collections.abc import Sequence

import numpy as np

from bioseq_cli.core.kmers.counts import KmerCounts
from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.core.word_stats.families import Families
from bioseq_cli.core.word_stats.kernels.word_moments import Moments, Table

# Up to this many possible steps, the kernel indexes a table of 8 bytes each; beyond it, it searches
# among those that were seen. Chosen ad hoc.
_DENSE_WORDS = 1 << 24


class NullModel:
    """A Markov chain, given by the weights of its steps and of its contexts.

    `base` is the size of the alphabet. Subclasses say where the weights come from.
    """

    # Whether the means allow for how stretches begin, which makes the chain not stationary.
    ends_matter = False
    # [shift, phase]: the fraction of places with room for a second word, if not all have room.
    _room_for_pairs: Floats | None = None

    def __init__(self, steps: Table, contexts: Table, base: int, order: int, period: int) -> None:
        self.base, self.order, self.period = base, order, period
        self._tables = steps, contexts
        self._scratch = threading.local()

    def _kernel(self, length: int, largest_family: int) -> Moments:
        # Its scratch space is as large as the tables, so each thread keeps one between calls.
        if getattr(self._scratch, "size", None) != (size := (length, largest_family)):
            self._scratch.size = size
            self._scratch.kernel = Moments(*self._tables, self.base, self.order, self.period, *size)
        kernel: Moments = self._scratch.kernel
        return kernel

    def expected(self, members: Bytes, phases: Integers) -> Floats:
        """Return the expected count of each row of letter codes, ending in its 0-based phase."""
        means = np.empty(len(members))
        self._kernel(members.shape[1], 1).of_words(members, phases, means)
        return means

    def room(self, length: int) -> float:
        """Return the number of places for a word of this length, up to a common factor."""
        return 1

    def moments(self, families: Families) -> tuple[Floats, Floats]:
        """Return the mean and variance of each family's weighted count, for a fitted chain."""
        means, variances = np.empty((2, len(families)))
        members, phases, weights = families.members, families.phases, families.weights
        self._kernel(families.length, int(families.sizes.max())).of_families(
            members, phases, weights, families.offsets, means, variances, self._room_for_pairs
        )
        return means, variances


def require_numbers(space: int, period: int) -> None:
    """Raise UsageError unless `space` words in `period` phases can be numbered in 64 bits."""
    if space * period > 1 << 64:
        raise UsageError("the order is too high to be combined with phases; lower -m")


def _table(by_phase: Sequence[KmerCounts]) -> Table:
    space = len(by_phase[0].alphabet) ** by_phase[0].length
    require_numbers(space, len(by_phase))
    words = np.concatenate([c.kmers + np.uint64(p * space) for p, c in enumerate(by_phase)])
    counts = np.concatenate([c.counts for c in by_phase]).astype(float)
    if space * len(by_phase) > _DENSE_WORDS:
        return Table(words, counts)
    dense = np.zeros(space * len(by_phase))
    dense[words] = counts
    return Table(None, dense)


class EstimatedNull(NullModel):
    """The chain whose steps have these counts in each phase, in one stretch or in circles.

    Variances allow for overlaps, and for the chain having been estimated (Prum, Rodolphe and de
    Turckheim 1995). They are asymptotic: a short sequence may make one 0 or less.
    """

    def __init__(self, steps: Sequence[KmerCounts]) -> None:
        order = steps[0].length - 1
        contexts = _table([counts.prefixes(order) for counts in steps])
        super().__init__(_table(steps), contexts, len(steps[0].alphabet), order, len(steps))
