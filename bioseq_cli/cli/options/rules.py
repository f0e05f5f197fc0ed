"""Conditions under which an option applies. Where it does not, it is refused, never ignored."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol


class CommandLine(NamedTuple):
    """The flags that the user gave, and the value of every option. Both have every spelling."""

    given: frozenset[str]
    values: Mapping[str, object]


class Condition(Protocol):
    @property
    def flags(self) -> tuple[str, ...]:
        """The flags that it looks at."""

    def objection(self, line: CommandLine) -> str | None:
        """Return None if it holds, or else the end of the sentence '--flag cannot be used ...'."""


class With:
    """Holds if any of these flags is given."""

    def __init__(self, *flags: str) -> None:
        self.flags = flags

    def objection(self, line: CommandLine) -> str | None:
        return None if line.given & set(self.flags) else f"without {' or '.join(self.flags)}"


class Without:
    """Holds if none of these flags is given. The message goes on with `why`."""

    def __init__(self, *flags: str, why: str = "") -> None:
        self.flags, self._why = flags, why and f", {why}"

    def objection(self, line: CommandLine) -> str | None:
        return next((f"with {flag}{self._why}" for flag in self.flags if flag in line.given), None)


class WithValue:
    """Holds if the option has one of these values, given or by default."""

    def __init__(self, flag: str, *values: str, why: str = "") -> None:
        self.flags, self._values, self._why = (flag,), values, why and f", {why}"

    def objection(self, line: CommandLine) -> str | None:
        [flag] = self.flags
        if line.values[flag] in self._values:
            return None
        if flag in line.given:
            return f"with {flag} {line.values[flag]}{self._why}"
        *others, last = self._values
        return f"without {flag} {', '.join(others)}{' or ' if others else ''}{last}"


class Either:
    """Holds if one of two conditions does. Otherwise it has the objection of the first."""

    def __init__(self, first: Condition, second: Condition) -> None:
        self.flags, self._first, self._second = first.flags + second.flags, first, second

    def objection(self, line: CommandLine) -> str | None:
        return self._second.objection(line) and self._first.objection(line)


Conditions = Condition | tuple[Condition, ...]


def first_objection(conditions: Conditions, line: CommandLine) -> str | None:
    """Return the objection of the first condition that does not hold, if there is one."""
    each = conditions if isinstance(conditions, tuple) else (conditions,)
    return next(filter(None, (condition.objection(line) for condition in each)), None)
