from bioseq_cli.core.runtime.arrays import Bytes, Integers

def align_in_band(
    query: Bytes,
    target: Bytes,
    table: Integers,
    costs: tuple[int, int, int, int],
    mode: int,
    low: int,
    high: int,
    trace: Bytes,
    operations: Bytes | None,
) -> tuple[int, int, int, int, int, int]: ...
