"""The `Measure` protocol, which gives pairwise distances, and the matrix that holds them all.

The matrix is a lower triangle of doubles, which takes 4 n^2 bytes for n taxa. An undefined distance
says why by its value: NaN for no common site, or for a cause unknown; inf for a pair that is too
different for the model (saturated); or `LACKS_A_BASE`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntFlag, auto
from typing import NamedTuple, Protocol

import numpy as np

from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers
from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.core.runtime.resources import require_memory

LACKS_A_BASE = -np.inf
# A distance that cannot be measured counts as this many substitutions per site in a tree, unless a
# measured one is larger. More would make longer branches, which distort the tree. Chosen ad hoc.
SATURATION_CAP = 5.0
# The pairs in one piece of work, chosen ad hoc so that its arrays stay in the processor's cache.
PIECE_PAIRS = 1 << 14


class Doubt(IntFlag):
    """What a user should know about the distance of one pair."""

    UNRELATED = auto()  # no evidence of homology, so the distance is NaN
    PARTLY_RELATED = auto()  # only a small part of their overlap is homologous
    REVERSE_STRAND = auto()  # compared with one of the two reverse-complemented
    CHANCE_ALIGNMENT = auto()  # the given alignment is no better than chance
    BIASED_ALIGNMENT = auto()  # the given alignment is too diverged to be counted on


class Estimates(NamedTuple):
    """The results for some pairs, each as an array with a value for each pair.

    Distances are in substitutions per site, unless the model only counts. `sites` are the columns
    or k-mers that were compared, and `doubts` are sums of `Doubt` flags. What is not known is None.
    """

    distances: Floats
    variances: Floats | None = None
    sites: Integers | None = None
    doubts: Bytes | None = None


class Measure(Protocol):
    """Gives the distance for any pairs of its taxa. Threads may share it."""

    @property
    def names(self) -> Sequence[str]: ...

    @property
    def pairs_at_once(self) -> int:
        """How many pairs make a good piece of work."""

    def between(self, first: Integers, second: Integers, variances: bool) -> Estimates:
        """Estimate the distance from taxon first[i] to the later taxon second[i], for each i."""


class PairByPair:
    """The base of the measures that have an alignment for each pair, and give `doubts` about it.

    One that aligns for itself has the sequences' `lengths`, which predict the work, and `farthest`,
    a distance beyond those of homologous pairs.
    """

    lengths: Integers | None = None
    farthest: float | None = None


class Comparison(NamedTuple):
    """A source of distances, the name of its model, and which pairs of its taxa are wanted.

    `model` is None for distances that were read, and not estimated. If `queries` is None every
    pair is wanted; otherwise each of the first `queries` taxa is paired with each of the others.
    """

    measure: Measure
    model: str | None = None
    queries: int | None = None


def row_start(row: int) -> int:
    """Return where a row of the lower triangle starts. Row i has the distances to earlier taxa."""
    return row * (row - 1) // 2


def pair_index(a: Integers | int, b: Integers | int) -> Integers:
    """Return the place in the lower triangle of each pair of different taxa, in either order."""
    later = np.maximum(a, b)
    return np.asarray((later * (later - 1) >> 1) + np.minimum(a, b))


def new_triangle(size: int) -> Floats:
    """Allocate the lower triangle for so many taxa, if there is memory for it."""
    require_memory(8 * row_start(size), f"a matrix of distances between {size:,} sequences")
    return np.empty(row_start(size))


@dataclass(frozen=True, eq=False, repr=False)
class DistanceMatrix:
    """A symmetric matrix, stored as the rows below its diagonal. It is a `Measure` too."""

    names: Sequence[str]
    triangle: Floats
    pairs_at_once = PIECE_PAIRS

    def between(self, first: Integers, second: Integers, variances: bool) -> Estimates:
        return Estimates(self.triangle[pair_index(first, second)])

    def rows(self, part: slice) -> Floats:
        """Return these rows of the square matrix, as [row, taxon]."""
        size, first, stop = len(self.names), part.start, part.stop
        square = np.zeros((stop - first, size))
        for out, row in zip(square, range(first, stop), strict=True):
            out[:row] = self.triangle[row_start(row) : row_start(row + 1)]
        square[:, part] += square[:, part].T.copy()
        later = pair_index(np.arange(stop, size), 0)
        square[:, stop:] = self.triangle[later[:, None] + np.arange(first, stop)].T
        return square

    def square(self) -> Floats:
        """Return the whole matrix as [taxon, taxon], if there is memory for it."""
        size = len(self.names)
        require_memory(16 * size**2, f"the whole square of distances between {size:,} taxa")
        return self.rows(slice(0, size))

    def copy(self) -> "DistanceMatrix":
        """Return a copy, for a method that overwrites its matrix."""
        triangle = new_triangle(len(self.names))
        triangle[:] = self.triangle
        return DistanceMatrix(self.names, triangle)

    def pair_name(self, index: int) -> str:
        """Name the two taxa at this place in the triangle, for a message."""
        row = int((1 + (1 + 8 * index) ** 0.5) / 2)
        return f"{shown(self.names[index - row_start(row)])} and {shown(self.names[row])}"
