from bioseq_cli.core.msa.profiles import GapModel
from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers, Singles

class ProfileLattice:
    log_odds: float
    def __init__(
        self,
        rows: Singles,
        columns: Singles,
        row_presence: Floats,
        column_presence: Floats,
        gap_model: GapModel,
        lows: Integers,
        highs: Integers,
    ) -> None: ...
    def alignment(self) -> tuple[Bytes, Singles]: ...
