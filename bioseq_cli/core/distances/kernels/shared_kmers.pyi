from bioseq_cli.core.runtime.arrays import Integers

def count_shared(
    ranks: Integers, offsets: Integers, limits: Integers, first: Integers, second: Integers
) -> Integers: ...
