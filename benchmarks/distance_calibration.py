"""Whether the variance that each distance reports is the spread of its estimates."""

from pathlib import Path

import numpy as np

from benchmarks.harness import show
from bioseq_cli.core.distances import minhash
from bioseq_cli.core.distances.estimators import Estimator
from bioseq_cli.core.distances.matrix import Estimates, Measure
from bioseq_cli.core.distances.measures import AlignedRows
from bioseq_cli.core.distances.models import SKETCH_SIZE
from bioseq_cli.core.runtime.arrays import Bytes
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.substitution.models import model_named
from bioseq_cli.core.substitution.simulation import simulate_alignment
from bioseq_cli.core.trees.tree import Tree

_PAIRS, _SITES, _DISTANCE = 4000, 1000, 0.3
_UNEVEN = "+F{0.35,0.15,0.2,0.3}"
_GTR = "GTR{1.5,4,0.7,1.2,6}" + _UNEVEN
# Each distance, and the process that it assumes.
_DNA = {"jc69": "JC", "k80": "K80{4}", "f81": "F81" + _UNEVEN, "f84": "F84{2}" + _UNEVEN}
_DNA |= {"tn93": "TN93{3,6}" + _UNEVEN, "gtr": _GTR}
_PLAIN = {"count": "JC", "p": "JC", "logdet": _GTR, "paralinear": _GTR, "kimura": "JTT"}
_PROTEIN = {"poisson": "Poisson", "jtt": "JTT", "wag": "WAG", "lg": "LG"}


def _pairs(spelling: str, distance: float, pairs: int, sites: int) -> Bytes:
    """Return simulated letters of shape (2 * pairs, sites), where rows 2i and 2i + 1 are a pair."""
    tree = Tree(np.array([-1, 0, 0]), np.array([np.nan, 0, distance]), ["", "a", "b"])
    tips = simulate_alignment(tree, model_named(spelling), pairs * sites, 1)
    return np.hstack([letters.reshape(pairs, sites) for _, letters in tips]).reshape(-1, sites)


def _show_variance_ratio(work: str, measure: Measure) -> None:
    first = np.arange(0, len(measure.names), 2)
    found: Estimates = measure.between(first, first + 1, True)
    assert found.variances is not None
    ratio = found.variances.mean() / found.distances.var(ddof=1)
    figure = f"mean {found.distances.mean():.4f}, variance {ratio:.2f} times the spread"
    show(work, figure, "0.8 to 1.25", 0.8 < ratio < 1.25)


def _aligned(model: str, spelling: str, shape: float | None) -> None:
    alphabet = model_named(spelling).alphabet
    if shape:  # Many categories stand in for the continuous rates of the formulas.
        spelling += f"+G{4 if model in ('jtt', 'wag', 'lg') else 64}{{{shape}}}"
    codes = alphabet.codes[_pairs(spelling, _DISTANCE, _PAIRS, _SITES)]
    rows = AlignedRows([""] * len(codes), codes, Estimator(model, alphabet, shape))
    _show_variance_ratio(f"{model} under {spelling}", rows)


def _minhash(spelling: str, distance: float, pairs: int, sites: int, size: int) -> None:
    alphabet, ends = model_named(spelling).alphabet, np.array([0, sites])
    rows = _pairs(spelling, distance, pairs, sites)
    taxa = (minhash.Taxon("", Sequences([""], row, ends, alphabet)) for row in rows)
    length, held = minhash.default_k(taxa, alphabet)
    measure = minhash.Sketches(Job(), held, alphabet, length, size)
    _show_variance_ratio(
        f"kmer under {spelling} at {distance}, {sites:,} sites, --sketch {size}", measure
    )


def run(scratch: Path) -> None:
    for model, spelling in (_DNA | _PROTEIN).items():
        for shape in (None, 0.7):
            _aligned(model, spelling, shape)
    for model, spelling in _PLAIN.items():
        _aligned(model, spelling, None)
    _minhash("JC", 0.1, _PAIRS, _SITES, SKETCH_SIZE)
    _minhash("LG", 0.3, _PAIRS, 300, SKETCH_SIZE)
    _minhash("JC", 0.05, 1000, 50_000, 500)
