"""A dot plot."""

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from bioseq_cli.core.align.dotplot import Runs
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.plots.canvas import COLOURS, label

_PIXELS = 1200
_BORDERS = 60


def _name_records(axis: Axis, sequences: Sequences) -> None:
    """Name the records on the far side of the axis, where there is room."""
    across = axis.axis_name == "x"  # type: ignore[attr-defined]
    far = axis.axes.secondary_xaxis("top") if across else axis.axes.secondary_yaxis("right")
    roomy = np.flatnonzero(sequences.lengths >= len(sequences.letters) / 45)
    names = [label(sequences.names[record], 20) for record in roomy.tolist()]
    far.set_ticks(sequences.offsets[roomy] + sequences.lengths[roomy] / 2, names)
    far.tick_params(length=0, labelsize="small", labelrotation=90 if across else 0)


def draw(queries: Sequences, targets: Sequences, runs: Runs, figure: Figure) -> None:
    """Draw each run as a line, with the queries across and the targets down."""
    figure.set_size_inches(7.5, 7.5)
    axes = figure.add_subplot()
    sizes = np.array([len(queries.letters), len(targets.letters)])
    lines = runs.lines(queries, targets)
    for reverse, text in ((1, "opposite strands"), (0, "same strand")):
        own = lines[runs.reverse == reverse]
        if len(own) > 50_000:  # Runs that cover the same pixels look the same.
            pixels = np.rint(own / sizes * _PIXELS).reshape(-1, 4) @ (_PIXELS + 1.0) ** np.arange(4)
            own = own[np.unique(pixels, return_index=True)[1]]
        # One broken line draws far faster than many short ones.
        x, y = np.concatenate([own, np.full((len(own), 1, 2), np.nan)], axis=1).reshape(-1, 2).T
        [line] = axes.plot(x, y, color=COLOURS[reverse], label=text if len(own) else "")
        line.set(linewidth=1.5 if len(lines) < 2000 else 0.7, rasterized=len(own) > 5000)
    for axis, sequences, rule in (
        (axes.xaxis, queries, axes.axvline),
        (axes.yaxis, targets, axes.axhline),
    ):
        several = len(sequences) > 1
        axis.set_label_text(
            f"{len(sequences):,} records, end to end" if several else label(sequences.names[0])
        )
        axis.set_major_formatter(lambda value, _: f"{value:,.0f}")
        axis.get_major_locator().set_params(nbins=5, integer=True)  # type: ignore[call-arg]
        if several:
            _name_records(axis, sequences)
        for border in sequences.offsets[1:-1] if len(sequences) <= _BORDERS else ():
            rule(border, color="0.8", linewidth=0.5, zorder=0)
    axes.set(xlim=(0, sizes[0]), ylim=(sizes[1], 0))
    axes.spines[:].set_visible(True)
    if runs.reverse.any():
        figure.legend(loc="outside upper center", ncols=2, reverse=True)
