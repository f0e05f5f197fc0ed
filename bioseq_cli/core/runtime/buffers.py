"""Plain buffers, for the code that needle and water run without importing numpy.

A kernel takes a memoryview or a numpy array alike, and `np.asarray` turns the first into the second
without a copy. Python code that accepts both keeps to `len`, indexing, slicing and `tolist`.
"""

import mmap
import threading
from array import array
from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from bioseq_cli.core.runtime.arrays import Bytes, Integers

    ByteBuffer: TypeAlias = memoryview | Bytes
    IntegerBuffer: TypeAlias = memoryview | Integers
else:
    ByteBuffer = IntegerBuffer = memoryview

_spare = threading.local()


def integers(values: Iterable[int]) -> memoryview:
    """Return these numbers as a buffer of 64-bit integers."""
    return memoryview(array("q", values))


def zeros(rows: int, columns: int | None = None) -> memoryview:
    """Return a buffer of 64-bit zeros, with one dimension or two."""
    if columns is None:
        return memoryview(bytearray(8 * rows)).cast("q")
    held = max(rows, 1)  # A view cannot be cast to a shape that has a 0.
    return memoryview(bytearray(8 * held * columns)).cast("q", (held, columns))[:rows]


def scratch(size: int) -> memoryview:
    """Return `size` uninitialised bytes, which are this thread's until it calls again.

    They start on a page. The buffer is reused because the system would have to clear new pages.
    """
    if len(getattr(_spare, "bytes", "")) < max(size, 1):
        try:
            pages = mmap.mmap(-1, size + size // 8 + 1, mmap.MAP_PRIVATE)
        except OSError:
            raise MemoryError from None
        with suppress(AttributeError, OSError):  # Only Linux has huge pages, and not always.
            pages.madvise(mmap.MADV_HUGEPAGE)
        _spare.bytes = memoryview(pages)
    held: memoryview = _spare.bytes
    return held[:size]
