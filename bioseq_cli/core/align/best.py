"""The few best alignments of a stream, kept for a picture."""

from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.pairwise import Alignments
from bioseq_cli.core.runtime.arrays import Bytes

_KEPT = 6  # two rows of three panels


class BestAlignment(NamedTuple):
    """One alignment as two gapped rows. Each tuple has the query's value and then the target's."""

    score: float
    names: tuple[str, str]
    lengths: tuple[int, int]
    starts: tuple[int, int]
    reverse: bool
    query_row: Bytes
    target_row: Bytes


class BestAlignments:
    """Keeps the `best` alignments that pass through `add`, best first, and counts all `pairs`."""

    def __init__(self) -> None:
        self.best: list[BestAlignment] = []
        self.pairs = 0

    def add(self, found: Alignments) -> Alignments:
        """Take note of these alignments, and pass them on."""
        queries, targets, pairs, rows, _ = found
        assert rows
        self.pairs += len(found.scores)
        for at in np.argsort(-found.scores, kind="stable")[:_KEPT].tolist():
            part = slice(*rows.columns[at : at + 2])
            query, target = pairs.queries[at], pairs.targets[at]
            self.best.append(
                BestAlignment(
                    float(found.scores[at]),
                    (queries.names[query], targets.names[target]),
                    (int(queries.lengths[query]), int(targets.lengths[target])),
                    (int(rows.query_spans[at, 0]), int(rows.target_spans[at, 0])),
                    bool(pairs.reverse[at]),
                    rows.query_rows[part].copy(),
                    rows.target_rows[part].copy(),
                )
            )
        self.best = sorted(self.best, key=lambda pair: -pair.score)[:_KEPT]
        return found
