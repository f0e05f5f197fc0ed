"""Reads and writes the HMM file, a table with a row for each probability. See docs/hmm.md."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.hmm.contexts import context_count, context_text
from bioseq_cli.core.hmm.defaults import MAX_STATES
from bioseq_cli.core.hmm.model import HMM, SILENT, EmissionTable, require_feasible
from bioseq_cli.core.hmm.silent import SilentCycle, silent_order
from bioseq_cli.core.runtime.arrays import Floats, Integers
from bioseq_cli.core.runtime.errors import UsageError, shown
from bioseq_cli.core.sequences.alphabet import UNKNOWN, Alphabet
from bioseq_cli.formats.io.registry import Content
from bioseq_cli.formats.io.report import Entry
from bioseq_cli.formats.io.sheets import ModelSheet
from bioseq_cli.formats.io.source import Source, as_bytes
from bioseq_cli.formats.io.table import quoted
from bioseq_cli.formats.models.markov_file import alphabet_in, context_in, exact

VERSION = 1
_COLUMNS = ("kind", "state", "context", "to", "probability")
_KINDS = ("start", "transition", "end", "emission", "tie", "label")
# These rows name something, and have no probability.
_NAMING = ("tie", "label")


class _Row(NamedTuple):
    kind: str
    state: str
    context: str
    to: str
    probability: float
    line: int = 0


def _rows_of(model: HMM, values: HMM) -> Iterator[_Row]:
    """Yield the rows that `model` has, with the numbers of `values`."""
    states, transitions = model.states, values.transitions.tolist()
    for at, state in enumerate(states):
        yield _Row("start", state, "-", "-", transitions[-1][at])
    for at, to in np.argwhere(model.transitions[:-1]).tolist():
        kind, name = ("transition", states[to]) if to < len(states) else ("end", "-")
        yield _Row(kind, states[at], "-", name, transitions[at][to])
    owners: dict[int, str] = {}
    for state, number in zip(states, model.table_of.tolist(), strict=True):
        if number == SILENT:
            continue
        if owners.setdefault(number, state) != state:
            yield _Row("tie", state, "-", owners[number], 0)
            continue
        contexts, probabilities = values.tables[number]
        for context, row in zip(contexts.tolist(), probabilities.tolist(), strict=True):
            text = context_text(model.alphabet, context) or "-"
            for letter, probability in zip(model.alphabet.letters, row, strict=True):
                yield _Row("emission", state, text, letter, probability)
    for state, label in zip(states, model.labels, strict=True):
        if label != state:
            yield _Row("label", state, "-", label, 0)


def hmm_text(model: HMM) -> Iterator[bytes]:
    """Yield the model's file, with digits enough to read the same model back."""
    yield f"#bsq hmm {VERSION}\n#alphabet {model.alphabet.letters}\n".encode()
    yield ("\t".join(_COLUMNS) + "\n").encode()
    for row in _rows_of(model, model):
        number = "-" if row.kind in _NAMING else exact(row.probability)
        yield as_bytes("\t".join([*map(quoted, row[:4]), number]) + "\n")


def hmm_entries(model: HMM, errors: HMM | None = None) -> Iterator[Entry]:
    """Yield a report's entry for each probability, or for its standard error if those are given."""
    for row in _rows_of(model, errors or model):
        if row.kind not in _NAMING:
            parts = [row.kind, row.state, *(x for x in (row.context, row.to) if x != "-")]
            yield ".".join(["se", *parts] if errors else parts), row.probability


