"""Substitution matrices: the built-in ones, and files in the layout of NCBI and EMBOSS."""

import re

import numpy as np
from scoring_matrices.lib import ScoringMatrix

from bioseq_cli.core.align.scoring import ScoreMatrix
from bioseq_cli.core.runtime.errors import DataError, UsageError, counted, shown
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.formats.io import sheets
from bioseq_cli.formats.io.source import Source, as_text

BUILT_IN = [
    *(f"BLOSUM{level}" for level in sorted([*range(30, 91, 5), 62, 100])),
    *(f"PAM{distance}" for distance in range(10, 501, 10)),
    "EDNAFULL",
]


def built_in_name(name: str) -> str | None:
    """Our spelling of a name, which may be in lower case, or that of EMBOSS or NCBI."""
    wanted = {"NUC.4.4": "EDNAFULL", "DNAFULL": "EDNAFULL"}.get(name.upper(), name.upper())
    return next((known for known in BUILT_IN if wanted in (known, f"E{known}")), None)


def built_in_matrix(name: str) -> ScoreMatrix:
    matrix = ScoringMatrix.from_name(name)
    return ScoreMatrix(name, matrix.alphabet, np.array([matrix[x] for x in matrix.alphabet], float))


def matrix_for(alphabet: Alphabet, name: str | None = None) -> ScoreMatrix:
    """The built-in matrix of this name, or the default for the alphabet."""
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


def read_score_matrix(source: Source) -> ScoreMatrix:
    """A row of letters, and then a row of scores for each, which may start with its letter."""
    letters, separator = "", " "
    rows: dict[str, list[float]] = {}
    for number, raw in source.lines():
        line = as_text(raw)
        if sheets.is_blank(line) or sheets.is_comment(line):
            continue
        if not letters:  # Anything above the letters is a title.
            if found := sheets.find_header(line, _is_header):
                separator, letters = found[0], "".join(cell for cell in found[1] if len(cell) == 1)
            if len(set(letters)) < len(letters):
                raise source.error("a letter heads two columns", number)
            continue
        cells = sheets.split(line, separator) or [""]
        bare = len(cells) == len(letters) and sheets.number(cells[0]) is not None
        letter, *cells = [letters[len(rows) : len(rows) + 1], *cells] if bare else cells
        if letter not in letters and letter.swapcase() in letters:
            letter = letter.swapcase()
        if len(letter) != 1 or letter not in letters or letter in rows:
            raise source.error(f"{shown(letter)} is not a letter that still needs a row", number)
        scores = [score for cell in cells if (score := sheets.number(cell)) is not None]
        if not len(scores) == len(cells) == len(letters):
            raise source.error(f"row {letter} needs {counted(len(letters), 'number')}", number)
        rows[letter] = scores
    if not letters:
        raise source.error("a substitution matrix starts with a row of its letters")
    if missing := [letter for letter in letters if letter not in rows]:
        raise source.error(f"it has no row for {missing[0]}")
    return ScoreMatrix(source.name, letters, np.array([rows[letter] for letter in letters]))


def _is_header(cells: list[str]) -> bool:
    """All but a corner cell are single characters."""
    return len(cells) > 1 and all(re.fullmatch("[!-~]", cell) for cell in cells[1:])


def matrix_text(matrix: ScoreMatrix) -> bytes:
    cells = [[f"{score + 0.0:.10g}" for score in row] for row in matrix.scores.tolist()]
    width = 1 + max(2, *(len(cell) for row in cells for cell in row))
    rows = zip(f" {matrix.letters}", [list(matrix.letters), *cells], strict=True)
    return "".join(f"{head}{''.join(c.rjust(width) for c in row)}\n" for head, row in rows).encode()
