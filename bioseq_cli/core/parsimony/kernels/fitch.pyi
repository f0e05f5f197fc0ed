from bioseq_cli.core.parsimony.kernels.parsimony import Scorer
from bioseq_cli.core.runtime.arrays import Bytes

WIDTH: int

class Fitch(Scorer):
    def __init__(self, tips: Bytes) -> None: ...
