"""What all pictures share: their style, and the same bytes for the same data."""

import io
import re
import warnings
from collections.abc import Callable

import matplotlib as mpl
from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
LETTER_COLOURS = {
    "DNA": {"A": "#7FCDAF", "C": "#8CC4E8", "G": "#F2C46B", "TU": "#EE9E77"},
    "protein": {
        "AILMV": "#8CC4E8",
        "FWYH": "#9FA8DA",
        "KR": "#EE9E77",
        "DE": "#DFA6C6",
        "NQST": "#7FCDAF",
        "G": "#F2C46B",
        "P": "#F0E442",
        "C": "#C9A27E",
    },
}
# Control characters, and all else that XML forbids. Bytes that were not UTF-8 are surrogates.
_UNDRAWABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_UNDATED: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def label(name: str, limit: int = 40) -> str:
    """Return a name with undrawable characters replaced, and cut to `limit` characters."""
    text = _UNDRAWABLE.sub("\ufffd", name)
    return text if len(text) <= limit else f"{text[: limit - 1]}\u2026"


def render(draw: Callable[[Figure], None], kind: str) -> bytes:
    """Call `draw` on a new figure, and return the picture; `kind` is png, svg or pdf.

    The user's matplotlib settings are ignored, and no date is stored, so the bytes are
    reproducible.
    """
    with mpl.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        mpl.rcdefaults()
        mpl.rc("text", parse_math=False)  # Names are never mathtext.
        mpl.rc("axes", prop_cycle=mpl.cycler(color=COLOURS), titlesize="medium")  # type: ignore[attr-defined]
        mpl.rc("axes.spines", top=False, right=False)
        mpl.rc("legend", frameon=False)
        mpl.rc("svg", hashsalt="bsq", fonttype="none")
        figure = Figure(figsize=(8, 4.5), layout="constrained")
        draw(figure)
        picture = io.BytesIO()
        figure.savefig(picture, format=kind, dpi=150, metadata=_UNDATED.get(kind))
    return picture.getvalue()


def logarithmic(axis: mpl.axis.Axis) -> None:
    """Label a logarithmic axis in plain text, since mathtext is off."""
    axis.set_major_formatter(lambda value, _: f"{value:,.0f}" if value >= 1 else f"{value:g}")
    low, high = sorted(axis.get_view_interval())
    # Within a short range there may be no power of ten to label.
    marked = "123456789" if high < 8 * low else "25" if high < 100 * low else ""
    axis.set_minor_formatter(lambda value, _: f"{value:,g}" if f"{value:e}"[0] in marked else "")
