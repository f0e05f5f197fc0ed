"""A symmetric matrix of distances."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bioseq_cli.core.arrays import Floats, Integers
from bioseq_cli.core.errors import shown
from bioseq_cli.core.resources import require_memory


def row_start(row: int) -> int:
    """Where a row of the lower triangle starts. Row i has the i distances to earlier rows."""
    return row * (row - 1) // 2


def pair_index(a: Integers | int, b: Integers | int) -> Integers:
    """Where the distance between two different rows is."""
    later = np.maximum(a, b)
    return np.asarray(later * (later - 1) // 2 + np.minimum(a, b))


def new_triangle(size: int) -> Floats:
    require_memory(8 * row_start(size), f"a matrix of distances between {size:,} sequences")
    return np.full(row_start(size), np.nan)


@dataclass(frozen=True)
class DistanceMatrix:
    """The triangle below the diagonal. NaN is an undefined distance, and inf a saturated one."""

    names: Sequence[str]
    triangle: Floats

    def rows(self, part: slice) -> Floats:
        """Some whole rows of the square matrix."""
        square = np.zeros((part.stop - part.start, len(self.names)))
        later = np.arange(len(self.names))
        starts = later * (later - 1) // 2
        for out, row in zip(square, range(part.start, part.stop), strict=True):
            out[:row] = self.triangle[row_start(row) : row_start(row + 1)]
            out[row + 1 :] = self.triangle[starts[row + 1 :] + row]
        return square

    def pair_name(self, index: int) -> str:
        row = int((1 + (1 + 8 * index) ** 0.5) / 2)
        return f"{shown(self.names[index - row_start(row)])} and {shown(self.names[row])}"
