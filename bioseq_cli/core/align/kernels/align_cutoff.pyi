from bioseq_cli.core.align.stripes import Column, Goal
from bioseq_cli.core.runtime.buffers import ByteBuffer

class Cutoff:
    def __init__(
        self,
        query: ByteBuffer,
        target: ByteBuffer,
        table: memoryview,
        costs: tuple[int, int, int, int],
        mode: int,
    ) -> None: ...
    def left_column(self) -> bytes: ...
    def live_rows(self, column: Column, wanted: Goal) -> tuple[int, int]: ...
    def lowest_row(
        self, column: Column, first: int, last: int, end_column: int, wanted: Goal
    ) -> int: ...
    def entrance(
        self, column: Column, top: int, bottom: int, end_column: int
    ) -> tuple[bytes, int, int, int]: ...
