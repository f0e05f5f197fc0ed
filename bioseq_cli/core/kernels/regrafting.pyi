from bioseq_cli.core.arrays import Bytes
from bioseq_cli.core.kernels.likelihood import Likelihood

class Regrafting(Likelihood):
    def round(
        self, waiting: Bytes, radius: int, cutoff: float, margin: float, tolerance: float
    ) -> float: ...
