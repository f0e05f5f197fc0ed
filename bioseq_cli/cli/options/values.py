"""The options and value types that commands share."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import click
from click.core import ParameterSource

from bioseq_cli.core.runtime.errors import UsageError

if TYPE_CHECKING:
    from bioseq_cli.core.substitution.models import SubstitutionModel

Function = TypeVar("Function", bound=Callable[..., Any])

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


def choice(*flags: str, choices: list[str], **settings: Any) -> Callable[[Function], Function]:
    """An option with a few values, of which the first is the default unless another is given."""
    settings.setdefault("default", choices[0])
    kind = click.Choice(choices, case_sensitive=False)
    return click.option(*flags, type=kind, show_default=True, **settings)


def given(name: str) -> bool:
    """Whether the user gave this option, rather than leaving it at its default."""
    return click.get_current_context().get_parameter_source(name) == ParameterSource.COMMANDLINE


def refuse_with(reason: str, *names: str) -> None:
    """An option that would have no effect is refused, never ignored."""
    for parameter in click.get_current_context().command.params:
        if parameter.name in names and given(parameter.name):
            raise UsageError(f"{parameter.opts[-1]} cannot be used {reason}")


files = click.argument("files", nargs=-1, type=INPUT, metavar="[FILE]...")
report = click.option(
    "--report",
    type=OUTPUT,
    metavar="FILE",
    help="Write the log-likelihood, BIC and fitted values to FILE.",
)

both_strands = partial(click.option, "--both-strands", is_flag=True)
circular = click.option(
    "--circular", is_flag=True, help="Join the end of each record to its start."
)
skip_masked = click.option(
    "--skip-masked", is_flag=True, help="Treat lower case as unknown letters."
)
phases = partial(
    click.option,
    "--phases",
    type=whole(1, 1000),
    metavar="R",
    help="Keep apart the R phases: the position of a word's last letter, counted 1 to R.",
)
window = click.option("--window", type=whole(1), metavar="W", help="Work in windows of W letters.")
step = click.option(
    "--step", type=whole(1), metavar="S", help="Start a window every S letters; by default W."
)


def check_windows(width: int | None) -> None:
    if width:
        refuse_with("with --window", "circular")
    else:
        refuse_with("without --window", "step")
