"""What every command is: option groups, examples in its help, and a `Run` to work with."""

import os
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import click
from click.exceptions import NoArgsIsHelpError

from bioseq_cli.cli.app.group import version_option, write_examples
from bioseq_cli.cli.app.messages import Messages
from bioseq_cli.cli.app.run import Run, check_paths
from bioseq_cli.cli.options import common
from bioseq_cli.cli.options.groups import Declared, Options, command_line, refuse_if_given
from bioseq_cli.cli.options.rules import CommandLine, Conditions, first_objection
from bioseq_cli.cli.options.values import INPUT, OUTPUT
from bioseq_cli.formats.io import formulas

# Further conditions that one command puts on a flag, or on a whole group that it shares.
Rules = Mapping[str | type[Options], Conditions]
# The groups that every command has. They go to its `Run`, and not to its arguments.
_COMMON: dict[str, type[Options]] = {
    "common_input": common.InputOptions,
    "common_output": common.OutputOptions,
    "common_running": common.RunningOptions,
}
_LAST_SECTIONS = ("Input", "Output", "Running")


class _Entry(NamedTuple):
    """One option of a command: its section in the help, and all the conditions on it."""

    title: str
    declared: Declared
    conditions: list[Conditions]


class Command(click.Command):
    """A subcommand whose options come in typed groups, which its help shows as sections.

    `groups` maps each argument of the command's function to the option group that it takes, and
    `entries` maps click's name for each option to its declaration.
    """

    examples: list[str]
    groups: dict[str, type[Options]]
    entries: dict[str, _Entry]
    reads_input: Conditions

    def sections(self, context: click.Context) -> dict[str, list[click.Option]]:
        """Return the options by purpose, with the sections that all commands have last."""
        found: dict[str, list[click.Option]] = {}
        for parameter in self.get_params(context):
            if isinstance(parameter, click.Option):
                entry = self.entries.get(parameter.name or "")
                title = entry.title if entry else "Running"  # --help and --version
                found.setdefault(title, []).append(parameter)
        order = [title for title in found if title not in _LAST_SECTIONS] + list(_LAST_SECTIONS)
        return {title: found[title] for title in order if title in found}

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, parameters in self.sections(ctx).items():
            with formatter.section(title):
                formatter.write_dl(filter(None, (p.get_help_record(ctx) for p in parameters)))

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        write_examples(formatter, self.examples)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if any(parameter.type is click.UNPROCESSED for parameter in self.params):
            from bioseq_cli.cli.dropin.emboss.arguments import split_words

            # click would find -q in -asequence, so it sees only the options that are ours.
            ours, theirs = split_words(args)
            args = [*ours, "--", *theirs]
        return super().parse_args(ctx, args)

    def _paths(
        self, values: Mapping[str, Any], line: CommandLine
    ) -> tuple[list[str], dict[str, str]]:
        """Return the files that will be read, and those that will be written by option."""
        inputs: list[str] = []
        outputs = {}
        for parameter in self.params:
            value = values.get(parameter.name or "")
            if parameter.type is OUTPUT and value is not None:
                outputs[parameter.name or ""] = value
            elif parameter.type is INPUT and parameter.nargs == -1:
                inputs += value or ([] if first_objection(self.reads_input, line) else ["-"])
            elif parameter.type is INPUT and value:
                inputs.append(value)
        return inputs, outputs

    def _refuse_unused_options(self, line: CommandLine) -> None:
        for _, declared, conditions in self.entries.values():
            for reason in filter(None, (first_objection(each, line) for each in conditions)):
                refuse_if_given(declared, reason, line)

    def invoke(self, ctx: click.Context) -> None:
        values, line = dict(ctx.params), command_line()
        messages: Messages = ctx.obj
        messages.quiet |= values.pop("common_running_quiet")
        messages.debug |= values.pop("common_running_debug")
        inputs, outputs = self._paths(values, line)
        if "-" in inputs and os.isatty(0):
            raise NoArgsIsHelpError(ctx)
        check_paths(inputs, list(outputs.values()))
        self._refuse_unused_options(line)
        run = Run(
            messages,
            values.pop("common_running_threads"),
            values.pop("seed", 1),
            values.pop("common_input_format", None),
            values.pop("common_input_alphabet", None),
            not values.pop("common_output_no_header", False),
            values.pop("shard", None),
        )
        with (
            formulas.guarding(run, values.pop("common_output_escape_formulas", False)),
            run.writing(outputs) as destinations,
        ):
            values |= destinations
            values.pop("output", None)
            run.picture = values.pop("plot", None)
            for argument, group in self.groups.items():
                values[argument] = group(
                    **{name: values.pop(f"{argument}_{name}") for name, _ in group.declared()}
                )
            assert self.callback
            with run.connected(values.pop("scheduler", None)):
                self.callback(run, **values)


def _entries_of(groups: Mapping[str, type[Options]], rules: Rules) -> dict[str, _Entry]:
    return {
        f"{argument}_{name}": _Entry(group.title, declared, [group.only, rules.get(group, ())])
        for argument, group in groups.items()
        for name, declared in group.declared()
    }


def command(
    *examples: str,
    files: str = "[FILE]...",
    reads_input: Conditions = (),
    plot: str | None = None,
    shards: str | None = None,
    scheduler: bool = False,
    rules: Rules | None = None,
    drop_in: str | None = None,
) -> Callable[[Callable[..., None]], Command]:
    """Make a command of a function that takes a `Run`, perhaps `files`, and option groups.

    The argument for the files must be called `files`. Here, `files` is how the usage shows them;
    without any, standard input is read where `reads_input` holds.
    `plot` names the picture that --plot draws, and `shards` the work that --shard and
    --scheduler divide. A `drop_in` has the original's name and options, and of ours only those
    that cannot clash.
    """

    def make(function: Callable[..., None]) -> Command:
        made = click.command(drop_in, cls=Command)(function)
        made.examples, made.reads_input = list(examples), reads_input
        made.groups = {
            argument: kind
            for argument, kind in function.__annotations__.items()
            if isinstance(kind, type) and issubclass(kind, Options)
        }
        if "files" in function.__annotations__:
            made.params.append(click.Argument(["files"], nargs=-1, type=INPUT, metavar=files))
        made.entries = _entries_of(made.groups, rules or {})
        if not drop_in:
            made.entries["output"] = _Entry("Output", common.OUTPUT_FILE, [])
        extras = {
            "plot": ("Output", plot and common.plot_option(plot)),
            "seed": ("Running", not drop_in and common.SEED),
            "shard": ("Running", shards and common.shard_option(shards)),
            "scheduler": ("Running", (shards or scheduler) and common.SCHEDULER),
        }
        made.entries |= {name: _Entry(title, x, []) for name, (title, x) in extras.items() if x}
        shared = {"common_running": common.RunningOptions} if drop_in else _COMMON
        made.entries |= _entries_of(shared, {})
        for name, (_, declared, conditions) in made.entries.items():
            conditions += [declared.only, *((rules or {}).get(x, ()) for x in declared.spellings)]
            made.params.append(click.Option([*declared.flags, name], **declared.settings))
        version_option(made)
        return made

    return make
