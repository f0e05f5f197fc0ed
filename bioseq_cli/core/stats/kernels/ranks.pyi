from typing import TypeVar

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats, Integers

_Array = TypeVar("_Array", bound=np.ndarray)

def six_digits(values: Floats) -> Floats: ...
def gather(values: _Array, rows: Integers) -> _Array: ...
