from collections.abc import Sequence
from typing import TypeAlias

from bioseq_cli.core.align.rows import AnyRows
from bioseq_cli.core.runtime.buffers import ByteBuffer, IntegerBuffer

_Side: TypeAlias = tuple[Sequence[bytes], ByteBuffer, IntegerBuffer, IntegerBuffer, IntegerBuffer]

def pair_facts(
    names: list[bytes],
    others: list[bytes],
    scoring: bytes,
    rows: AnyRows,
    scores: list[bytes],
    more: list[bytes],
) -> list[bytes]: ...
def pair_blocks(
    heads: list[bytes],
    above: _Side,
    below: _Side,
    columns: IntegerBuffer,
    marks: bytes,
    width: int,
    srs: bool,
) -> memoryview: ...
def count_matches(
    tops: ByteBuffer, bottoms: ByteBuffer, columns: IntegerBuffer, meanings: bytes
) -> list[int]: ...
