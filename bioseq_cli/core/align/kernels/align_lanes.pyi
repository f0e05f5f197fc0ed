from bioseq_cli.core.runtime.arrays import Bytes, Integers

LANE_COUNT: int

class ManyTargets:
    def __init__(
        self, query: Bytes, table: Integers, costs: tuple[int, int, int, int], mode: int
    ) -> None: ...
    def trace_bytes(self, columns: int) -> int: ...
    def align(
        self,
        targets: Bytes,
        starts: Integers,
        lengths: Integers,
        chosen: Integers,
        results: Integers,
        trace: Bytes | None = None,
        operations: Bytes | None = None,
        ends: Integers | None = None,
    ) -> None: ...
