"""The scoring flags of the commands that align."""

from typing import NamedTuple

import click

from bioseq_cli.cli import options
from bioseq_cli.core.align.scoring import (
    GAP_EXTEND,
    GAP_OPEN,
    Scoring,
    identity_matrix,
    make_scoring,
)
from bioseq_cli.core.alphabet import Alphabet
from bioseq_cli.core.errors import UsageError
from bioseq_cli.formats.score_matrix import BUILT_IN, built_in_matrix

_PENALTY = options.real(0, advice=": a gap cost is a penalty, written without a minus sign")
_OPTIONS = [
    click.option(
        "--matrix",
        metavar="NAME",
        help=f"{', '.join(BUILT_IN)}. The default is BLOSUM62 or EDNAFULL.",
    ),
    click.option(
        "--match", type=options.real(), help="Instead of a matrix: score of equal letters."
    ),
    click.option("--mismatch", type=options.real(), help="Score of unequal letters, such as -4."),
    click.option(
        "--gap-open",
        type=_PENALTY,
        default=GAP_OPEN,
        show_default=True,
        help="Penalty for the first letter of a gap.",
    ),
    click.option(
        "--gap-extend",
        type=_PENALTY,
        default=GAP_EXTEND,
        show_default=True,
        help="Penalty for each further letter.",
    ),
]


def scoring_options(function: options.Function) -> options.Function:
    for option in reversed(_OPTIONS):
        function = option(function)
    return function


class ScoringFlags(NamedTuple):
    matrix: str | None
    match: float | None
    mismatch: float | None
    gap_open: float
    gap_extend: float

    def check(self) -> None:
        if (self.match is None) != (self.mismatch is None):
            raise UsageError("--match and --mismatch go together")
        if self.match is not None and self.mismatch is not None:
            options.refuse_with("with --match and --mismatch", "matrix")
            if self.mismatch >= self.match:
                raise UsageError("--mismatch must be below --match: both are signed scores")

    def scoring(self, alphabet: Alphabet) -> Scoring:
        if self.match is not None and self.mismatch is not None:
            matrix = identity_matrix(alphabet, self.match, self.mismatch)
        else:
            matrix = built_in_matrix(self.matrix, alphabet)
        return make_scoring(matrix, alphabet, self.gap_open, self.gap_extend)
