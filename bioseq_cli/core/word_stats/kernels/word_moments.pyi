from bioseq_cli.core.runtime.arrays import Bytes, Codes, Floats, Integers

class Table:
    def __init__(self, words: Codes | None, values: Floats, columns: int = 1) -> None: ...

class Moments:
    def __init__(
        self,
        steps: Table,
        contexts: Table,
        base: int,
        order: int,
        period: int,
        length: int,
        largest_family: int,
    ) -> None: ...
    def of_words(self, words: Bytes, phases: Integers, means: Floats) -> None: ...
    def overlaps(
        self,
        words: Bytes,
        phases: Integers,
        weights: Floats,
        offsets: Integers,
        pairs: Floats,
        sums: Floats,
    ) -> None: ...
    def of_families(
        self,
        words: Bytes,
        phases: Integers,
        weights: Floats,
        offsets: Integers,
        means: Floats,
        variances: Floats,
        pairs: Floats | None = None,
    ) -> None: ...
