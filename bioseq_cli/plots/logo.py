"""Draws a profile HMM as a sequence logo (Schneider and Stephens 1990).

A column's height is the relative entropy of its match emissions to the background, in bits, and
each letter has a part of that in proportion to its probability.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D
from pyhmmer import plan7

from bioseq_cli.core.profiles.easel import Profile, alphabet_of
from bioseq_cli.core.runtime.arrays import Floats, slices
from bioseq_cli.plots.canvas import LETTER_COLOURS, label

_PER_LINE, _MAX_LINES = 50, 24
# A letter that is lower than this, in bits, is not drawn.
_VISIBLE = 0.005


def _unit_glyph(letter: str) -> Path:
    """Return the outline of a letter, 0.9 wide and 1 high, with its foot centred on the origin."""
    glyph = TextPath((0, 0), letter, 1, FontProperties(family="DejaVu Sans Mono", weight="bold"))
    box = glyph.get_extents()
    fit = Affine2D().translate(-box.x0, -box.y0).scale(0.9 / box.width, 1 / box.height)
    return glyph.transformed(fit.translate(-0.45, 0))


def _stacks(axes: Axes, first: int, heights: Floats, letters: str, colours: dict[str, str]) -> None:
    """Draw [column, letter] heights as stacks with the tallest on top, from position `first` on."""
    glyphs, paths, faces = list(map(_unit_glyph, letters)), [], []
    for position, column in enumerate(heights, first):
        order = np.argsort(column, kind="stable")
        for code, top in zip(order.tolist(), column[order].cumsum(), strict=True):
            if column[code] > _VISIBLE:
                place = Affine2D().scale(1, column[code]).translate(position, top - column[code])
                paths.append(glyphs[code].transformed(place))
                faces.append(colours[letters[code]])
    axes.add_collection(PathCollection(paths, facecolors=faces, linewidths=0))


def draw(profile: Profile, figure: Figure) -> None:
    """Draw the logo in lines of `_PER_LINE` columns, of which there are at most `_MAX_LINES`."""
    letters = profile.alphabet.symbols[: profile.alphabet.K]
    emissions = np.array(profile.match_emissions, np.float64)[1:].clip(1e-30)  # type: ignore[attr-defined]
    background = np.array(plan7.Background(profile.alphabet).residue_frequencies)
    bits = (emissions * np.log2(emissions / background)).sum(axis=1)
    parts = list(slices(min(profile.M, _PER_LINE * _MAX_LINES), _PER_LINE))
    figure.set_size_inches(10, 0.8 + 1.4 * len(parts))
    groups = LETTER_COLOURS[alphabet_of(profile).kind]
    # These are backgrounds elsewhere, and too pale for letters.
    colours = {
        x: to_hex(tuple(np.array(to_rgb(pale)) ** 2.5))
        for group, pale in groups.items()
        for x in group
    }
    for number, part in enumerate(parts, 1):
        axes = figure.add_subplot(len(parts), 1, number)
        _stacks(axes, part.start + 1, (emissions * bits[:, None])[part], letters, colours)
        axes.set_xlim(part.start + 0.5, part.start + min(profile.M, _PER_LINE) + 0.5)
        axes.set(ylim=(0, max(1.02 * bits.max(), 0.1)), ylabel="bits")
        axes.xaxis.set_major_locator(MaxNLocator(10, integer=True, steps=[1, 5, 10]))
    figure.axes[-1].set_xlabel("column of the profile")
    shown = f"the first {parts[-1].stop:,} of " if parts[-1].stop < profile.M else ""
    figure.suptitle(f"{label(profile.name)}: {shown}{profile.M:,} columns", fontsize="medium")
