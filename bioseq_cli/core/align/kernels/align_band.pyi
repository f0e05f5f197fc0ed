from bioseq_cli.core.runtime.buffers import ByteBuffer

def align_in_band(
    query: ByteBuffer,
    target: ByteBuffer,
    table: memoryview,
    costs: tuple[int, int, int, int],
    mode: int,
    low: int,
    high: int,
    trace: memoryview,
    operations: memoryview | None,
) -> tuple[int, int, int, int, int, int]: ...
