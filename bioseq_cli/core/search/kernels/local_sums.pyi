from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers

def local_sums(
    query: Bytes,
    target: Bytes,
    regions: Integers,
    weights: Floats,
    factors: Floats,
    opening: float,
    extension: float,
) -> Floats: ...
