"""Option groups: frozen dataclasses whose fields are the options of a command.

    class TrimOptions(Options, title="Trimming"):
        quality: int | None = option("--quality", type=whole(1), help="Trim bases below this.")
        left: bool = flag("--left", only=With("--quality"), help="Trim the left end too.")

A command takes a group by naming it as the type of an argument. The group's title is its section
in the help and the man page, and `__post_init__` may check its values against each other.
"""

from collections.abc import Iterator, Sequence
from dataclasses import FrozenInstanceError, dataclass, field, fields
from typing import Any, ClassVar, NamedTuple, dataclass_transform

import click
from click.core import ParameterSource

from bioseq_cli.cli.options.rules import CommandLine, Conditions
from bioseq_cli.core.runtime.errors import UsageError


class Declared(NamedTuple):
    """The flags of an option, its settings for click, and when it applies."""

    flags: tuple[str, ...]
    settings: dict[str, Any]
    only: Conditions

    @property
    def spellings(self) -> list[str]:
        return [spelling for flag in self.flags for spelling in flag.split("/")]


def option(*flags: str, only: Conditions = (), **settings: Any) -> Any:
    """Declare a field as an option, with click's settings. It applies `only` where those hold."""
    return field(metadata={"option": Declared(flags, settings, only)})


def flag(*flags: str, only: Conditions = (), **settings: Any) -> Any:
    """Declare an option that takes no value."""
    return option(*flags, only=only, is_flag=True, **settings)


def choice(*flags: str, choices: Sequence[str], only: Conditions = (), **settings: Any) -> Any:
    """Declare an option with a few values. The first is the default, unless another is given."""
    settings.setdefault("default", choices[0])
    kind = click.Choice(choices, case_sensitive=False)
    return option(*flags, only=only, type=kind, show_default=True, **settings)


def command_line() -> CommandLine:
    """Return what the user typed for the command that is running."""
    context, given, values = click.get_current_context(), set[str](), dict[str, object]()
    for parameter in context.command.params:
        name, spellings = parameter.name or "", parameter.opts + parameter.secondary_opts
        values |= dict.fromkeys(spellings, context.params.get(name))
        typed = context.get_parameter_source(name) == ParameterSource.COMMANDLINE
        if typed and context.params.get(name) != "":  # as from a shell variable that is not set
            given.update(spellings)
    return CommandLine(frozenset(given), values)


def refuse_if_given(declared: Declared, reason: str, line: CommandLine) -> None:
    if line.given & set(declared.spellings):
        raise UsageError(f"{declared.flags[-1].split('/')[0]} cannot be used {reason}")


@dataclass_transform(frozen_default=True)
class Options:
    """Makes each subclass a frozen dataclass, whose options apply `only` where those hold."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    title: ClassVar[str]
    only: ClassVar[Conditions] = ()

    def __init_subclass__(cls, title: str | None = None, only: Conditions = ()) -> None:
        cls.title, cls.only = title or cls.title, only or cls.only
        # Generated methods and a made-up docstring would cost every start several milliseconds.
        cls.__doc__ = cls.__doc__ or cls.title
        dataclass(cls, init=False, repr=False, eq=False)

    def __init__(self, **values: object) -> None:
        vars(self).update(values)
        self.__post_init__()

    def __post_init__(self) -> None:
        """Check the values against each other."""

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"cannot assign to field {name!r}")

    @classmethod
    def declared(cls) -> Iterator[tuple[str, Declared]]:
        """Yield the name of each field, with its option."""
        return ((each.name, each.metadata["option"]) for each in fields(cls))

    def _named(self, flag: str) -> Declared:
        [found] = (declared for _, declared in self.declared() if flag in declared.spellings)
        return found

    def was_given(self, flag: str) -> bool:
        """Tell whether the user gave this option, with any value but an empty string."""
        return self._named(flag).spellings[0] in command_line().given

    def any_given(self) -> bool:
        """Tell whether the user gave any option of the group."""
        given = command_line().given
        return any(declared.spellings[0] in given for _, declared in self.declared())

    def refuse(self, reason: str, *flags: str) -> None:
        """Refuse these options, or the whole group, for a reason that only the input shows."""
        line = command_line()
        for declared in map(self._named, flags) if flags else dict(self.declared()).values():
            refuse_if_given(declared, reason, line)
