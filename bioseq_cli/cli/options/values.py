"""The kinds of value that options take: files, numbers, k-mer lengths and models."""

import math
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from bioseq_cli.core.runtime.errors import UsageError

if TYPE_CHECKING:
    from bioseq_cli.core.substitution.models import SubstitutionModel


# Files are opened when they are needed, so that a missing one is bad I/O and not bad usage.
INPUT = click.Path(readable=False, allow_dash=True)
OUTPUT = click.Path(readable=False, allow_dash=True)


class Parsed(click.types.StringParamType):
    """A value that a function makes from text, or refuses with ValueError."""

    def __init__(self, name: str, parse: Callable[[str], object]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(str(value))
        except ValueError as error:
            self.fail(f"{error}.", param, ctx)


def whole(least: int, most: int = 10**18, auto: bool = False) -> Parsed:
    """A whole number, or with `auto` also that word, which gives None."""

    def parse(text: str) -> int | None:
        if auto and text.lower() == "auto":
            return None
        if not re.fullmatch("[0-9]{1,19}", text) or not least <= int(text) <= most:
            limits = f"from {least} " + ("up" if most == 10**18 else f"to {most:,}")
            raise ValueError(f"'{text}' is not a whole number {limits}{', or auto' * auto}")
        return int(text)

    return Parsed("n", parse)


def real(least: float = -math.inf, most: float = math.inf, advice: str = "") -> Parsed:
    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise ValueError(f"'{text}' is not a number")
        if not least <= value <= most:
            bound = f"at least {least:g}" if value < least else f"at most {most:g}"
            raise ValueError(f"it must be {bound}{advice}")
        return value

    return Parsed("x", parse)


def _lengths(text: str) -> range:
    found = re.fullmatch("([0-9]{1,4})(?:-([0-9]{1,4}))?", text)
    if not found or not 1 <= int(found[1]) <= int(found[2] or found[1]):
        raise ValueError(f"'{text}' is not a word length such as 6, or a range such as 1-6")
    return range(int(found[1]), int(found[2] or found[1]) + 1)


LENGTHS = Parsed("k", _lengths)


def substitution_model(spelling: str) -> "SubstitutionModel":
    from bioseq_cli.core.substitution.models import model_named

    try:
        return model_named(spelling)
    except ValueError as error:
        raise UsageError(f"--model {spelling}: {error}") from None
