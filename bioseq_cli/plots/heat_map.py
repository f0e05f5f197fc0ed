"""A heat map of distances, with the tree that orders them at the left."""

from collections.abc import Sequence

import matplotlib as mpl
import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from bioseq_cli.core.runtime.arrays import Floats
from bioseq_cli.core.trees.layout import layout_of
from bioseq_cli.core.trees.tree import Tree
from bioseq_cli.plots.canvas import label
from bioseq_cli.plots.tree import draw_branches

_MOST_NAMES = 150
_MOST_CELLS = 2000


def _name(axis: Axis, names: Sequence[str], inches: float) -> None:
    if len(names) > _MOST_NAMES:
        axis.set_ticks([])
        axis.set_label_text(f"{len(names):,} taxa")
    else:
        size = min(9, 0.8 * 72 * inches / len(names))
        axis.set_ticks(range(len(names)), [label(name, 30) for name in names], size=size)


def draw(
    rows: Sequence[str],
    columns: Sequence[str],
    table: Floats,
    tree: Tree | None,
    model: str | None,
    figure: Figure,
) -> None:
    """Draw the distances `table`, as [row, column], which may be an even sample of those named."""
    sizes = len(rows), len(columns)
    height, width = (7.0 if size > _MOST_NAMES else max(4.5, 0.09 * size) for size in sizes)
    figure.set_size_inches(width * (1.25 if tree else 1) + 2.6, height + 1.4)
    if tree:
        side, axes = figure.subplots(1, 2, width_ratios=[1, 4])
        places, depth = layout_of(tree)
        draw_branches(side, tree, places * bool(depth), 0.8 if len(rows) <= _MOST_NAMES else 0.3)
        side.set(xlim=(-0.02, 1), ylim=(len(rows) - 0.5, -0.5))
    else:
        axes = figure.add_subplot()
    down, across = (-(-size // _MOST_CELLS) for size in table.shape)
    cells = np.ma.masked_invalid(table[::down, ::across])
    image = axes.imshow(
        cells,
        cmap=mpl.colormaps["viridis"].with_extremes(bad="0.85"),
        vmin=0,
        vmax=cells.filled(0).max() or 1,
        aspect="auto",
        interpolation="nearest",
        extent=(-0.5, len(columns) - 0.5, len(rows) - 0.5, -0.5),
    )
    axes.spines[:].set_visible(False)
    axes.yaxis.tick_right()
    axes.yaxis.set_label_position("right")
    _name(axes.yaxis, rows, height)
    _name(axes.xaxis, columns, width)
    axes.tick_params(length=0)
    axes.tick_params("x", labelrotation=90)
    what = f"{model} distance" if model else "distance"
    figure.colorbar(image, label=f"{what} (grey: NA)" if cells.mask.any() else what, shrink=0.6)
