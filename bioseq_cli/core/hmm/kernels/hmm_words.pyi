from bioseq_cli.core.runtime.arrays import Floats, Symbols

def sweep(
    matrices: Floats, symbols: Symbols, carried: Floats, work: Floats, sums: Floats | None = None
) -> float: ...
