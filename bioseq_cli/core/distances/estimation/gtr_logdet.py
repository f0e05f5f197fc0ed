"""DNA distances from the whole divergence matrix of a pair: GTR, LogDet and paralinear.

Each takes one eigendecomposition or determinant of a 4 by 4 matrix for each pair. Variances are by
the delta method.
"""

import numpy as np

from bioseq_cli.core.distances.estimation.delta_method import Distances, PairCounts, site_variance
from bioseq_cli.core.distances.matrix import LACKS_A_BASE
from bioseq_cli.core.runtime.arrays import Floats
from bioseq_cli.core.substitution.gamma import multiple_hit_correction, multiple_hit_slope


def _transposed(tables: Floats) -> Floats:
    return tables.transpose(0, 2, 1)


def _divergence_matrices(pairs: PairCounts) -> Floats:
    """Return the proportions [pair, first base, second base] of each pair's sites."""
    return np.asarray(pairs.counts / np.maximum(pairs.sites, 1e-9)[:, None, None])


def _variances(pairs: PairCounts, gradients: Floats) -> Floats:
    """Return the variances, given the derivatives with respect to the divergence matrices."""
    proportions = _divergence_matrices(pairs).reshape(-1, 16).T
    return site_variance(proportions, gradients.reshape(-1, 16).T) / pairs.sites


def gtr(pairs: PairCounts) -> Distances:
    """Return the distances under the general time-reversible model (Waddell and Steel 1997).

    That is -trace(P log(F / P)), for the symmetrised divergence matrix F with margins P.
    """
    joint, shape = _divergence_matrices(pairs), pairs.gamma_shape
    joint = (joint + _transposed(joint)) / 2
    margins = joint.sum(axis=2)
    scale = np.where(margins > 0, margins, 1) ** -0.5
    scales = scale[:, :, None] * scale[:, None]
    # The identity less the scaled table, built from the changes so that equal rows give 0.
    changes = joint * (1 - np.eye(4))
    lost = (np.eye(4) * changes.sum(axis=2)[:, None] - changes) * scales
    eigenvalues, vectors = np.linalg.eigh(lost)
    corrected = multiple_hit_correction(eigenvalues, shape)
    saturated = (corrected == np.inf).any(axis=1)
    corrected[saturated] = eigenvalues[saturated] = 0
    diagonal = np.einsum("pik,pk->pi", vectors**2, corrected)
    distances = np.where(saturated, np.inf, (margins * diagonal).sum(axis=1))
    if not pairs.with_variances:
        return distances, None
    # A function of a matrix changes by the divided differences of its eigenvalues.
    gaps = eigenvalues[:, :, None] - eigenvalues[:, None]
    close = np.abs(gaps) < 1e-7
    divided = (corrected[:, :, None] - corrected[:, None]) / np.where(close, 1, gaps)
    divided = np.where(close, multiple_hit_slope(eigenvalues, shape)[:, None], divided)
    inner = _transposed(vectors) * margins[:, None] @ vectors * divided
    by_table = vectors @ inner @ _transposed(vectors)
    by_margin = diagonal + (by_table * joint * scales).sum(axis=2) * scale**2
    gradients = (by_margin[:, :, None] + by_margin[:, None]) / 2 - by_table * scales
    return distances, _variances(pairs, gradients)


def logdet(pairs: PairCounts, paralinear: bool = False) -> Distances:
    """Return the LogDet distances (Lockhart and others 1994), or the paralinear (Lake 1994).

    The paralinear distance takes off what the two compositions explain. A pair in which either
    sequence lacks a base gets `LACKS_A_BASE`.
    """
    joint = _divergence_matrices(pairs)
    rows, columns = joint.sum(axis=2), joint.sum(axis=1)
    largest = np.sqrt(rows.prod(axis=1) * columns.prod(axis=1))
    determinants = np.linalg.det(joint)
    defined = (largest > 0) & (determinants > 1e-14 * largest)
    distances = np.log((largest if paralinear else 4.0**-4) / determinants) / 4
    distances[distances < 1e-14] = 0
    distances = np.where(defined, distances, np.where(largest > 0, np.inf, LACKS_A_BASE))
    if not pairs.with_variances:
        return distances, None
    gradients = -_transposed(np.linalg.inv(np.where(defined[:, None, None], joint, np.eye(4)))) / 4
    if paralinear:
        gradients += (1 / rows[:, :, None] + 1 / columns[:, None]) / 8
    return distances, _variances(pairs, gradients)
