"""The settings of a search, and its default scores, which are those of blastp and blastn."""

from typing import NamedTuple

from bioseq_cli.core.align.matrices import matrix_for
from bioseq_cli.core.align.scoring import ScoreMatrix, Scoring, identity_matrix, make_scoring
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.core.sequences.alphabet import Alphabet

DEFAULT_EVALUE = 10
_DNA_MATCH, _DNA_MISMATCH = 2, -3
# The costs of a gap's first letter and of each further one. BLAST calls these 11/1 and 5/2.
_GAP_COSTS = {"protein": (12, 1), "DNA": (7, 2)}
# As in blastp, and for EDNAFULL as in fasta36.
_GAP_COSTS_BY_MATRIX: dict[str, tuple[float, float]] = {
    "BLOSUM45": (16, 2),
    "BLOSUM50": (15, 2),
    "BLOSUM80": (16.5, 1.5),  # Ours is in third-bits, and blastp's 11 and 1 are in half-bits.
    "BLOSUM90": (11, 1),
    "EDNAFULL": (16, 4),
    "PAM30": (10, 1),
    "PAM70": (11, 1),
    "PAM250": (16, 2),
}


class SearchSettings(NamedTuple):
    """What a search reports, and which of its heuristics it uses.

    Each query keeps its `top` best hits of those with at most this `evalue`. `exact` turns off
    seeds and filters. `masked` turns on the masking of low complexity and all the corrections to
    scores. `keep_rows` keeps the two aligned rows of each hit.
    """

    evalue: float = DEFAULT_EVALUE
    top: int | None = None
    exact: bool = False
    masked: bool = True
    keep_rows: bool = False


def require_statistics(alphabet: Alphabet) -> None:
    """Refuse an alphabet that has no background frequencies, and so no E-values."""
    if alphabet.kind == "custom":
        raise UsageError(f"search has statistics for DNA and protein, not for {alphabet}")


def search_scoring(
    alphabet: Alphabet,
    matrix: ScoreMatrix | None,
    from_match: bool,
    gap_open: float | None,
    gap_extend: float | None,
) -> Scoring:
    """Return the scores for a search of DNA or protein, with BLAST's default for each None.

    `from_match` says that the matrix was made from a match score and a mismatch score.
    """
    from bioseq_cli.core.search.ambiguity import with_ambiguity_scores

    if matrix is None and alphabet.kind == "DNA":
        matrix, from_match = identity_matrix(alphabet, _DNA_MATCH, _DNA_MISMATCH), True
    matrix = matrix or matrix_for(alphabet)
    opening, extension = _GAP_COSTS_BY_MATRIX.get(matrix.name, _GAP_COSTS[alphabet.kind])
    opening = opening if gap_open is None else gap_open
    extension = extension if gap_extend is None else gap_extend
    return with_ambiguity_scores(make_scoring(matrix, alphabet, opening, extension), from_match)
