from bioseq_cli.core.runtime.arrays import Bytes, Flags, Floats, Integers

def count_columns(
    top: Bytes, bottom: Bytes, offsets: Integers, scores: Floats, opening: float
) -> tuple[Integers, Floats]: ...
def high_scoring_segments(
    top: Bytes,
    bottom: Bytes,
    offsets: Integers,
    scores: Floats,
    opening: float,
    extension: float,
    drop: float,
    least: Floats,
) -> tuple[Flags, Floats]: ...
