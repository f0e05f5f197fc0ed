from bioseq_cli.core.arrays import Bytes
from bioseq_cli.core.kernels.parsimony import Steps

WIDTH: int

class Fitch(Steps):
    def __init__(self, tips: Bytes) -> None: ...
