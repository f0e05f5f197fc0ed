"""Read and write substitution matrices, in the layout of NCBI and EMBOSS."""

import re

from bioseq_cli.core.align.scoring import ScoreMatrix
from bioseq_cli.core.runtime.errors import counted, shown
from bioseq_cli.formats.io import sheets
from bioseq_cli.formats.io.source import Source, as_text


def read_score_matrix(source: Source) -> ScoreMatrix:
    """Read a row of letters, and then a row of scores for each, which may start with its letter."""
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
    return ScoreMatrix(source.name, letters, [rows[letter] for letter in letters])


def _is_header(cells: list[str]) -> bool:
    """Tell whether all but a corner cell are single characters."""
    return len(cells) > 1 and all(re.fullmatch("[!-~]", cell) for cell in cells[1:])


def matrix_text(matrix: ScoreMatrix) -> bytes:
    """Return the matrix in the layout that `read_score_matrix` reads."""
    cells = [[f"{score + 0.0:.10g}" for score in row] for row in matrix.scores]
    width = 1 + max(2, *(len(cell) for row in cells for cell in row))
    rows = zip(f" {matrix.letters}", [list(matrix.letters), *cells], strict=True)
    return "".join(f"{head}{''.join(c.rjust(width) for c in row)}\n" for head, row in rows).encode()
