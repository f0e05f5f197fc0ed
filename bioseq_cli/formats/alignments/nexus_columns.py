"""The NEXUS commands that leave columns or rows of a matrix out."""

import re
from collections.abc import Sequence

import numpy as np

from bioseq_cli.core.runtime.arrays import Flags
from bioseq_cli.core.runtime.errors import counted, shown
from bioseq_cli.formats.io.source import Source
from bioseq_cli.formats.trees.newick import QUOTED, unquoted
from bioseq_cli.formats.trees.nexus_commands import WORD, Command

_NUMBER = "[0-9]{1,12}"
_MEMBER = re.compile(
    rf"({_NUMBER}|\.)(?:\s*-\s*({_NUMBER}|\.))?(?:\s*\\\s*({_NUMBER}))?(?![^\s,])|{QUOTED}|[^\s,]+"
)
# A star marks the set that is in force. Then come its name, its qualifiers and its members.
_DEFINITION = re.compile(rf"\s*(\*?)\s*({QUOTED}|[^\s=(]*)([^=]*)=(.*)", re.DOTALL)


def _key(word: str) -> str:
    """Return a name as NEXUS compares it: unquoted, in any case, and with _ for a blank."""
    return unquoted(word).lower().replace(" ", "_")


class _Sets:
    """Reads lists of columns, such as '4 7-.\\3 loop'. Raises ValueError with an unknown word."""

    def __init__(self, commands: Sequence[Command], columns: int) -> None:
        self._columns = columns
        self._named: dict[str, tuple[str, str]] = {}
        for command in commands:
            if command.name == "charlabels":
                labels = enumerate(WORD.findall(command.bare), 1)
                self._named |= {_key(label): (str(number), "") for number, label in labels}
            elif command.name == "charset" and (parts := _DEFINITION.match(command.bare)):
                self._named[_key(parts[2])] = parts[4], parts[3]
        self._found = {"all": np.ones(columns, bool)}

    def _by_name(self, word: str) -> Flags:
        """Return the columns of a CHARSET or a character's label."""
        key = _key(word)
        if key not in self._found:
            if key not in self._named:
                raise ValueError(word)
            self._found[key] = self.members(*self._named.pop(key))  # So no set can hold itself.
        return self._found[key]

    def members(self, text: str, qualifiers: str = "") -> Flags:
        """Flag the columns in a list, or in a string of 0 and 1 if `qualifiers` say VECTOR."""
        if "vector" in qualifiers.lower():
            marks = "".join(text.split())
            if len(marks) != self._columns or marks.strip("01"):
                raise ValueError(marks)
            return np.array([mark == "1" for mark in marks])
        chosen = np.zeros(self._columns, bool)
        for member in _MEMBER.finditer(text):
            if not member[1]:
                chosen |= self._by_name(member[0])
                continue
            ends = member[1], member[2] or member[1]
            first, last = (self._columns if end == "." else int(end) for end in ends)
            step = int(member[3] or 1)
            if not (1 <= first <= last <= self._columns and step):
                raise ValueError(member[0])
            chosen[first - 1 : last : step] = True
        return chosen


def _is_weighted(definition: re.Match[str]) -> bool:
    """Tell whether a WTSET gives any column a weight other than 1."""
    vector = "vector" in definition[3].lower()
    weights = definition[4].split() if vector else re.findall(r"([\d.]+)\s*:", definition[4])
    return not all(re.fullmatch(r"1+(\.0*)?" if vector else r"1(\.0*)?", x) for x in weights)


def kept_columns(source: Source, commands: Sequence[Command], columns: int) -> Flags:
    """Flag the columns that neither ELIMINATE nor the EXSET in force leaves out.

    Weights, and what the blocks of other programs leave out of their own runs, get a warning.
    """
    sets, unheeded = _Sets(commands, columns), {}
    eliminated, excluded = np.zeros(columns, bool), np.zeros(columns, bool)
    for command in commands:
        definition = _DEFINITION.match(command.bare) if command.name.endswith("set") else None
        in_force = definition if definition and definition[1] else None
        try:
            if command.name == "eliminate":
                eliminated |= sets.members(command.bare)
            elif command.name == "exset" and in_force:
                excluded = sets.members(in_force[4], in_force[3])
        except ValueError as error:
            if command.name == "eliminate":
                cause = f"'eliminate' has {shown(str(error))}, which is not among the columns"
                raise source.error(cause, command.line) from None
            unheeded[command.name] = command.line
        weighted = command.name == "wtset" and in_force and _is_weighted(in_force)
        if weighted or command.name in ("exclude", "delete", "weights"):
            unheeded.setdefault(command.name, command.line)
    for name, line in unheeded.items():
        source.job.warn(f"{source.name}, line {line}: '{name}' is not applied to the matrix")
    kept = ~(eliminated | excluded)
    if not kept.any():
        raise source.error("it leaves out every column of its matrix")
    if not kept.all():
        dropped = counted(int((~kept).sum()), "column")
        source.job.note(f"{source.name}: leaving out {dropped}, as the file asks")
    return kept
