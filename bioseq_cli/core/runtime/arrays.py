"""Names for the array types that the core passes around, and small helpers on them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

Bytes: TypeAlias = np.ndarray[Any, np.dtype[np.uint8]]
Codes: TypeAlias = np.ndarray[Any, np.dtype[np.uint64]]  # k-mers or hashes, as numbers
Flags: TypeAlias = np.ndarray[Any, np.dtype[np.bool_]]
Floats: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]
Integers: TypeAlias = np.ndarray[Any, np.dtype[np.int64]]
Counts: TypeAlias = Integers | Floats  # seen, or expected
Singles: TypeAlias = np.ndarray[Any, np.dtype[np.float32]]
States: TypeAlias = np.ndarray[Any, np.dtype[np.uint16]]  # of an HMM
Symbols: TypeAlias = np.ndarray[Any, np.dtype[np.int32]]  # that an HMM emits
Number = TypeVar("Number", bound=np.generic)

if TYPE_CHECKING:
    Random: TypeAlias = np.random.Generator
else:
    Random = object  # Naming the class would load numpy.random, a tenth of a short job's time.


def offsets_of(lengths: Integers | list[int]) -> Integers:
    """Return where each piece starts when they are laid end to end, and where the last ends."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def slices(length: int, size: int) -> Iterator[slice]:
    """Cut range(length) into consecutive slices of at most `size`."""
    for start in range(0, length, size):
        yield slice(start, min(start + size, length))


def weighted_slices(weights: Integers, size: int) -> Iterator[slice]:
    """Yield consecutive slices whose weights sum to at most `size`, or that hold one item."""
    offsets = offsets_of(weights)
    start = 0
    while start < len(weights):
        stop = max(start + 1, int(np.searchsorted(offsets, offsets[start] + size, "right")) - 1)
        yield slice(start, stop)
        start = stop


def run_starts(*keys: np.ndarray[Any, Any]) -> Integers:
    """Return the first index of each run over which none of these parallel arrays changes."""
    changed = np.zeros(len(keys[0]), bool)
    changed[:1] = True
    for key in keys:
        changed[1:] |= key[1:] != key[:-1]
    return np.flatnonzero(changed)


def distinct_values(
    *arrays: np.ndarray[Any, np.dtype[Number]],
) -> np.ndarray[Any, np.dtype[Number]]:
    """Return the values that occur in any of these arrays, sorted. None may be NaN.

    `np.unique` would import numpy.ma, which takes a tenth of a short job's time.
    """
    values = np.concatenate(arrays, axis=None)
    values.sort()
    return values[run_starts(values)]


def among(values: np.ndarray[Any, Any], wanted: np.ndarray[Any, Any]) -> Flags:
    """Flag the values that are in the sorted array `wanted`. `np.isin` may import numpy.ma too."""
    return np.searchsorted(wanted, values, "left") < np.searchsorted(wanted, values, "right")


def ranks_in_runs(key: np.ndarray[Any, Any]) -> Integers:
    """Return the position of each item, from 0, in its run of equal keys."""
    starts = run_starts(key)
    return np.arange(len(key)) - np.repeat(starts, np.diff(starts, append=len(key)))


def normalised(weights: Floats, fallback: Floats | float) -> Floats:
    """Scale the last axis to sum to 1. Rows with no weight take `fallback`."""
    totals = weights.sum(axis=-1, keepdims=True)
    return np.where(totals > 0, weights / np.where(totals > 0, totals, 1), fallback)


def log(values: Floats) -> Floats:
    """Return natural logarithms, with -inf for 0 and no warning about it."""
    with np.errstate(divide="ignore"):
        return np.log(values)
