"""The HMM file."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.alphabet import UNKNOWN, Alphabet
from bioseq_cli.core.arrays import Floats
from bioseq_cli.core.errors import UsageError, shown
from bioseq_cli.core.hmm.model import HMM, MAX_STATES, require_feasible
from bioseq_cli.formats.markov_file import alphabet_in, context_in, exact
from bioseq_cli.formats.names import Content
from bioseq_cli.formats.report import Entry
from bioseq_cli.formats.sheets import ModelSheet
from bioseq_cli.formats.source import Source, as_bytes
from bioseq_cli.formats.table import quoted

VERSION = 1
_COLUMNS = ("kind", "state", "context", "to", "probability")
_KINDS = ("start", "transition", "emission")


class _Row(NamedTuple):
    kind: str
    state: str
    context: str
    to: str
    probability: float
    line: int = 0


def _rows_of(model: HMM) -> Iterator[_Row]:
    for state, probability in zip(model.states, model.start.tolist(), strict=True):
        yield _Row("start", state, "-", "-", probability)
    for state, row in zip(model.states, model.transitions.tolist(), strict=True):
        for to, probability in zip(model.states, row, strict=True):
            if probability:
                yield _Row("transition", state, "-", to, probability)
    for state, emissions in zip(model.states, model.emissions, strict=True):
        for number, row in enumerate(emissions.tolist()):
            context = model.alphabet.word(number, model.order) or "-"
            for letter, probability in zip(model.alphabet.letters, row, strict=True):
                yield _Row("emission", state, context, letter, probability)


def hmm_text(model: HMM) -> Iterator[bytes]:
    yield f"#bsq hmm {VERSION}\n#alphabet {model.alphabet.letters}\n".encode()
    yield ("\t".join(_COLUMNS) + "\n").encode()
    for row in _rows_of(model):
        yield as_bytes("\t".join([*map(quoted, row[:4]), exact(row.probability)]) + "\n")


def hmm_entries(model: HMM) -> Iterator[Entry]:
    """The fitted values, for a report."""
    for row in _rows_of(model):
        parts = [row.kind, row.state, *(part for part in (row.context, row.to) if part != "-")]
        yield ".".join(parts), row.probability


def _read_rows(sheet: ModelSheet) -> Iterator[_Row]:
    header = [cell.lower() for cell in sheet.header.cells]
    seen = set()
    for row in sheet.rows():
        kind, state, context, to = (row.cells[header.index(name)] or "-" for name in _COLUMNS[:4])
        kind = kind.lower()
        if kind not in _KINDS:
            cause = f"{shown(kind)} is not a kind of row; use {', '.join(_KINDS)}"
            raise sheet.source.error(cause, row.line)
        if (context != "-" and kind != "emission") or (to == "-") != (kind == "start"):
            cause = "only an emission has a context, and all but a start have a 'to'"
            raise sheet.source.error(cause, row.line)
        if (kind, state, context, to) in seen:
            raise sheet.source.error(f"this {kind} of {shown(state)} has a row already", row.line)
        seen.add((kind, state, context, to))
        probability = sheet.weight(row, header.index("probability"))
        yield _Row(kind, state, context, to, probability, row.line)


def _emissions(
    sheet: ModelSheet, alphabet: Alphabet, states: dict[str, int], rows: list[_Row]
) -> tuple[int, Floats]:
    """The order and the full tables, in which each context takes the longest one that matches."""
    source, base = sheet.source, len(alphabet)
    tables: dict[tuple[int, int, str], tuple[int, Floats]] = {}
    for row in rows:
        code = alphabet.encode(row.to).tolist()
        if len(code) != 1 or code[0] == UNKNOWN:
            raise source.error(f"{shown(row.to)} is not a letter of {alphabet.letters}", row.line)
        key = (*context_in(sheet, alphabet, row.context, row.line), row.state)
        tables.setdefault(key, (row.line, np.zeros(base)))[1][code[0]] += row.probability
    order = max(tables, default=(0,))[0]
    try:
        require_feasible(alphabet, len(states), order)
    except UsageError as error:
        raise source.error(str(error)) from None
    emissions = np.zeros((len(states), base**order, base))
    for (length, context, state), (line, table) in sorted(tables.items()):
        after = f" after {alphabet.word(context, length)}" if length else ""
        divisor = sheet.divisor(table.sum(), f"the emissions of {shown(state)}{after}", line)
        emissions[states[state], context :: base**length] = table / divisor
    for state, table in zip(states, emissions, strict=True):
        if not table.any():
            raise source.error(f"the state {shown(state)} has no emissions")
    return order, emissions


def read_hmm(source: Source) -> HMM:
    source.require(Content.HMM)
    sheet = ModelSheet(source, "hmm", VERSION, lambda cells: set(_COLUMNS) <= set(cells))
    rows = list(_read_rows(sheet))
    by_kind = {kind: [row for row in rows if row.kind == kind] for kind in _KINDS}
    states = {name: at for at, name in enumerate(dict.fromkeys(row.state for row in rows))}
    if not 1 <= len(states) <= MAX_STATES:
        raise source.error(f"an HMM has 1 to {MAX_STATES} states, not {len(states)}")
    alphabet = alphabet_in(sheet, "".join({row.to[0] for row in by_kind["emission"]}))
    order, emissions = _emissions(sheet, alphabet, states, by_kind["emission"])

    start, transitions = np.zeros(len(states)), np.zeros((len(states), len(states)))
    lines: dict[str | None, int] = {}
    for row in by_kind["start"]:
        start[states[row.state]] = row.probability
        lines.setdefault(None, row.line)
    for row in by_kind["transition"]:
        if row.to not in states:
            raise source.error(f"the state {shown(row.to)} has no rows of its own", row.line)
        transitions[states[row.state], states[row.to]] = row.probability
        lines.setdefault(row.state, row.line)
    start /= sheet.divisor(start.sum(), "the start probabilities", lines.get(None, 0))
    for state, leaving in zip(states, transitions, strict=True):
        what = f"the transitions from {shown(state)}"
        leaving /= sheet.divisor(leaving.sum(), what, lines.get(state, 0))
    return HMM(alphabet, list(states), order, start, transitions, emissions)
