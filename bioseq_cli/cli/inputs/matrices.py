"""A substitution matrix, by its name or from a file."""

import os

from bioseq_cli.cli.app.run import Run
from bioseq_cli.core.align.matrices import built_in_name, matrix_for
from bioseq_cli.core.align.scoring import ScoreMatrix
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.sequences.alphabet import Alphabet


def named_matrix(run: Run, name: str, alphabet: Alphabet) -> ScoreMatrix:
    """Return the built-in matrix of this name, or else read the file of this name."""
    if built_in := built_in_name(name):
        return matrix_for(alphabet, built_in)
    if name == "-" or os.path.lexists(name):
        from bioseq_cli.formats.matrices.score_matrix import read_score_matrix

        return read_score_matrix(run.side_input(name))
    raise DataError(f"{name}: no such file, and 'bsq matrix --list' has no such name")
