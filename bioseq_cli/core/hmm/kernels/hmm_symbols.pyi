from bioseq_cli.core.runtime.arrays import Bytes, Integers, Symbols

def number_letters(
    letters: Bytes,
    codes: Bytes,
    cuts: Integers,
    start: int,
    base: int,
    order: int,
    missing: int,
    symbols: Symbols,
) -> None: ...
