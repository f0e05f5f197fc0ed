"""The spectrum of word counts."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bioseq_cli.core.kmers.summary import Summary
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.plots.canvas import logarithmic

_BINS = 80


def _bars(axes: Axes, alphabet: Alphabet, length: int, counts: dict[int, int]) -> None:
    words = sorted(counts)
    axes.bar(range(len(words)), [counts[word] for word in words])
    names = [alphabet.word(word, length) for word in words]
    crowded = len(words) * length > 60
    axes.set_xticks(range(len(words)), names, family="monospace", rotation=90 * crowded)
    axes.tick_params("x", labelsize="small" if len(words) > 32 else "medium")
    axes.set(ylabel="count", xlim=(-0.6, len(words) - 0.4))


def _histogram(axes: Axes, multiplicities: dict[int, int]) -> None:
    counts, words = np.array(sorted(multiplicities.items())).T
    # Repeats give long words a tail that would squeeze everything else against the axis.
    median = counts[np.searchsorted(np.cumsum(words), words.sum() / 2)]
    if counts[-1] > max(_BINS, 20 * median):
        axes.loglog(counts[counts > 0], words[counts > 0], ".", markersize=4)
        logarithmic(axes.xaxis)
        logarithmic(axes.yaxis)
    else:
        width = (counts[-1] - counts[0]) // min(_BINS, int(2 * words.sum() ** 0.5)) + 1
        edges = np.arange(counts[0], counts[-1] + width + 1, width) - 0.5
        axes.hist(counts, edges.tolist(), weights=words, log=words.max() > 1000 * words.min())
        axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        if axes.get_yscale() == "log":
            logarithmic(axes.yaxis)
            axes.set_ylim(bottom=0.5)
    axes.set(xlabel="count", ylabel="words with that count")


def draw(alphabet: Alphabet, summary: Summary, figure: Figure) -> None:
    """A panel for each length: its words if they are few, and otherwise the spread of counts."""
    spreads = summary.by_length
    if not spreads:
        figure.text(0.5, 0.5, "no words", ha="center")
    columns = 1 if len(spreads) <= 3 else 2
    rows = max(1, -(-len(spreads) // columns))
    figure.set_size_inches(4 + 4 * columns, 1.5 + 2.6 * rows)
    for place, (length, spread) in enumerate(sorted(spreads.items()), 1):
        axes = figure.add_subplot(rows, columns, place)
        axes.set_title(f"words of length {length}")
        if spread.few_words:
            _bars(axes, alphabet, length, spread.few_words)
        else:
            _histogram(axes, spread.multiplicities)
