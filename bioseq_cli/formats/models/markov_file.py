"""Reads and writes the Markov model file: a row of transition probabilities for each context."""

from collections.abc import Iterator

import numpy as np

from bioseq_cli.core.markov.model import Level, MarkovModel
from bioseq_cli.core.runtime.arrays import slices
from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.core.sequences.alphabet import Alphabet, alphabet_of
from bioseq_cli.formats.io.registry import Content
from bioseq_cli.formats.io.report import Entry
from bioseq_cli.formats.io.sheets import ModelSheet, Row
from bioseq_cli.formats.io.source import Source

VERSION = 1


def exact(value: float) -> str:
    """Return the shortest text that reads back as this very number."""
    return repr(value).removesuffix(".0")


def markov_text(model: MarkovModel) -> Iterator[bytes]:
    """Yield the file in pieces, with rows by phase, then context length, then context."""
    alphabet, phased = model.alphabet, len(model.phases) > 1
    header = ["context", *alphabet.letters, *(["count"] if model.has_counts else [])]
    header += ["phase"] if phased else []
    yield f"#bsq markov {VERSION}\n#alphabet {alphabet.letters}\n".encode()
    yield ("\t".join(header) + "\n").encode()
    for phase, levels in enumerate(model.phases, 1):
        end = f"\t{phase}\n" if phased else "\n"
        for length, contexts, probabilities, counts in levels:
            for part in slices(len(contexts), 1 << 14):
                values = probabilities[part]
                if counts is not None:
                    values = np.column_stack([values, counts[part]])
                yield "".join(
                    "\t".join([alphabet.word(context, length) or "-", *map(exact, row)]) + end
                    for context, row in zip(contexts[part].tolist(), values.tolist(), strict=True)
                ).encode()


def markov_entries(model: MarkovModel) -> Iterator[Entry]:
    """Yield the name and value of each transition probability, for a report."""
    alphabet = model.alphabet
    for phase, levels in enumerate(model.phases, 1):
        suffix = f".phase{phase}" if len(model.phases) > 1 else ""
        for length, contexts, probabilities, _ in levels:
            for context, row in zip(contexts.tolist(), probabilities.tolist(), strict=True):
                word = alphabet.word(context, length) or "-"
                for letter, probability in zip(alphabet.letters, row, strict=True):
                    yield f"transition.{word}.{letter}{suffix}", probability


def alphabet_in(sheet: ModelSheet, letters: str) -> Alphabet:
    """Return the alphabet that the file declares, or else the one made of these letters."""
    line, declared = sheet.settings.get("alphabet", Row(sheet.header.line, [letters]))
    try:
        return alphabet_of("".join(declared))
    except ValueError as error:
        raise sheet.source.error(str(error), line) from None


def context_in(sheet: ModelSheet, alphabet: Alphabet, cell: str, line: int) -> tuple[int, int]:
    """Return the length and the k-mer number of the context in a cell, where '-' is empty."""
    word = "" if cell == "-" else cell
    try:
        number = alphabet.number(word)
    except ValueError as error:
        raise sheet.source.error(f"the context {error}", line) from None
    if len(word) >= alphabet.longest_word:
        cause = f"a context may have up to {alphabet.longest_word - 1} letters"
        raise sheet.source.error(cause, line)
    return len(word), number


def _is_header(cells: list[str]) -> bool:
    letters = sum(len(cell) == 1 for cell in cells)
    return letters > 1 and (
        "context" in cells or (len(cells[0]) != 1 and letters == len(cells) - 1)
    )


def _letter_columns(sheet: ModelSheet) -> tuple[Alphabet, list[int]]:
    """Return the alphabet, and the column of each of its letters in turn."""
    line, cells = sheet.header
    found = [at for at, cell in enumerate(cells) if len(cell) == 1]
    alphabet = alphabet_in(sheet, "".join(cells[at] for at in found))
    codes = [alphabet.encode(cells[at]).tolist() for at in found]
    if sorted(codes) != [[code] for code in range(len(alphabet))]:
        raise sheet.source.error(f"expected one column for each of {alphabet.letters}", line)
    return alphabet, [at for _, at in sorted(zip(codes, found, strict=True))]


def read_markov(source: Source) -> MarkovModel:
    """Read a model that markov-fit wrote or a user typed. Each row is scaled to sum to 1."""
    if not source.holds(Content.DISTANCES):  # as a table with another corner cell seems to be
        source.require(Content.MARKOV)
    sheet = ModelSheet(source, "markov", VERSION, _is_header)
    alphabet, letter_columns = _letter_columns(sheet)
    named = {cell.lower(): at for at, cell in enumerate(sheet.header.cells)}
    rows: dict[tuple[int, int], dict[int, list[float]]] = {}
    for row in sheet.rows():
        word = row.cells[named.get("context", 0)]
        length, context = context_in(sheet, alphabet, word, row.line)
        values = [sheet.weight(row, column) for column in letter_columns]
        what = f"the probabilities after {shown(word)}"
        divisor = sheet.divisor(sum(values), what, row.line)
        phase = sheet.weight(row, named["phase"]) if "phase" in named else 1
        if phase not in range(1, 1001):
            raise source.error("a phase is a whole number from 1 up", row.line)
        level = rows.setdefault((int(phase), length), {})
        if context in level:
            raise source.error(f"the context {shown(word)} has a row already", row.line)
        count = sheet.weight(row, named["count"]) if "count" in named else 0
        level[context] = [*(value / divisor for value in values), count]
    phases: list[list[Level]] = [[] for _ in range(max(rows, default=(1, 0))[0])]
    for (number, length), level in sorted(rows.items()):
        contexts = sorted(level)
        table = np.array([level[context] for context in contexts])
        counts = table[:, -1].copy() if "count" in named else None
        probabilities = table[:, :-1].copy()
        phases[number - 1].append(
            Level(length, np.array(contexts, np.uint64), probabilities, counts)
        )
    if [] in phases:
        raise source.error(
            f"phase {phases.index([]) + 1} has no rows" if rows else "it has no rows"
        )
    return MarkovModel(alphabet, phases)
