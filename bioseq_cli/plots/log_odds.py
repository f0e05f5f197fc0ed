"""Log-odds or log-likelihoods per letter, along each record or record by record."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bioseq_cli.core.markov.scoring import Scored
from bioseq_cli.core.runtime.arrays import Floats, run_starts
from bioseq_cli.plots.canvas import COLOURS, label

_PANELS = 6
_BARS = 40
_POINTS = 1500


def _along(axes: Axes, middles: Floats, values: Floats, signed: bool) -> None:
    # Where windows outnumber pixels, draw the range that each pixel covers, so no peak is lost.
    firsts = np.arange(0, len(values), -(-len(values) // _POINTS))
    low, high = np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)
    x = middles[firsts]
    if len(x) == 1:
        axes.plot(x, high, "o")
    if signed:
        axes.fill_between(x, np.maximum(high, 0), color=COLOURS[1], linewidth=0)
        axes.fill_between(x, np.minimum(low, 0), color=COLOURS[0], linewidth=0)
        axes.axhline(0, color="0.3", linewidth=0.6)
    else:
        axes.fill_between(x, low, high, color=COLOURS[0], linewidth=1)
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:,.0f}")
    axes.margins(x=0)


def draw(pieces: Sequence[Scored], windows: bool, figure: Figure) -> None:
    """Draw a track for each of the longest records if there are windows, or bars or a histogram."""
    signed = pieces[0].log_odds is not None
    unit = "log-odds (bits per letter)" if signed else "log-likelihood per letter"
    totals = np.concatenate([p.logliks if p.log_odds is None else p.log_odds for p in pieces])
    known = np.concatenate([piece.known for piece in pieces])
    values = np.where(np.isfinite(totals) & (known > 0), totals / np.maximum(known, 1), np.nan)
    positions = np.concatenate([piece.spans.positions for piece in pieces])
    names = [p.names[r] for p in pieces for r in p.spans.records[p.spans.positions == 0].tolist()]
    if windows and len(names) < len(values):
        middles = positions + np.concatenate([piece.spans.lengths for piece in pieces]) / 2
        edges = np.append(run_starts(np.cumsum(positions == 0)), len(values))
        longest = np.sort(np.argsort(-np.diff(edges), kind="stable")[:_PANELS])
        figure.set_size_inches(10, 1.8 + 1.7 * len(longest))
        panels = figure.subplots(len(longest), sharey=True, squeeze=False)[:, 0]
        for axes, record in zip(panels, longest.tolist(), strict=True):
            own = slice(edges[record], edges[record + 1])
            _along(axes, middles[own], values[own], signed)
            axes.set_title(label(names[record]), loc="left")
        panels[-1].set_xlabel("position of the window's middle")
        figure.supylabel(unit, fontsize="medium")
        if len(names) > _PANELS:
            figure.suptitle(f"the {_PANELS} longest of {len(names):,} records", fontsize="medium")
    elif len(values) <= _BARS:
        figure.set_size_inches(8, 1.5 + 0.25 * len(values))
        axes = figure.add_subplot()
        axes.barh(range(len(values)), values, color=[COLOURS[bool(value > 0)] for value in values])
        axes.set_yticks(range(len(values)), list(map(label, names)))
        axes.set(xlabel=unit, ylim=(len(values) - 0.4, -0.6))
    else:
        axes = figure.add_subplot()
        axes.hist(values[np.isfinite(values)], 60)
        axes.set(xlabel=unit, ylabel="records")
