"""Reads the step matrix of Sankoff parsimony, which is laid out like a substitution matrix."""

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.formats.io.source import Source
from bioseq_cli.formats.matrices.score_matrix import read_score_matrix


def read_costs(source: Source, alphabet: Alphabet) -> Floats:
    """Return the cost of each change as [state, state], in the order of the alphabet.

    Other letters are passed over. The costs must be symmetric, 0 on the diagonal, and obey the
    triangle inequality.
    """
    matrix, letters = read_score_matrix(source), alphabet.letters
    codes = alphabet.encode(matrix.letters).tolist()
    if missing := [letter for code, letter in enumerate(letters) if code not in codes]:
        raise source.error(f"it has no costs for {missing[0]}")
    order = [codes.index(code) for code in range(len(letters))]
    costs = np.array(matrix.scores)[np.ix_(order, order)]
    if costs.diagonal().any() or not 0 <= costs.min() <= costs.max() <= 1e6:
        raise source.error("costs must be from 0 to 1e6, and 0 for no change; are these scores?")
    for a, b in np.argwhere(costs != costs.T)[:1]:
        raise source.error(
            f"{letters[a]} to {letters[b]} must cost what the way back does, in a tree with no root"
        )
    for a, b, c in np.argwhere(costs[:, :, None] + costs < costs[:, None] - 1e-9)[:1]:
        raise source.error(
            f"{letters[a]} to {letters[c]} costs more than the same change by way of {letters[b]}"
        )
    return np.ascontiguousarray(costs)
