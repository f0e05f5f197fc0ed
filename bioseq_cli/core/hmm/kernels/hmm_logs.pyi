from typing import Any

import numpy as np

from bioseq_cli.core.hmm.kernels.hmm_scaled import ScaledKernel
from bioseq_cli.core.runtime.arrays import Floats

# It is no subclass, but has the same methods.
class LogKernel(ScaledKernel):
    def __init__(
        self,
        start: Floats,
        end: Floats,
        onward: np.ndarray[Any, Any],
        back: np.ndarray[Any, Any],
        emissions: Floats,
    ) -> None: ...
