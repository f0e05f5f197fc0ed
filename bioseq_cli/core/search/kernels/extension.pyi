from bioseq_cli.core.runtime.arrays import Bytes, Flags, Integers

class XDropExtender:
    def __init__(
        self, query: Bytes, target: Bytes, table: Integers, costs: tuple[int, int, int, int]
    ) -> None: ...
    def extend(
        self, row: int, column: int, step: int, x_drop: int
    ) -> tuple[int, list[tuple[int, int]]]: ...
    def promising(
        self, seeds: Integers, thresholds: Integers, triggers: Integers, x_drop: int
    ) -> Flags: ...
