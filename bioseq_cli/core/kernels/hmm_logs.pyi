from typing import Any

import numpy as np

from bioseq_cli.core.arrays import Floats
from bioseq_cli.core.kernels.hmm_scaled import Scaled

# It is no subclass, but has the same methods.
class Logs(Scaled):
    def __init__(
        self,
        start: Floats,
        end: Floats,
        onward: np.ndarray[Any, Any],
        back: np.ndarray[Any, Any],
        emissions: Floats,
    ) -> None: ...
