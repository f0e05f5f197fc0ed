"""An alignment in colour, with the confidence of each column under it."""

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bioseq_cli.core.runtime.arrays import Floats, slices
from bioseq_cli.core.sequences.alphabet import GAP
from bioseq_cli.core.sequences.records import Alignment
from bioseq_cli.plots.canvas import COLOURS, LETTER_COLOURS, label

_LINE, _MOST_LETTERS, _MOST_NAMES, _MOST_CELLS = 80, 6000, 100, 2000


def draw(alignment: Alignment, confidence: Floats, figure: Figure) -> None:
    """Draw the rows, and under them the `confidence` of each column, from 0 to 1."""
    (count, width), groups = alignment.rows.shape, LETTER_COLOURS[alignment.alphabet.kind]
    palette = np.full((256, 3), 0.8)
    palette[GAP] = 1
    for letters, colour in groups.items():
        palette[list((letters + letters.lower()).encode())] = to_rgb(colour)
    # A small alignment is wrapped and spelled out; a large one is one strip of colours.
    spelled = (count + 4) * width <= _MOST_LETTERS and count <= _MOST_NAMES
    parts = list(slices(width, _LINE if spelled else width))
    height = max(0.16 * count, 0.3) if count <= 40 else 0.1 * min(count, _MOST_NAMES)
    figure.set_size_inches(12, 0.5 + (height + 0.9) * len(parts))
    every = figure.subplots(2 * len(parts), height_ratios=[height, 0.5] * len(parts))
    for part, (top, under) in zip(parts, every.reshape(-1, 2), strict=True):
        rows, edges = alignment.rows[:, part], np.arange(part.start, part.stop + 1) + 0.5
        down, across = (-(-size // _MOST_CELLS) for size in rows.shape)
        extent = edges[0], edges[-1], count - 0.5, -0.5
        top.imshow(
            palette[rows[::down, ::across]], aspect="auto", extent=extent, interpolation="nearest"
        )
        for row, column in np.argwhere((rows != GAP) & spelled).tolist():
            x, letter, size = edges[column] + 0.5, chr(rows[row, column]), 7 if count <= 40 else 5
            top.text(x, row, letter, size=size, ha="center", va="center", in_layout=False)
        names = [label(name, 24) for name in alignment.names] if count <= _MOST_NAMES else []
        top.set_yticks(range(len(names)), names, size=8 if count <= 40 else 6)
        top.set(xticks=[], ylabel="" if names else f"{count:,} sequences")
        top.tick_params(length=0)
        top.spines[:].set_visible(False)
        firsts = np.arange(0, rows.shape[1], across)
        means = np.add.reduceat(confidence[part], firsts) / np.diff(firsts, append=rows.shape[1])
        under.stairs(means, np.append(edges[firsts], edges[-1]), fill=True, color=COLOURS[0])
        under.set(ylim=(0, 1), yticks=[0, 1])
        under.set_ylabel("confidence", rotation=0, ha="right", va="center", size=8)
        under.tick_params(labelsize=8)
        for axes in (top, under):
            axes.set_xlim(edges[0], edges[0] + (_LINE if spelled else width))
    patches = [Patch(color=colour, label=letters) for letters, colour in groups.items()]
    figure.legend(handles=patches, loc="outside lower center", ncols=8, fontsize=8)
