"""The options that give substitution scores and affine gap costs, for the commands that align."""

from typing import Any

from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs.matrices import named_matrix
from bioseq_cli.cli.options.groups import Options, option
from bioseq_cli.cli.options.rules import Without
from bioseq_cli.cli.options.values import INPUT, real
from bioseq_cli.core.align.matrices import matrix_for
from bioseq_cli.core.align.scoring import (
    GAP_EXTEND,
    GAP_OPEN,
    ScoreMatrix,
    Scoring,
    identity_matrix,
    make_scoring,
)
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.core.sequences.alphabet import Alphabet

_PENALTY = real(0, advice=": a gap cost is a penalty, written without a minus sign")


def matrix_option(dna_default: str = "EDNAFULL") -> Any:
    """Declare --matrix. The help names `dna_default` as the command's scores for DNA."""
    return option(
        "--matrix",
        type=INPUT,
        metavar="NAME|FILE",
        only=Without("--match", "--mismatch"),
        help="A substitution matrix that 'bsq matrix --list' names, or a file. "
        f"By default BLOSUM62 or {dna_default}.",
    )


def _penalty_option(flag: str, text: str, default: float | str) -> Any:
    if isinstance(default, str):
        return option(flag, type=_PENALTY, help=f"{text}; by default {default}.")
    return option(flag, type=_PENALTY, default=default, show_default=True, help=f"{text}.")


def gap_open_option(default: float | str) -> Any:
    """Declare --gap-open. A default in words is only for the help, and leaves the field None."""
    return _penalty_option("--gap-open", "Penalty for the first letter of a gap", default)


def gap_extend_option(default: float | str) -> Any:
    """Declare --gap-extend. A default in words is only for the help, and leaves the field None."""
    return _penalty_option("--gap-extend", "Penalty for each further letter", default)


class SubstitutionOptions(Options, title="Scoring"):
    """The scores of pairs of letters. A command that has gaps adds their costs in a subclass."""

    matrix: str | None = matrix_option()
    match: float | None = option(
        "--match", type=real(), help="Instead of a matrix: score of equal letters."
    )
    mismatch: float | None = option(
        "--mismatch", type=real(), help="Score of unequal letters, such as -4."
    )

    def __post_init__(self) -> None:
        if (self.match is None) != (self.mismatch is None):
            raise UsageError("--match and --mismatch go together")
        if self.match is not None and self.mismatch is not None and self.mismatch >= self.match:
            raise UsageError("--mismatch must be below --match: both are signed scores")

    def given_matrix(self, run: Run, alphabet: Alphabet) -> ScoreMatrix | None:
        """Return the matrix that the options name or describe, or None if they give none."""
        if self.match is not None and self.mismatch is not None:
            return identity_matrix(alphabet, self.match, self.mismatch)
        return named_matrix(run, self.matrix, alphabet) if self.matrix else None

    def score_matrix(self, run: Run, alphabet: Alphabet) -> ScoreMatrix:
        """Return the given matrix, or else the alphabet's default: BLOSUM62 or EDNAFULL."""
        return self.given_matrix(run, alphabet) or matrix_for(alphabet)


class ScoringOptions(SubstitutionOptions):
    """Substitution scores and affine gap costs, with the defaults of EMBOSS."""

    gap_open: float = gap_open_option(GAP_OPEN)
    gap_extend: float = gap_extend_option(GAP_EXTEND)

    def scoring(self, run: Run, alphabet: Alphabet) -> Scoring:
        matrix = self.score_matrix(run, alphabet)
        return make_scoring(matrix, alphabet, self.gap_open, self.gap_extend)