def _read_rows(sheet: ModelSheet) -> Iterator[_Row]:
    header = [cell.lower() for cell in sheet.header.cells]
    column, seen = header.index("probability"), set()
    for row in sheet.rows():
        kind, state, context, to = (row.cells[header.index(name)] or "-" for name in _COLUMNS[:4])
        kind = kind.lower()
        if kind not in _KINDS:
            cause = f"{shown(kind)} is not a kind of row; use {', '.join(_KINDS)}"
            raise sheet.source.error(cause, row.line)
        if (context != "-" and kind != "emission") or (to == "-") != (kind in ("start", "end")):
            cause = "only an emission has a context, and all but a start and an end have a 'to'"
            raise sheet.source.error(cause, row.line)
        if (key := (kind, state) if kind in _NAMING else (kind, state, context, to)) in seen:
            raise sheet.source.error(f"this {kind} of {shown(state)} has a row already", row.line)
        seen.add(key)
        if (
            kind in _NAMING
            and row.cells[column] not in ("", "-", "NA")
            and sheet.weight(row, column) != 1
        ):
            raise sheet.source.error(f"a {kind} has no probability; write - there", row.line)
        probability = 1 if kind in _NAMING else sheet.weight(row, column)
        yield _Row(kind, state, context, to, probability, row.line)


def _tables(
    sheet: ModelSheet, alphabet: Alphabet, rows: list[_Row]
) -> tuple[int, dict[str, EmissionTable]]:
    """Return the model's order, and the emission table of each name that has emission rows."""
    source, base, order = sheet.source, len(alphabet), 0
    found: dict[str, dict[int, tuple[_Row, Floats]]] = {}
    for row in rows:
        code = alphabet.encode(row.to).tolist()
        if len(code) != 1 or code[0] == UNKNOWN:
            raise source.error(f"{shown(row.to)} is not a letter of {alphabet.letters}", row.line)
        length, word = context_in(sheet, alphabet, row.context, row.line)
        order, context = max(order, length), context_count(base, length - 1) + word
        _, weights = found.setdefault(row.state, {}).setdefault(context, (row, np.zeros(base)))
        weights[code[0]] += row.probability
    try:
        require_feasible(alphabet, len(found), order)
    except UsageError as error:
        raise source.error(str(error)) from None
    tables = {}
    for name, contexts in found.items():
        for row, probabilities in contexts.values():
            after = "" if row.context == "-" else f" after {row.context}"
            what = f"the emissions of {shown(name)}{after}"
            probabilities /= sheet.divisor(probabilities.sum(), what, row.line)
        listed = sorted(contexts)
        table = np.array([contexts[each][1] for each in listed])
        tables[name] = EmissionTable(np.array(listed), table)
    return order, tables


def _tied(
    source: Source, states: list[str], tables: dict[str, EmissionTable], ties: list[_Row]
) -> tuple[list[EmissionTable], Integers]:
    """Return the distinct tables, and each state's index in them or SILENT.

    Names that ties join have one table. Any of them may have its rows, or several the same rows.
    """
    groups: dict[str, list[str]] = {}
    for row in ties:
        own, other = (groups.setdefault(name, [name]) for name in (row.state, row.to))
        if own is not other:
            own += other
            groups.update(dict.fromkeys(other, own))
    for row in ties:
        owners = [name for name in groups[row.state] if name in tables]
        if not owners:
            raise source.error(f"{shown(row.to)} has no emissions to be tied to", row.line)
        for name in owners[1:]:
            if not all(map(np.array_equal, tables[owners[0]], tables[name])):
                cause = f"{shown(owners[0])} and {shown(name)} are tied, but their emissions differ"
                raise source.error(cause, row.line)
    numbers: dict[str, int] = {}
    table_of = []
    for state in states:
        owner = next((name for name in groups.get(state, [state]) if name in tables), None)
        table_of.append(SILENT if owner is None else numbers.setdefault(owner, len(numbers)))
    return [tables[owner] for owner in numbers], np.array(table_of)


