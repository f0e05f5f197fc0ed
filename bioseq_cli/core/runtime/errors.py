"""The errors that a user can mend. Any other exception is a fault in bsq."""

from collections.abc import Collection
from itertools import islice

_NAMES_LISTED = 20


class DataError(Exception):
    """The input cannot be used, or the work cannot be done here. Exit status 1."""


class UsageError(Exception):
    """The command line makes no sense, whatever the input. Exit status 2."""


def shown(text: str, limit: int = 60) -> str:
    """Quote a piece of the user's input for a message, shortened if it is long."""
    text = text.replace("\n", "\\n")
    return f"'{text}'" if len(text) <= limit else f"'{text[: limit - 3]}...'"


def counted(number: int, noun: str) -> str:
    """Put a number before a noun with a regular plural, as in '1 row' and '2,000 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def name_list(names: Collection[str]) -> str:
    """Quote the first few names for a message, and say how many more there are."""
    listed = ", ".join(map(shown, islice(names, _NAMES_LISTED)))
    more = len(names) - _NAMES_LISTED
    return f"{listed} and {more:,} more" if more > 0 else listed
