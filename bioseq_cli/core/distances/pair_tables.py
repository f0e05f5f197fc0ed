"""DNA distances from the whole table of base pairs: gtr, logdet and paralinear.

Each takes shares [pair, first base, second base], and gives the distances and, if asked, their
slopes in each share.
"""

import numpy as np

from bioseq_cli.core.distances.matrix import LACKS_A_BASE
from bioseq_cli.core.runtime.arrays import Floats
from bioseq_cli.core.substitution.gamma import stretch, stretch_slope


def _transposed(tables: Floats) -> Floats:
    return tables.transpose(0, 2, 1)


def gtr(shares: Floats, shape: float | None, sloped: bool) -> tuple[Floats, Floats | None]:
    """-trace(P log(F / P)) for the symmetrised table F with margins P (Waddell and Steel 1997)."""
    shares = (shares + _transposed(shares)) / 2
    margins = shares.sum(axis=2)
    scale = np.where(margins > 0, margins, 1) ** -0.5
    scales = scale[:, :, None] * scale[:, None]
    # The identity less the scaled table, built from the changes so that equal rows give 0.
    changes = shares * (1 - np.eye(4))
    lost = (np.eye(4) * changes.sum(axis=2)[:, None] - changes) * scales
    values, vectors = np.linalg.eigh(lost)
    stretched = stretch(values, shape)
    saturated = (stretched == np.inf).any(axis=1)
    stretched[saturated] = values[saturated] = 0
    diagonal = np.einsum("pik,pk->pi", vectors**2, stretched)
    distances = np.where(saturated, np.inf, (margins * diagonal).sum(axis=1))
    if not sloped:
        return distances, None
    # A function of a matrix changes by the divided differences of its eigenvalues.
    gaps = values[:, :, None] - values[:, None]
    close = np.abs(gaps) < 1e-7
    divided = (stretched[:, :, None] - stretched[:, None]) / np.where(close, 1, gaps)
    divided = np.where(close, stretch_slope(values, shape)[:, None], divided)
    inner = _transposed(vectors) * margins[:, None] @ vectors * divided
    by_table = vectors @ inner @ _transposed(vectors)
    by_margin = diagonal + (by_table * shares * scales).sum(axis=2) * scale**2
    return distances, (by_margin[:, :, None] + by_margin[:, None]) / 2 - by_table * scales


def logdet(shares: Floats, paralinear: bool, sloped: bool) -> tuple[Floats, Floats | None]:
    """Lockhart and others 1994; or Lake 1994, which takes off what the composition explains."""
    rows, columns = shares.sum(axis=2), shares.sum(axis=1)
    largest = np.sqrt(rows.prod(axis=1) * columns.prod(axis=1))
    determinants = np.linalg.det(shares)
    defined = (largest > 0) & (determinants > 1e-14 * largest)
    distances = np.log((largest if paralinear else 4.0**-4) / determinants) / 4
    distances[distances < 1e-14] = 0
    distances = np.where(defined, distances, np.where(largest > 0, np.inf, LACKS_A_BASE))
    if not sloped:
        return distances, None
    slopes = -_transposed(np.linalg.inv(np.where(defined[:, None, None], shares, np.eye(4)))) / 4
    if paralinear:
        slopes += (1 / rows[:, :, None] + 1 / columns[:, None]) / 8
    return distances, slopes
