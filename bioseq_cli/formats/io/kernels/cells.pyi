from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers

def read_reals(text: bytes) -> Floats | None: ...

class CountRows:
    records: int
    digits: int
    def __init__(
        self, roles: bytes, separator: int, codes: Bytes, base: int, longest: int
    ) -> None: ...
    def read(self, text: bytes, start: int) -> tuple[int, Integers, Floats]: ...
