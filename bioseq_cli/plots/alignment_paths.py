"""The paths of the best alignments through the plane of their two sequences."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from bioseq_cli.core.align.best import BestAlignment
from bioseq_cli.core.sequences.alphabet import GAP
from bioseq_cli.plots.canvas import COLOURS, label


def draw(best: Sequence[BestAlignment], pairs: int, figure: Figure) -> None:
    """Draw a panel for each of the `best` alignments, of `pairs` in all."""
    columns = min(3, len(best)) or 1
    rows = max(1, -(-len(best) // columns))
    figure.set_size_inches(2.5 + 3 * columns, 2 + 3 * rows)
    if len(best) < pairs or not best:
        figure.suptitle(f"the best {len(best)} of {pairs:,} alignments", fontsize="medium")
    for place, pair in enumerate(best, 1):
        axes = figure.add_subplot(rows, columns, place)
        in_query, in_target = pair.query_row != GAP, pair.target_row != GAP
        x = pair.starts[0] + np.append(0, np.cumsum(in_query))
        y = pair.starts[1] + np.append(0, np.cumsum(in_target))
        x = pair.lengths[0] - x if pair.reverse else x
        paired = in_query & in_target
        axes.plot(x, y, color=COLOURS[1], linewidth=1.2, label="gap")
        # A point of its own for each end of each column, so that the line breaks at every gap.
        ends = np.repeat(np.arange(len(x)), 2)[1:-1]
        shown = np.repeat(paired, 2)
        axes.plot(
            np.where(shown, x[ends], np.nan), y[ends], color=COLOURS[0], linewidth=2, label="pair"
        )
        axes.set(
            xlim=(0, pair.lengths[0]), ylim=(pair.lengths[1], 0), title=f"score {pair.score:.10g}"
        )
        axes.set(xlabel=label(pair.names[0], 30), ylabel=label(pair.names[1], 30))
        axes.locator_params(nbins=4, integer=True)
        if place == 1:
            axes.legend(loc="best")
