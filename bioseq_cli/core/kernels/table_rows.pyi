from collections.abc import Sequence
from enum import IntEnum
from typing import Any, TypeVar

import numpy as np

from bioseq_cli.core.arrays import Floats, Integers

_Array = TypeVar("_Array", bound=np.ndarray)

class Kind(IntEnum):
    INTEGER = 0
    REAL = 1
    LOGARITHM = 2
    WORD = 3
    TEXT = 4

def format_rows(specs: Sequence[Any], separator: int = ...) -> memoryview: ...
def six_digits(values: Floats) -> Floats: ...
def gather(values: _Array, rows: Integers) -> _Array: ...
