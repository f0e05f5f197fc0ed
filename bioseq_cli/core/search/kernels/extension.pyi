from bioseq_cli.core.runtime.arrays import Bytes, Flags, Integers

class Extender:
    def __init__(
        self, query: Bytes, target: Bytes, table: Integers, costs: tuple[int, int, int, int]
    ) -> None: ...
    def extend(
        self, row: int, column: int, way: int, drop: int
    ) -> tuple[int, list[tuple[int, int]]]: ...
    def promising(
        self, seeds: Integers, needed: Integers, triggers: Integers, drop: int
    ) -> Flags: ...
