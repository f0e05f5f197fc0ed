from bioseq_cli.core.runtime.arrays import Bytes, Integers

class KmerIndex:
    def __init__(self, target: Bytes, length: int) -> None: ...
    def search(self, query: Bytes, first: int, last: int, rows: Integers) -> tuple[int, int]: ...

def window_runs(
    query: Bytes,
    target: Bytes,
    table: Integers,
    width: int,
    threshold: int,
    first: int,
    last: int,
    rows: Integers,
) -> tuple[int, int]: ...
