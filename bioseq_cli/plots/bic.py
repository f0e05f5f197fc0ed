"""BIC by the order of a Markov chain."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from bioseq_cli.core.stats.fit_quality import FitQuality
from bioseq_cli.plots.canvas import COLOURS, logarithmic


def draw(qualities: Sequence[FitQuality], chosen: int | FitQuality, figure: Figure) -> None:
    """Draw each order's BIC above the best, and mark `chosen`: an order, or a tree's fit."""
    tree = chosen if isinstance(chosen, FitQuality) else None
    best = min(quality.bic for quality in [*qualities, tree or qualities[0]])
    excess = [quality.bic - best for quality in qualities]
    axes = figure.add_subplot()
    axes.plot(excess, "o-", label="fixed order")
    if isinstance(chosen, int):
        label = f"order {chosen}: BIC {qualities[chosen].bic:,.1f}"
        axes.plot(chosen, excess[chosen], "o", markersize=11, color=COLOURS[1], label=label)
    else:
        label = f"context tree: BIC {chosen.bic:,.1f}"
        axes.axhline(chosen.bic - best, color=COLOURS[1], linestyle="--", label=label)
    # High orders lose by so much that a linear scale would hide the contest among the rest.
    axes.set_yscale("symlog", linthresh=10)
    logarithmic(axes.yaxis)
    axes.set(xlabel="order", ylabel="BIC above the best (smaller is better)")
    axes.set(xticks=range(len(qualities)), ylim=(-1.5, 3 * max(*excess, 10)))
    axes.set_title(f"compared on {qualities[0].observations:,} positions")
    axes.legend(loc="best")
