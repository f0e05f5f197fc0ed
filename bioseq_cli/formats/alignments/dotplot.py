"""A dot plot as rows, or drawn in characters."""

import numpy as np

from bioseq_cli.core.align.dotplot import Runs
from bioseq_cli.core.runtime.arrays import slices
from bioseq_cli.core.runtime.errors import counted
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.formats.io import table
from bioseq_cli.formats.io.source import as_bytes

HEADER = ["query", "query_start", "query_end", "target", "target_start", "target_end"]
HEADER += ["strand", "score"]
# Fixed, so that a terminal and a pipe get the same bytes.
_COLUMNS, _ROWS = 72, 36


def columns(
    queries: table.Column, targets: table.Column, runs: Runs, part: slice
) -> list[table.Column]:
    """Return the columns of `HEADER` for some runs, given the names of all the records."""
    found = []
    sides = (queries, runs.queries, runs.query_starts), (targets, runs.targets, runs.target_starts)
    for names, records, starts in sides:
        ends = np.column_stack([starts[part] + 1, starts[part] + runs.lengths[part]])
        found += [names.select(records[part]), table.integers(ends)]
    return [
        *found,
        table.unquoted(["+", "-"]).select(runs.reverse[part]),
        table.exact_scores(runs.scores[part]),
    ]


def _title(sequences: Sequences) -> str:
    name = sequences.names[0] if len(sequences) == 1 else counted(len(sequences), "record")
    return f"{name} ({counted(len(sequences.letters), 'letter')})"


def drawing(queries: Sequences, targets: Sequences, runs: Runs) -> bytes:
    """Return the dot plot as text, with the query across and the target down.

    Short sequences get a cell for each letter.
    """
    sizes = np.array([len(queries.letters), len(targets.letters)])
    cells = np.minimum(sizes, [_COLUMNS, _ROWS])
    grid, lines = np.zeros(cells[::-1], np.uint8), runs.lines(queries, targets) * cells / sizes
    for part in slices(len(lines), 1 << 16):
        own, marks = lines[part], (1 + runs.reverse[part]).astype(np.uint8)
        steps = np.maximum(1, np.ceil(np.abs(own[:, 1] - own[:, 0]).max(axis=1) - 1e-9))
        for step in range(int(steps.max())):
            going = steps > step
            fraction = ((step + 0.5) / steps[going])[:, None]
            x, y = (own[going, 0] * (1 - fraction) + own[going, 1] * fraction).astype(np.int64).T
            np.bitwise_or.at(grid, (y, x), marks[going])
    spelled = bool((cells == sizes).all())
    heads = targets.letters.tobytes().decode() if spelled else " " * len(grid)
    rule = f" +{'-' * cells[0]}+\n"
    text = f"across: {_title(queries)}\ndown:   {_title(targets)}\n"
    text += f"  {queries.letters.tobytes().decode()}\n{rule}" if spelled else rule
    for head, row in zip(heads, np.frombuffer(rb" \/X", np.uint8)[grid], strict=True):
        text += f"{head}|{row.tobytes().decode()}|\n"
    return as_bytes(text + rule)
