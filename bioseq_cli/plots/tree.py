"""A tree from left to right. The picture grows with its tips, so that names stay readable."""

import re

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from bioseq_cli.core.runtime.arrays import Floats
from bioseq_cli.core.trees.labels import parse_label
from bioseq_cli.core.trees.layout import NO_SCALE, layout_of, outer_children
from bioseq_cli.core.trees.tree import Tree
from bioseq_cli.plots.canvas import COLOURS, label

# More would make a picture too tall for most viewers.
_MOST_NAMES = 1500
_WIDTH = 8.0


def draw_branches(axes: Axes, tree: Tree, places: Floats, thickness: float) -> Floats:
    """Draw the branches with each node at x = places[node], and tip i at y = i; return each y."""
    firsts, lasts = outer_children(tree)
    heights = tree.tip_ranges[0].astype(float)
    for node in np.flatnonzero(~tree.is_tip)[::-1].tolist():
        heights[node] = (heights[firsts[node]] + heights[lasts[node]]) / 2
        if tree.labels[node]:  # No line runs between the tips of two children.
            gaps = tree.tip_ranges[0][lasts[node]], tree.tip_ranges[1][firsts[node]]
            if firsts[node] != lasts[node]:
                heights[node] = np.clip(round(heights[node] + 0.5), gaps[1], gaps[0]) - 0.5
    # One broken line draws far faster than many short ones.
    gap, lefts = np.full(len(places), np.nan), np.append(places[0], places[tree.parents[1:]])
    x = np.column_stack([lefts, places, gap, places, places, gap]).ravel()
    y = np.column_stack([heights, heights, gap, heights[firsts], heights[lasts], gap]).ravel()
    axes.plot(x, y, color="black", linewidth=thickness, solid_capstyle="projecting", clip_on=False)
    axes.set_axis_off()
    return heights


def _inches(text: str, size: float) -> float:
    font = FontProperties(size=size)
    return float(text_to_path.get_text_width_height_descent(text, font, False)[0]) / 72


def _short_supports(text: str) -> str:
    """Cut decimals to four, as BEAST's sixteen would run over the next branch."""
    parts = parse_label(text)
    short = re.sub(r"(\.[0-9]{4})[0-9]+", r"\1", parts.support)
    return text if short == parts.support else parts._replace(support=short).text


def draw(tree: Tree, figure: Figure) -> None:
    """Draw the tree with its tips' names, its supports and a scale bar."""
    tips, layout = len(tree.tips), layout_of(tree)
    named = tips <= _MOST_NAMES
    size = 10 if tips <= 40 else 8 if tips <= 120 else 6
    step = size * (2.2 if tips <= 40 else 1.4) / 72 if named else 12 / tips
    # The margins are set ad hoc: measuring thousands of texts would take many seconds.
    figure.set_layout_engine("none")
    figure.set_size_inches(_WIDTH, tips * step + 0.9)
    axes = figure.add_axes((0, 0, 1, 1))
    each = zip(tree.labels, tree.is_tip.tolist(), strict=True)
    texts = [label(x if tip else _short_supports(x), 50) if named else "" for x, tip in each]
    ends = np.array([_inches(text, size) if text else 0 for text in texts])
    moved = layout.places > 0
    span = ((_WIDTH - 0.6 - ends[moved]) / layout.places[moved]).min(initial=_WIDTH - 0.6)
    places = layout.places * max(span, 1)
    heights = draw_branches(axes, tree, places, size / 10 if named else 0.3)
    for text, x, y, is_tip in zip(texts, places, heights, tree.is_tip, strict=True):
        if text and is_tip:
            axes.text(x + 0.05, y, text, size=size, va="center")
        elif text:
            axes.text(x + 0.03, y, text, size=0.8 * size, va="center", color=COLOURS[0])
    if layout.depth:
        bar = layout.bar / layout.depth * places.max()
        # A tall picture is seen from one end, so it has a bar at both.
        bottom, top = tips - 0.5 + 0.25 / step, -0.5 - 0.15 / step
        for y in (bottom, top) if tips > 120 else (bottom,):
            axes.plot([0, bar], [y, y], color="black", linewidth=1, marker="|")
            axes.text(bar + 0.08, y, f"{layout.bar:g}", size=9, va="center")
    elif (tree.lengths == 0).any():
        axes.text(0, tips - 0.5 + 0.25 / step, NO_SCALE, size=9, va="center")
    if not named:
        figure.text(0.97, 0.01, f"{tips:,} tips: too many to name", ha="right", size=9)
    axes.set(xlim=(-0.3, _WIDTH - 0.3), ylim=(tips - 0.5 + 0.55 / step, -0.5 - 0.35 / step))
