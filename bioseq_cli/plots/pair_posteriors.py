"""The posterior of each pair of letters, with the alignment drawn over it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from bioseq_cli.core.align.statistical_pairs import StatisticalAlignment
from bioseq_cli.core.sequences.alphabet import GAP
from bioseq_cli.plots.canvas import COLOURS, label

_CELLS = 300


def draw(pairs: Sequence[StatisticalAlignment], total: int, figure: Figure) -> None:
    """Draw a panel for each of these `pairs`, which are the first of `total`."""
    columns = min(2, len(pairs)) or 1
    rows = max(1, -(-len(pairs) // columns))
    side = 7 if len(pairs) < 2 else 5
    figure.set_size_inches(1.2 + side * columns, side * rows)
    if len(pairs) < total or not pairs:
        figure.suptitle(f"the first {len(pairs)} of {total:,} pairs", fontsize="medium")
    for place, ((queries, targets, which, own, _), estimate, posteriors) in enumerate(pairs, 1):
        assert own
        axes, found = figure.add_subplot(rows, columns, place), estimate.posterior
        n, m = len(found.query_sums), len(found.target_sums)
        # A cell of several letters shows its likeliest pair.
        image = np.zeros((min(m, _CELLS), min(n, _CELLS)))
        cells = found.targets * len(image) // m, found.queries * image.shape[1] // n
        np.maximum.at(image, cells, found.probabilities)
        extent = 0.5, n + 0.5, m + 0.5, 0.5
        shown = axes.imshow(
            image, "Blues", PowerNorm(0.4, 0, 1), aspect="auto", extent=extent, interpolation="none"
        )
        x, y = (
            0.5 + np.append(0, np.cumsum(row[: own.columns[1]] != GAP))
            for row in (own.query_rows, own.target_rows)
        )
        axes.plot(x, y, color=COLOURS[1], linewidth=0.7, label="alignment")
        axes.set_title(f"distance {estimate.time:.3g}, mean posterior {posteriors[0].mean():.2f}")
        strand = ", other strand" if which.reverse[0] else ""
        axes.set_xlabel(label(queries.names[which.queries[0]], 30) + strand)
        axes.set_ylabel(label(targets.names[which.targets[0]], 30))
        axes.locator_params(nbins=5, integer=True)
        axes.spines[:].set_visible(True)
        if place == len(pairs):
            axes.legend(loc="upper right")
            ticks = [0, 0.01, 0.1, 0.3, 0.6, 1]
            figure.colorbar(shown, ax=figure.axes, label="posterior", shrink=0.5, ticks=ticks)
