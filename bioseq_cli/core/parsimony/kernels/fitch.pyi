from bioseq_cli.core.parsimony.kernels.parsimony import Steps
from bioseq_cli.core.runtime.arrays import Bytes

WIDTH: int

class Fitch(Steps):
    def __init__(self, tips: Bytes) -> None: ...
