from bioseq_cli.core.runtime.arrays import Floats, Integers
from bioseq_cli.core.trees.kernels.topology import Topology

class Loops:
    message_bytes: int

class Likelihood(Topology):
    def __init__(
        self,
        loops: Loops,
        tips: int,
        ring: Integers,
        back: Integers,
        lengths: Floats,
        limits: tuple[float, float],
    ) -> None: ...
    def model_changed(self) -> None: ...
    def loglik(self, end: int = 0, sites: Floats | None = None) -> float: ...
    def optimise_each(self, ends: Integers, tolerance: float) -> float: ...
    def branches(self) -> Integers: ...
    def at_node(self, end: int) -> bytes: ...
