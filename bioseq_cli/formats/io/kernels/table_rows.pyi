from collections.abc import Sequence
from enum import IntEnum
from typing import Any

class Kind(IntEnum):
    INTEGER = 0
    REAL = 1
    LOGARITHM = 2
    WORD = 3
    TEXT = 4

def format_rows(specs: Sequence[Any], separator: int = ...) -> memoryview: ...
