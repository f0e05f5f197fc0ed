from bioseq_cli.core.likelihood.kernels.likelihood import Likelihood
from bioseq_cli.core.runtime.arrays import Bytes

class LazySpr(Likelihood):
    def spr_round(
        self, pending: Bytes, radius: int, cutoff: float, margin: float, tolerance: float
    ) -> float: ...
