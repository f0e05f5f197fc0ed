from collections.abc import Sequence
from typing import TypeAlias

from bioseq_cli.core.runtime.arrays import Bytes, Integers

_Side: TypeAlias = tuple[Sequence[bytes], Bytes, Integers, Integers]

def pair_blocks(
    heads: list[bytes],
    above: _Side,
    below: _Side,
    columns: Integers,
    marks: Bytes,
    width: int,
    srs: bool,
) -> memoryview: ...
