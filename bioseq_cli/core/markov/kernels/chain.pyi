from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers, Symbols

def score_spans(
    following: Symbols,
    logs: Floats,
    codes: Bytes,
    letters: Bytes,
    bounds: Integers,
    starts: Integers,
    logliks: Floats,
    known: Integers,
) -> None: ...
def sample(
    following: Symbols,
    cumulative: Floats,
    uniforms: Floats,
    state: int,
    position: int,
    codes: Bytes,
) -> int: ...
