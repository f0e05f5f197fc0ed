"""A quick path through the matrix of a close pair, whose score lets the cut-off drop most cells.

The pair is cut at a chain of shared k-mers, and the small pieces are aligned on their own. The path
is nearly always optimal or close to it, and its score is a true lower bound in any case.
"""

from itertools import accumulate, pairwise
from operator import sub

from bioseq_cli.core.align.kernels.anchors import chain
from bioseq_cli.core.align.paths import Side, plain_scores
from bioseq_cli.core.align.scoring import Mode, Scoring
from bioseq_cli.core.runtime.buffers import ByteBuffer, integers

# A pair counts as close if this share of its sampled k-mers is in both sequences; chance gives
# 0.001. A short pair needs more to be sure of a gain: as many as so many letters have. Chosen by
# benchmarks/long_pairs.py.
_LEAST_SHARE, _LEAST_LETTERS = 0.02, 1000
# No piece has both sides longer than this share of the shorter sequence, which bounds the cost
# where the pair is unrelated. Chosen by the same benchmark.
_LARGEST_PIECE = 1 / 64

# Cells (rows[i], columns[i]) that rise in both, from the top or left edge to the bottom or right.
Waypoints = tuple[list[int], list[int]]


def _cut_finer(rows: list[int], columns: list[int], longest: int) -> Waypoints:
    """Add waypoints along the straight line through any piece whose shorter side is too long."""
    sides = list(map(min, map(sub, rows[1:], rows), map(sub, columns[1:], columns)))
    if max(sides) <= longest:
        return rows, columns
    parts = [-(-side // longest) for side in sides]

    def divided(places: list[int]) -> list[int]:
        pieces = zip(pairwise(places), parts, strict=True)
        return [a + (b - a) * k // n for (a, b), n in pieces for k in range(n)] + places[-1:]

    return divided(rows), divided(columns)


def waypoints(query: ByteBuffer, target: ByteBuffer, least_share: float = 0) -> Waypoints | None:
    """Return waypoints if the two sequences are close enough to gain by them.

    `least_share` asks for more of their k-mers to be shared than that.
    """
    height, width = len(query), len(target)
    if (shorter := min(height, width)) <= _LEAST_LETTERS:
        return None
    rows, columns, share = chain(query, target)
    if share < max(least_share, _LEAST_SHARE, _LEAST_LETTERS / shorter):
        return None
    if not rows:  # All that they share is repeats.
        rows, columns = [0], [0]
    # Go on along the diagonals of the outer anchors, as far as the edges.
    if back := min(rows[0], columns[0]):
        rows, columns = [rows[0] - back, *rows], [columns[0] - back, *columns]
    on = min(height - rows[-1], width - columns[-1])
    rows, columns = [*rows, rows[-1] + on], [*columns, columns[-1] + on]
    return _cut_finer(rows, columns, int(_LARGEST_PIECE * shorter))


def reached_score(
    query: ByteBuffer, target: ByteBuffer, points: Waypoints, scoring: Scoring, mode: Mode
) -> int:
    """Return a score that a path through these waypoints reaches."""
    rows, columns = points
    # At the dearest costs, no gap costs more for meeting another or an edge when pieces are joined.
    opening, extension = max(scoring.costs), max(scoring.costs[1::2])
    dearest = scoring._replace(opening=opening, extension=extension, end_costs=None)
    above, beside = (
        Side(codes, integers(places[:-1]), integers(map(sub, places[1:], places)))
        for codes, places in ((query, rows), (target, columns))
    )
    scores = plain_scores(above, beside, dearest, Mode.GLOBAL)
    if mode == Mode.LOCAL:  # The best run of pieces is enough.
        return max(accumulate(scores, lambda run, score: max(run + score, 0), initial=0))
    end_gaps = [rows[0], len(query) - rows[-1]] * (mode != Mode.OVERLAP)
    end_gaps += [columns[0], len(target) - columns[-1]] * (mode == Mode.GLOBAL)
    return sum(scores) - sum(opening + (size - 1) * extension for size in end_gaps if size)