def _transitions(sheet: ModelSheet, states: list[str], rows: list[_Row]) -> Floats:
    """Return the matrix that the start, transition and end rows give, with each row normalised."""
    numbers = {state: number for number, state in enumerate(states)}
    transitions, lines = np.zeros((len(states) + 1, len(states) + 1)), dict[int, int]()
    for kind, state, _, to, probability, line in rows:
        if kind == "transition" and to not in numbers:
            means_end = to.lower() in ("e", "end")
            advice = "; for the end of a record, use a row of the kind end" if means_end else ""
            raise sheet.source.error(f"the state {shown(to)} has no rows of its own{advice}", line)
        at, target = (
            (-1, numbers[state]) if kind == "start" else (numbers[state], numbers.get(to, -1))
        )
        transitions[at, target] = probability
        lines[at] = min(line, lines.get(at, line))
    start = transitions[-1]
    start /= sheet.divisor(start.sum(), "the start probabilities", lines.get(-1, 0))
    for at, state in enumerate(states):
        with_end = ", with its end," if transitions[at, -1] else ""
        what = f"the transitions from {shown(state)}{with_end}"
        transitions[at] /= sheet.divisor(transitions[at].sum(), what, lines.get(at, 0))
    return transitions


def seems_to_be_hmm(source: Source) -> bool:
    """Tell whether this is an HMM file, even one that lacks its header and should be told so."""
    return source.holds(Content.HMM) or bool(re.search(rb"(?mi)^\W*emission\W", source.head))


def _tell_what_was_inferred(sheet: ModelSheet, model: HMM) -> None:
    """Note what the file left unsaid, since a forgotten or mistyped row would look the same."""
    name, note = sheet.source.name, sheet.source.job.note
    if "alphabet" not in sheet.settings and model.alphabet.kind == "custom":
        note(f"{name}: the model emits the letters {model.alphabet.letters}")
    if silent := [model.states[at] for at in np.flatnonzero(model.table_of == SILENT).tolist()]:
        note(f"{name}: with no emissions, these states are silent: {shown(', '.join(silent), 200)}")
    emitting = [(model.states[at], model.labels[at]) for at in model.emitting.tolist()]
    given = {label for state, label in emitting if label != state}
    if given and (bare := [state for state, label in emitting if label not in given]):
        note(f"{name}: with no label, these states keep their names: {shown(', '.join(bare), 200)}")


def read_hmm(source: Source) -> HMM:
    """Read and check an HMM file. The states are in the order of their first rows."""
    if not seems_to_be_hmm(source):
        source.require(Content.HMM)
    sheet = ModelSheet(source, "hmm", VERSION, lambda cells: set(_COLUMNS) <= set(cells))
    rows = list(_read_rows(sheet))
    by_kind = {kind: [row for row in rows if row.kind == kind] for kind in _KINDS}
    # A table that states are tied to may have a name that is no state's.
    shared = {row.to for row in by_kind["tie"]}
    states = list(
        dict.fromkeys(x.state for x in rows if x.kind != "emission" or x.state not in shared)
    )
    if not 1 <= len(states) <= MAX_STATES:
        raise source.error(f"an HMM has 1 to {MAX_STATES} states, not {len(states)}")
    if not by_kind["emission"]:
        raise source.error("no state has emissions")
    alphabet = alphabet_in(sheet, "".join({row.to[0] for row in by_kind["emission"]}))
    order, named = _tables(sheet, alphabet, by_kind["emission"])
    tables, table_of = _tied(source, states, named, by_kind["tie"])
    leaving = by_kind["transition"] + by_kind["end"]
    stuck = set(states) - {row.state for row in leaving}
    for row in rows:
        if row.state in stuck:
            raise source.error(
                f"the state {shown(row.state)} has no transitions; is its name mistyped?", row.line
            )
    transitions = _transitions(sheet, states, by_kind["start"] + leaving)
    try:
        silent_order(transitions, table_of)
    except SilentCycle as cycle:
        names = " -> ".join(shown(states[state]) for state in cycle.args[0])
        raise source.error(
            f"states with no emissions are silent, and these form a cycle: {names}"
        ) from None
    labels = {row.state: row.to for row in by_kind["label"]}
    model = HMM(
        alphabet, states, [labels.get(x, x) for x in states], order, transitions, tables, table_of
    )
    _tell_what_was_inferred(sheet, model)
    return model
