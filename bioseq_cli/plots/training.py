"""An HMM's log-likelihood by step and start, and its BIC by the number of states."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bioseq_cli.core.hmm.train import Training
from bioseq_cli.core.runtime.errors import counted
from bioseq_cli.plots.canvas import COLOURS


def _symlog_axis(axes: Axes, largest: float, linear_below: float) -> None:
    """Use a logarithmic scale, since the first differences are so large as to hide the last."""
    axes.set_yscale("symlog", linthresh=linear_below)
    axes.set_ylim(-0.15 * linear_below, 2 * max(largest, 2 * linear_below))
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.0f}" if value >= 1 else f"{value:g}")
    axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)  # type: ignore[call-arg]


def draw(training: Training, figure: Figure) -> None:
    """Draw each start's distance below the best log-likelihood, and any comparison by BIC."""
    histories, compared, method = training.histories, training.compared, training.settings.method
    best = max(max(history) for history in histories)
    if compared:
        figure.set_size_inches(11, 4.5)
    widths = [2, 1] if compared else [2]
    axes, *others = figure.subplots(1, len(widths), squeeze=False, width_ratios=widths)[0]
    named = False
    for start, history in enumerate(histories):
        if chosen := start == training.chosen:
            colour, text = COLOURS[1], f"start {start + 1}, chosen: {history[-1]:,.3f}"
        else:
            colour, text, named = "0.6", "" if named else "other starts", True
        axes.plot(
            best - np.array(history),
            "o-",
            markevery=[-1],
            markersize=4,
            color=colour,
            label=text,
            linewidth=2 if chosen else 1,
            zorder=3 if chosen else 2,
        )
    _symlog_axis(axes, best - min(min(history) for history in histories), 1)
    axes.invert_yaxis()
    what = "log-probability of the best path" if method == "viterbi" else "log-likelihood"
    axes.set(xlabel="step", ylabel=f"{what}, below the highest")
    state = "converged" if training.converged else "not converged"
    axes.set_title(f"{counted(len(training.model.states), 'state')}, {method}, {state}")
    axes.legend(loc="lower right")
    for axes in others:
        excess = np.array([fit.bic for fit in compared]) - training.quality.bic
        axes.plot(range(1, len(excess) + 1), excess, "o-")
        axes.plot(excess.argmin() + 1, 0, "o", markersize=11, color=COLOURS[1])
        _symlog_axis(axes, excess.max(), 10)
        axes.set(xlabel="states", ylabel="BIC above the best (smaller is better)")
