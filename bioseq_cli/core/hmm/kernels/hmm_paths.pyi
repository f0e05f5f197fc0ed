from typing import Any

import numpy as np

from bioseq_cli.core.hmm.tracks import Block
from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers, States, Symbols

class StochasticTraceback:
    def __init__(
        self, edges: np.ndarray[Any, Any], firsts: Integers, seed: int, least: float
    ) -> None: ...
    def trace(self, block: Block, state: int, work: Floats, path: States) -> bool: ...

def draw_path(cumulative: Floats, state: int, uniforms: Floats, path: States) -> None: ...
def draw_letters(
    cumulative: Floats,
    following: Symbols,
    context: int,
    path: States,
    restarts: Bytes,
    uniforms: Floats,
    codes: Bytes,
) -> int: ...
