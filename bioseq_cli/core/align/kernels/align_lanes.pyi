from bioseq_cli.core.align.paths import Paths, Side

LANE_COUNT: int

class LaneAligner:
    def __init__(
        self,
        queries: Side,
        targets: Side,
        table: memoryview,
        costs: tuple[int, int, int, int],
        mode: int,
        paths: Paths,
    ) -> None: ...
    def space_needed(self, rows: int, columns: int) -> int: ...
    def align(self, chosen: memoryview, space: memoryview) -> list[int]: ...
