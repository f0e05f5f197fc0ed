"""Word counts under a Markov chain that was estimated from the same sequences."""

import threading
from collections.abc import Sequence

import numpy as np

from bioseq_cli.core.arrays import Floats
from bioseq_cli.core.errors import UsageError
from bioseq_cli.core.kernels.word_moments import Moments, Table
from bioseq_cli.core.words.counts import WordCounts
from bioseq_cli.core.words.families import Families

_DENSE_WORDS = 1 << 24


def _table(by_phase: Sequence[WordCounts]) -> Table:
    space = len(by_phase[0].alphabet) ** by_phase[0].length
    if space * len(by_phase) > 1 << 64:
        raise UsageError("the order is too high to be combined with phases; lower -m")
    words = np.concatenate([c.words + np.uint64(p * space) for p, c in enumerate(by_phase)])
    counts = np.concatenate([c.counts for c in by_phase]).astype(float)
    if space * len(by_phase) > _DENSE_WORDS:
        return Table(words, counts)
    dense = np.zeros(space * len(by_phase))
    dense[words] = counts
    return Table(None, dense)


class EstimatedNull:
    """The chain whose steps, the words of order + 1 letters, have these counts in each phase."""

    def __init__(self, steps: Sequence[WordCounts]) -> None:
        self.order = steps[0].length - 1
        self._shape = len(steps[0].alphabet), self.order, len(steps)
        self._tables = _table(steps), _table([counts.prefixes(self.order) for counts in steps])
        self._scratch = threading.local()

    def _kernel(self, families: Families) -> Moments:
        # Its scratch space is as large as the tables, so each thread keeps one between calls.
        size = families.length, int(families.sizes.max())
        if getattr(self._scratch, "size", None) != size:
            self._scratch.size = size
            self._scratch.kernel = Moments(*self._tables, *self._shape, *size)
        kernel: Moments = self._scratch.kernel
        return kernel

    def moments(self, families: Families, weights: Floats | None = None) -> tuple[Floats, Floats]:
        """The mean and variance of each family's count, in which members may have weights.

        The variance allows for overlaps, and for the chain having been estimated (Prum, Rodolphe
        and de Turckheim 1995). It is asymptotic: short sequences may make it 0 or less.
        """
        means, variances = np.empty((2, len(families)))
        weights = np.ones(len(families.members)) if weights is None else weights
        self._kernel(families).of_families(
            families.members, families.phases, weights, families.offsets, means, variances
        )
        return means, variances
