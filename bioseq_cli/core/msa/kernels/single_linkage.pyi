from bioseq_cli.core.runtime.arrays import Integers, Singles, Symbols

def add_rows(
    common: Symbols,
    first: int,
    lengths: Integers,
    penalties: Singles,
    partners: Symbols,
    heights: Singles,
    row: Singles,
) -> None: ...
