from typing import Any

import numpy as np

from bioseq_cli.core.likelihood.kernels.likelihood import Loops
from bioseq_cli.core.runtime.arrays import Floats

WIDTH: int
REAL: np.dtype[Any]
WHOLE: np.dtype[Any]

class Pruning(Loops):
    def __init__(self, tips: np.ndarray[Any, Any], categories: int) -> None: ...
    def set_weights(self, weights: Floats) -> None: ...
    def set_model(
        self,
        values: Floats,
        right: Floats,
        left: Floats,
        frequencies: Floats,
        rates: Floats,
        invariant: Floats,
    ) -> None: ...
