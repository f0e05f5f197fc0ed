"""Word scores against expected counts, with the most exceptional words named."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from bioseq_cli.core.runtime.arrays import Integers
from bioseq_cli.core.word_stats.exceptional import ScoredWords
from bioseq_cli.core.word_stats.scores import Scores
from bioseq_cli.plots.canvas import COLOURS, label, logarithmic

# Words are coloured if they pass this false discovery rate.
_FDR = 0.05
_NAMED = 8  # on each side
_GRID = 900


def _one_per_pixel(scores: Scores, rows: Integers) -> Integers:
    """Thin out the rows, because millions of points draw slowly and look the same."""
    if len(rows) < 20_000:
        return rows
    x, y = (
        np.rint((values - values.min()) / (np.ptp(values) or 1) * _GRID)
        for values in (np.log(scores.expected[rows]), scores.scores[rows])
    )
    return rows[np.unique(x * (_GRID + 1) + y, return_index=True)[1]]


def _name(axes: Axes, scores: Scores, rows: Integers, name_of: Callable[[int], str]) -> None:
    """Put each name beside its point, wherever it covers no other name."""
    taken: list[Bbox] = []
    for row in rows.tolist():
        point = float(scores.expected[row]), float(scores.scores[row])
        for x, y in ((1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)):
            side = "left" if x > 0 else "right"
            text = axes.annotate(
                label(name_of(row), 24), point, (5 * x, 7 * y), textcoords="offset points"
            )
            text.set(ha=side, va="center", family="monospace", fontsize=8, in_layout=False)
            box = text.get_window_extent()
            inside = axes.bbox.containsx(box.x0) and axes.bbox.containsx(box.x1)
            if inside and not box.count_overlaps(taken):
                taken.append(box)
                break
            text.remove()


def draw(found: ScoredWords, name_of: Callable[[int], str], figure: Figure) -> None:
    """Draw a point for each row that has a score. `name_of` gives the label of a row."""
    scores, ranking = found.scores, found.ranking
    figure.set_size_inches(8, 5.5)
    axes = figure.add_subplot()
    shown = ~np.isnan(ranking.log_q) & (scores.expected[ranking.order] > 0)
    rows, exceptional = ranking.order[shown], ranking.log_q[shown] <= np.log(_FDR)
    for chosen, colour, text in (
        (~exceptional, "0.7", f"q > {_FDR}"),
        (exceptional & (scores.scores[rows] > 0), COLOURS[1], "too frequent"),
        (exceptional & (scores.scores[rows] <= 0), COLOURS[0], "too rare"),
    ):
        points = _one_per_pixel(scores, rows[chosen])
        axes.plot(
            scores.expected[points],
            scores.scores[points],
            ".",
            color=colour,
            markersize=6 if len(rows) < 2000 else 3,
            label=f"{text} ({chosen.sum():,})",
            rasterized=len(points) > 5000,
        )
    if len(rows):
        axes.set_xscale("log")
        logarithmic(axes.xaxis)
    axes.axhline(0, color="0.3", linewidth=0.6)
    axes.set(xlabel="expected count", ylabel="score")
    figure.legend(loc="outside upper center", ncols=3, markerscale=2)
    figure.draw_without_rendering()
    named = rows if len(rows) <= _NAMED else rows[exceptional]
    sides = named[scores.scores[named] > 0], named[scores.scores[named] <= 0]
    _name(axes, scores, np.concatenate([side[:_NAMED] for side in sides]), name_of)
