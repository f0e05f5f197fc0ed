from typing import Any

import numpy as np

from bioseq_cli.core.runtime.arrays import Bytes, Integers

LANE_COUNT: int
BLOCK: int
CAP: int
SPACER: int

class Scanner:
    def __init__(
        self,
        codes: Bytes,
        offsets: Integers,
        cutoffs: Integers,
        table: np.ndarray[Any, np.dtype[np.int8]],
        costs: tuple[int, int] | None,
    ) -> None: ...
    def scan(self, text: Bytes, extra: Bytes, stretches: Integers) -> Integers: ...
