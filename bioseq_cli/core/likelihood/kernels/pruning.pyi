from typing import Any

import numpy as np

from bioseq_cli.core.likelihood.kernels.likelihood import PatternLoops
from bioseq_cli.core.runtime.arrays import Floats

WIDTH: int
REAL: np.dtype[Any]
INTEGER: np.dtype[Any]

class Pruning(PatternLoops):
    def __init__(self, tips: np.ndarray[Any, Any], categories: int) -> None: ...
    def set_weights(self, weights: Floats) -> None: ...
    def set_model(
        self,
        eigenvalues: Floats,
        right: Floats,
        left: Floats,
        frequencies: Floats,
        rates: Floats,
        invariant: Floats,
    ) -> None: ...
