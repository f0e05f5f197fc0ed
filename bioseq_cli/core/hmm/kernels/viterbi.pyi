from typing import Any

import numpy as np

from bioseq_cli.core.hmm.tracks import Block
from bioseq_cli.core.runtime.arrays import Floats, States

class ViterbiKernel:
    def __init__(
        self, start: Floats, end: Floats, onward: np.ndarray[Any, Any], emissions: Floats
    ) -> None: ...
    def forward(self, block: Block, prior: Floats, pointers: States, logliks: Floats) -> bool: ...
    def trace(self, block: Block, state: int, pointers: States, path: States) -> None: ...
