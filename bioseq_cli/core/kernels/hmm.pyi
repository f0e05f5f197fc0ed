from typing import Any

import numpy as np

from bioseq_cli.core.arrays import Floats, Symbols

_States = np.ndarray[Any, np.dtype[np.uint16]]

class Engine:
    def __init__(self, transitions: Floats, emissions: Floats) -> None: ...
    def forward(self, symbols: Symbols, prior: Floats, alphas: Floats) -> tuple[float, int]: ...
    def backward(
        self,
        symbols: Symbols,
        ahead: Floats,
        last: bool,
        alphas: Floats,
        moved: Floats,
        emitted: Floats,
    ) -> None: ...

class LogEngine(Engine):
    def viterbi(self, symbols: Symbols, prior: Floats, best: Floats, pointers: _States) -> None: ...

def follow(pointers: _States, state: int, last: bool, path: _States) -> None: ...
