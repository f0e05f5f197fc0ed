"""Substitution matrices, in the layout of NCBI and EMBOSS."""

import os

import numpy as np

from bioseq_cli.core.align.scoring import ScoreMatrix
from bioseq_cli.core.alphabet import Alphabet
from bioseq_cli.core.errors import DataError, UsageError, shown

# Our name for each, and its file in Biopython.
BUILT_IN = {
    **{f"BLOSUM{level}": f"BLOSUM{level}" for level in (45, 50, 62, 80, 90)},
    **{f"PAM{distance}": f"PAM{distance}" for distance in (30, 70, 250)},
    "EDNAFULL": "NUC.4.4",
}


def _load(name: str) -> ScoreMatrix:
    # Importing Bio.Align to load this would take longer than most alignments do.
    import Bio

    path = os.path.join(Bio.__path__[0], "Align", "substitution_matrices", "data", BUILT_IN[name])
    with open(path, encoding="utf-8") as file:
        letters, *rows = (line.split() for line in file if line.strip() and line[0] != "#")
    return ScoreMatrix(name, "".join(letters), np.array([row[1:] for row in rows], float))


def built_in_matrix(name: str | None, alphabet: Alphabet) -> ScoreMatrix:
    """The named matrix, or the default for the alphabet."""
    if name is None and alphabet.kind == "custom":
        raise UsageError(f"{alphabet} has no default scores; give --match and --mismatch")
    wanted = (name or ("EDNAFULL" if alphabet.kind == "DNA" else "BLOSUM62")).upper()
    for known, file in BUILT_IN.items():
        if wanted in (known, f"E{known}", file):
            kind = "DNA" if known == "EDNAFULL" else "protein"
            if alphabet.kind not in (kind, "custom"):
                raise DataError(
                    f"{known} is for {kind}, but the input is read as {alphabet}; "
                    f"if that is wrong, say --alphabet {kind.lower()}"
                )
            return _load(known)
    raise UsageError(f"no matrix is called {shown(wanted)}; choose from {', '.join(BUILT_IN)}")
