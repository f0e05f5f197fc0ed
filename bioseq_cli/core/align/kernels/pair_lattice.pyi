from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers, Symbols

SPARE: int

class Sweep:
    def __init__(
        self,
        query: Bytes,
        target: Bytes,
        transitions: Floats,
        odds: Floats,
        end_odds: float,
        lows: Integers,
        highs: Integers,
        space: Floats,
        viterbi: bool = False,
    ) -> None: ...
    def advance(self, first: int, stop: int) -> None: ...
    def total(self) -> float: ...
    def trace(self, first: int, walker: Integers, operations: Bytes, draws: Floats) -> None: ...

class PosteriorSums:
    transition_counts: memoryview
    pair_counts: memoryview
    query_sums: memoryview
    target_sums: memoryview
    lows: memoryview
    highs: memoryview
    def __init__(
        self, forward: Sweep, backward: Sweep, total: float, least: float, bits: int
    ) -> None: ...
    def add(self, first: int, stop: int) -> None: ...
    def pairs(self) -> tuple[Symbols, Floats]: ...
