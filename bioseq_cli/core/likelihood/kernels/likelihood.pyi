from bioseq_cli.core.runtime.arrays import Floats, Integers
from bioseq_cli.core.trees.kernels.topology import Topology

class PatternLoops:
    partial_bytes: int

class Likelihood(Topology):
    def __init__(
        self,
        loops: PatternLoops,
        tips: int,
        next_edge: Integers,
        opposite: Integers,
        lengths: Floats,
        limits: tuple[float, float],
    ) -> None: ...
    def model_changed(self) -> None: ...
    def loglik(self, edge: int = 0, sites: Floats | None = None) -> float: ...
    def optimise_branches(self, edges: Integers, tolerance: float) -> float: ...
    def branches(self) -> Integers: ...
    def partial_at_node(self, edge: int) -> bytes: ...
