"""Posteriors or scores along each record, with its segments under them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from bioseq_cli.core.sequences.overview import Overview, Panel
from bioseq_cli.plots.canvas import COLOURS, label

_QUIET = ("background", "noncoding", "neutral")
_MOST_ROWS = 14
_STRANDS = ("", " +", " -")


def _colours(names: Sequence[str]) -> dict[str, str]:
    loud = [name for name in names if name not in _QUIET]
    palette = [*COLOURS[:-1], "#F0E442", "#882255", "#332288", "#999933"]
    found = {name: palette[at % len(palette)] for at, name in enumerate(loud)}
    return found | dict.fromkeys(_QUIET, "#D9D9D9")


def _curves(axes: Axes, panel: Panel, names: Sequence[str], scored: bool) -> None:
    """Draw a record's mean scores, or its stacked posteriors, bin by bin."""
    means, edges = panel.means(), panel.origin + panel.edges + 0.5
    if len(means) > 1000 and np.abs(np.diff(means, axis=0)).mean() > 0.05:
        # Bins of one pixel that jump about would only be noise.
        firsts = np.arange(0, len(means), 7)
        sums = np.add.reduceat(means * np.diff(edges)[:, None], firsts)
        edges = np.append(edges[firsts], edges[-1])
        means = sums / np.diff(edges)[:, None]
    if scored:
        axes.stairs(np.maximum(means[:, 0], 0), edges, fill=True, color=COLOURS[1])
        axes.stairs(np.minimum(means[:, 0], 0), edges, fill=True, color=COLOURS[0])
    else:  # What matters stands on the axis, and the background fills the rest.
        colours, below = _colours(names), np.zeros(len(means))
        for at in sorted(range(len(names)), key=lambda at: names[at] in _QUIET):
            top, name = below + means[:, at], names[at]
            axes.stairs(
                top,
                edges,
                baseline=below,
                fill=True,
                color=colours[name],
                linewidth=0,
                label=label(name).lstrip("_"),
            )
            below = top
        axes.set_ylim(0, 1)
    width = panel.edges[-1] / len(means)
    what = "score" if scored else "posterior"
    axes.set_ylabel(f"{what},\nmean of {width:,.0f}" if width >= 1.5 else what)
    axes.set_title(label(panel.name), loc="left")


def _segments(
    axes: Axes, panel: Panel, rows: dict[tuple[int, int], str], colours: dict[str, str]
) -> None:
    """Draw a row for each label. A bin is as dark as it is covered, but any segment shows."""
    picture = np.zeros((len(rows), len(panel.edges) - 1, 4))
    for (key, name), row in zip(rows.items(), picture, strict=True):
        coverage = np.minimum(panel.covered.get(key, 0) / np.diff(panel.edges), 1)
        row[:, :3] = to_rgb("0.6" if name in _QUIET else colours.get(name, COLOURS[1]))
        least = 0.1 if (coverage > 0).mean() > 0.3 else 0.5
        row[:, 3] = np.where(coverage > 0, least + (1 - least) * coverage, 0)
    for at, row in enumerate(picture):
        axes.pcolormesh(
            panel.origin + panel.edges + 0.5, [at - 0.4, at + 0.4], row[None], rasterized=True
        )
    axes.set_yticks(range(len(rows)), [label(name, 16) for name in rows.values()])
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0, labelsize="small")
    axes.spines["left"].set_visible(False)


def draw(overview: Overview, labels: Sequence[str], scored: bool, figure: Figure) -> None:
    """Draw each of the overview's records. If `scored`, its curve has scores, not posteriors."""
    panels = overview.panels
    keys = sorted({key for panel in panels for key in panel.covered})[:_MOST_ROWS]
    rows = {(number, strand): labels[number] + _STRANDS[strand] for number, strand in keys}
    heights = [1.7, 0.1 + 0.22 * len(rows)] if rows else [1.7]
    figure.set_size_inches(11, 0.7 + (0.7 + sum(heights)) * max(len(panels), 1))
    every = (
        figure.subplots(
            len(heights) * len(panels), squeeze=False, height_ratios=heights * len(panels)
        )
        if panels
        else np.empty(0)
    )
    for panel, (top, *under) in zip(panels, every.reshape(-1, len(heights)), strict=True):
        _curves(top, panel, overview.curves, scored)
        for axes in under:
            _segments(axes, panel, rows, _colours(overview.curves))
        top.tick_params(labelbottom=not under)
        for axes in (top, *under):
            axes.set_xlim(panel.origin + 0.5, panel.origin + panel.edges[-1] + 0.5)
            axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
            axes.xaxis.set_major_formatter(lambda value, _: f"{value:,.0f}")
    if panels:
        every[-1, 0].set_xlabel("position")
    if panels and not scored and len(overview.curves) <= _MOST_ROWS:
        figure.legend(*every[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=7)
    if overview.records > len(panels):
        figure.suptitle(
            f"the {len(panels)} longest of {overview.records:,} records", fontsize="medium"
        )
