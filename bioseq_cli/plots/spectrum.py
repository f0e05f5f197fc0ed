"""The k-mer spectrum: how many k-mers have each count."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bioseq_cli.core.kmers.summary import SpectrumSummary
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.plots.canvas import logarithmic

_BINS = 80


def _bars(axes: Axes, alphabet: Alphabet, length: int, counts: dict[int, int]) -> None:
    kmers = sorted(counts)
    axes.bar(range(len(kmers)), [counts[kmer] for kmer in kmers])
    names = [alphabet.word(kmer, length) for kmer in kmers]
    crowded = len(kmers) * length > 60
    axes.set_xticks(range(len(kmers)), names, family="monospace", rotation=90 if crowded else 0)
    axes.tick_params("x", labelsize="small" if len(kmers) > 32 else "medium")
    axes.set(ylabel="count", xlim=(-0.6, len(kmers) - 0.4))


def _histogram(axes: Axes, multiplicities: dict[int, int]) -> None:
    counts, kmers = np.array(sorted(multiplicities.items())).T
    # Repeats give long words a tail that would squeeze everything else against the axis.
    median = counts[np.searchsorted(np.cumsum(kmers), kmers.sum() / 2)]
    if counts[-1] > max(_BINS, 20 * median):
        axes.loglog(counts[counts > 0], kmers[counts > 0], ".", markersize=4)
        logarithmic(axes.xaxis)
        logarithmic(axes.yaxis)
    else:
        width = (counts[-1] - counts[0]) // min(_BINS, int(2 * kmers.sum() ** 0.5)) + 1
        edges = np.arange(counts[0], counts[-1] + width + 1, width) - 0.5
        axes.hist(counts, edges.tolist(), weights=kmers, log=kmers.max() > 1000 * kmers.min())
        axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        if axes.get_yscale() == "log":
            logarithmic(axes.yaxis)
            axes.set_ylim(bottom=0.5)
    axes.set(xlabel="count", ylabel="words with that count")


def draw(alphabet: Alphabet, summary: SpectrumSummary, figure: Figure) -> None:
    """Draw a panel for each length: its k-mers if they are few, and otherwise their histogram."""
    histograms = summary.by_length
    if not histograms:
        figure.text(0.5, 0.5, "no words", ha="center")
    columns = 1 if len(histograms) <= 3 else 2
    rows = max(1, -(-len(histograms) // columns))
    figure.set_size_inches(4 + 4 * columns, 1.5 + 2.6 * rows)
    for place, (length, histogram) in enumerate(sorted(histograms.items()), 1):
        axes = figure.add_subplot(rows, columns, place)
        axes.set_title(f"words of length {length}")
        if histogram.few_kmers:
            _bars(axes, alphabet, length, histogram.few_kmers)
        else:
            _histogram(axes, histogram.multiplicities)
