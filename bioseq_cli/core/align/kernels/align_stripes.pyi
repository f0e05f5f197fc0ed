from bioseq_cli.core.align.stripes import Block
from bioseq_cli.core.runtime.buffers import ByteBuffer

class StripedBlock:
    def __init__(
        self,
        query: ByteBuffer,
        target: ByteBuffer,
        table: memoryview,
        costs: tuple[int, int, int, int],
        mode: int,
        progress: memoryview,
        block: Block,
    ) -> None: ...
    @property
    def trace_bytes(self) -> int: ...
    def fill(self, seeks_end: bool, trace: memoryview | None = None) -> None: ...
    def last_column(self) -> bytes: ...
    def walk(self, trace: memoryview, operations: memoryview) -> None: ...
