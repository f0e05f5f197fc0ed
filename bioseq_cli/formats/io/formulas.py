"""Guards against names that a spreadsheet would run as formulas (CSV injection), such as =1+1.

The rule is the same for every table of a run, on every thread, so it is set once by `guarding` and
applied by `table.py`, through which every name passes on its way into TSV.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock

from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.core.runtime.job import Job

# Some spreadsheets also take the full-width forms of the four signs, and some trim a cell first.
_SIGN = r"[-+=@\uff0d\uff0b\uff1d\uff20]"
_NUMBER = r"[-+](?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|inf)"
_FORMULA = rf"(?s)(?!{_NUMBER}\Z)\s*{_SIGN}."


class _Guard:
    """Whether this run escapes formulas, and one that it has written bare, for the warning."""

    escaping: bool = False
    # The least of the formulas written, which does not depend on the order of the threads.
    example: str | None = None
    lock = Lock()


_guard = _Guard()


def is_formula(cell: str) -> bool:
    """Tell whether a spreadsheet would evaluate the cell. It leaves a number or a lone sign be."""
    return re.match(_FORMULA, cell) is not None


def may_hold_formulas(lines: str) -> bool:
    """Screen many cells at once, given as one text with a line break before each."""
    return re.search(rf"\n\s*{_SIGN}", lines) is not None


def escaped(cell: str) -> str:
    """Put an apostrophe before a formula, if the run asked for that."""
    return f"'{cell}" if _guard.escaping and is_formula(cell) else cell


def record(formula: str) -> None:
    """Remember that this formula is being written bare."""
    with _guard.lock:
        _guard.example = min(_guard.example or formula, formula)


@contextmanager
def guarding(job: Job, escape: bool) -> Iterator[None]:
    """Escape the formulas in the tables that are made inside, or else warn of them once."""
    _guard.escaping, _guard.example = escape, None
    try:
        yield
    finally:
        _guard.escaping = False
    if _guard.example is not None:
        job.warn(
            f"a spreadsheet would run a name such as {shown(_guard.example)} as a formula; "
            "to open the table in one, add --escape-formulas"
        )
