"""The scoring flags of the commands that align."""

import os
from collections.abc import Callable
from typing import Any, NamedTuple

import click

from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.options import values as options
from bioseq_cli.core.align.scoring import (
    GAP_EXTEND,
    GAP_OPEN,
    Scoring,
    identity_matrix,
    make_scoring,
)
from bioseq_cli.core.runtime.errors import DataError, UsageError
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.formats.matrices.score_matrix import built_in_name, matrix_for, read_score_matrix
from bioseq_cli.formats.sequences.reader import SequenceReader

_PENALTY = options.real(0, advice=": a gap cost is a penalty, written without a minus sign")
one_or_two_files = click.argument("files", nargs=-1, type=options.INPUT, metavar="[A [B]]")


def open_sides(run: Run, files: list[str]) -> SequenceReader:
    if len(files) > 2:
        raise UsageError(f"give one file or two, not {len(files)}; join them with cat")
    return SequenceReader(*(run.inputs([path]) for path in files or ["-"]))


def scoring_options(
    gaps: bool, defaults: tuple[str, str] | None = None, dna: str = "EDNAFULL"
) -> Callable[[options.Function], options.Function]:
    """`defaults` describe gap costs that the command fills in itself, and `dna` its DNA scores."""
    made = [
        click.option(
            "--matrix",
            type=options.INPUT,
            metavar="NAME|FILE",
            help="A matrix that 'bsq matrix --list' names, or a file. "
            f"By default BLOSUM62 or {dna}.",
        ),
        click.option(
            "--match", type=options.real(), help="Instead of a matrix: score of equal letters."
        ),
        click.option(
            "--mismatch", type=options.real(), help="Score of unequal letters, such as -4."
        ),
    ]
    costs = [
        ("--gap-open", GAP_OPEN, "Penalty for the first letter of a gap"),
        ("--gap-extend", GAP_EXTEND, "Penalty for each further letter"),
    ]
    for at, (flag, default, text) in enumerate(costs if gaps else []):
        text += f"; by default {defaults[at]}." if defaults else "."
        settings: dict[str, Any] = {} if defaults else {"default": default, "show_default": True}
        made.append(click.option(flag, type=_PENALTY, help=text, **settings))

    def add(function: options.Function) -> options.Function:
        for option in reversed(made):
            function = option(function)
        return function

    return add


class ScoringFlags(NamedTuple):
    matrix: str | None
    match: float | None
    mismatch: float | None
    gap_open: float = GAP_OPEN
    gap_extend: float = GAP_EXTEND

    def check(self) -> None:
        if (self.match is None) != (self.mismatch is None):
            raise UsageError("--match and --mismatch go together")
        if self.match is not None and self.mismatch is not None:
            options.refuse_with("with --match and --mismatch", "matrix")
            if self.mismatch >= self.match:
                raise UsageError("--mismatch must be below --match: both are signed scores")

    def scoring(self, run: Run, alphabet: Alphabet) -> Scoring:
        if self.match is not None and self.mismatch is not None:
            matrix = identity_matrix(alphabet, self.match, self.mismatch)
        elif not self.matrix or built_in_name(self.matrix):
            matrix = matrix_for(alphabet, self.matrix and built_in_name(self.matrix))
        elif self.matrix == "-" or os.path.lexists(self.matrix):
            matrix = read_score_matrix(run.side_input(self.matrix))
        else:
            raise DataError(
                f"{self.matrix}: no such file, and 'bsq matrix --list' has no such name"
            )
        return make_scoring(matrix, alphabet, self.gap_open, self.gap_extend)
