from typing import Any

import numpy as np

from bioseq_cli.core.hmm.tracks import Block
from bioseq_cli.core.runtime.arrays import Floats

LIMITS: tuple[float, float]

class ScaledKernel:
    def __init__(
        self,
        start: Floats,
        end: Floats,
        onward: np.ndarray[Any, Any],
        back: np.ndarray[Any, Any],
        emissions: Floats,
    ) -> None: ...
    def forward(self, block: Block, prior: Floats, work: Floats, logliks: Floats) -> bool: ...
    def backward(
        self,
        block: Block,
        ahead: Floats,
        work: Floats,
        edge_counts: Floats | None = None,
        emitted: Floats | None = None,
    ) -> bool: ...
