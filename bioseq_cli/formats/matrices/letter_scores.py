"""Reads a score for each letter: a row for each, or a row of letters above a row of scores."""

from bioseq_cli.core.annotation.letter_scores import LARGEST
from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.formats.io import sheets
from bioseq_cli.formats.io.source import Source, as_text


def _is_letter(cell: str) -> bool:
    return len(cell) == 1 and "!" <= cell <= "~"


def _cells(line: str) -> list[str]:
    return next(
        (cells for mark in sheets.SEPARATORS if len(cells := sheets.split(line, mark)) > 1),
        [line.strip()],
    )


def read_letter_scores(source: Source) -> dict[str, float]:
    """Return the score of each letter that the file lists, in the case that it has there."""
    texts = ((number, as_text(line)) for number, line in source.lines())
    rows = [(n, _cells(x)) for n, x in texts if not sheets.is_blank(x) and not sheets.is_comment(x)]
    while rows and not _is_letter(rows[0][1][0]):  # a title, or a header
        number, cells = rows.pop(0)
        if {"letter", "score"} <= set(names := [cell.lower() for cell in cells]):
            columns = names.index("letter"), names.index("score")
            rows = [(n, [row[at] for at in columns if at < len(row)] or [""]) for n, row in rows]
            break
        if len(cells) > 1 and sheets.number(cells[1]) is not None:
            raise source.error(f"{shown(cells[0])} is not one letter", number)
    if len(rows) == 2 and len(rows[0][1]) == len(rows[1][1]) and all(map(str.isalpha, rows[0][1])):
        rows = [(rows[1][0], list(pair)) for pair in zip(rows[0][1], rows[1][1], strict=True)]
    scores: dict[str, float] = {}
    for number, cells in rows:
        score = sheets.number(cells[1]) if len(cells) == 2 else None
        if score is None or not _is_letter(cells[0]):
            raise source.error("expected a letter and its score", number)
        if cells[0] in scores:
            raise source.error(f"the letter {cells[0]} has a score already", number)
        if abs(score) > LARGEST:
            raise source.error(f"a score may be up to {LARGEST:,} in size; scale them all", number)
        scores[cells[0]] = score
    if len(scores) < 2:
        raise source.error("expected a row for each letter, with the letter and its score")
    return scores
