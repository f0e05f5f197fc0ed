from bioseq_cli.core.likelihood.kernels.likelihood import Likelihood
from bioseq_cli.core.runtime.arrays import Bytes

class Regrafting(Likelihood):
    def round(
        self, waiting: Bytes, radius: int, cutoff: float, margin: float, tolerance: float
    ) -> float: ...
