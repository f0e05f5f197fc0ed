from bioseq_cli.core.runtime.arrays import Floats

class Joiner:
    clusters: int
    parents: memoryview
    lengths: memoryview
    def __init__(self, triangle: Floats, tips: int) -> None: ...
    def join(self, most: int) -> None: ...

class NeighbourJoiner(Joiner):
    def __init__(
        self, triangle: Floats, tips: int, noise: float, variances: Floats | None = None
    ) -> None: ...

class UpgmaJoiner(Joiner): ...
