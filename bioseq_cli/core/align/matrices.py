"""The built-in substitution matrices: the BLOSUM and PAM series, and EDNAFULL (NUC.4.4)."""

from bioseq_cli.core.align.default_matrices import DEFAULT_MATRICES
from bioseq_cli.core.align.scoring import ScoreMatrix
from bioseq_cli.core.runtime.errors import DataError, UsageError
from bioseq_cli.core.sequences.alphabet import Alphabet

BUILT_IN = [
    *(f"BLOSUM{level}" for level in sorted([*range(30, 91, 5), 62, 100])),
    *(f"PAM{distance}" for distance in range(10, 501, 10)),
    "EDNAFULL",
]


def built_in_name(name: str) -> str | None:
    """Return the entry of `BUILT_IN` for a name in either case, or EMBOSS's or NCBI's; or None."""
    wanted = {"NUC.4.4": "EDNAFULL", "DNAFULL": "EDNAFULL"}.get(name.upper(), name.upper())
    return next((known for known in BUILT_IN if wanted in (known, f"E{known}")), None)


def built_in_matrix(name: str) -> ScoreMatrix:
    """Return the matrix for an entry of `BUILT_IN`."""
    if name in DEFAULT_MATRICES:
        letters, *rows = map(str.split, DEFAULT_MATRICES[name].strip().split("\n"))
        return ScoreMatrix(name, "".join(letters), [list(map(float, row)) for row in rows])
    from scoring_matrices.lib import ScoringMatrix

    matrix = ScoringMatrix.from_name(name)
    return ScoreMatrix(name, matrix.alphabet, [list(matrix[x]) for x in matrix.alphabet])


def matrix_for(alphabet: Alphabet, name: str | None = None) -> ScoreMatrix:
    """Return the built-in matrix of this name, which must suit the alphabet, or its default."""
    if name is None and alphabet.kind == "custom":
        raise UsageError(f"{alphabet} has no default scores; give --match and --mismatch")
    name = name or ("EDNAFULL" if alphabet.kind == "DNA" else "BLOSUM62")
    kind = "DNA" if name == "EDNAFULL" else "protein"
    if alphabet.kind not in (kind, "custom"):
        raise DataError(
            f"{name} is for {kind}, but the input is read as {alphabet}; "
            f"if that is wrong, say --alphabet {kind.lower()}"
        )
    return built_in_matrix(name)
