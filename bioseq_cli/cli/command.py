"""What every command is: the shared options, examples in its help, and a `Run` to work with."""

import os
import re
from collections.abc import Callable
from typing import Any

import click
from click.exceptions import NoArgsIsHelpError

from bioseq_cli.cli import options
from bioseq_cli.cli.group import version_option, write_examples
from bioseq_cli.cli.messages import Messages
from bioseq_cli.cli.run import Run, check_paths
from bioseq_cli.core.kernels import instruction_set
from bioseq_cli.core.resources import available_cpus
from bioseq_cli.core.shards import WHOLE
from bioseq_cli.formats import formulas


class Command(click.Command):
    examples: list[str]
    shared: list[click.Parameter]
    # Says, from the option values, whether FILE is not needed.
    needs_no_input: Callable[[dict[str, Any]], bool]

    def option_groups(self, context: click.Context) -> dict[str, list[click.Option]]:
        shown = [p for p in self.get_params(context) if isinstance(p, click.Option)]
        own = [p for p in shown if p in self.params and p not in self.shared]
        groups = {"Options": own, "Common options": [p for p in shown if p not in own]}
        return {title: group for title, group in groups.items() if group}

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, parameters in self.option_groups(ctx).items():
            with formatter.section(title):
                formatter.write_dl(filter(None, (p.get_help_record(ctx) for p in parameters)))

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        write_examples(formatter, self.examples)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if any(parameter.type is click.UNPROCESSED for parameter in self.params):
            # click would find -q in -asequence, so it sees only the options that are ours.
            ours: list[str] = []
            theirs: list[str] = []
            waiting = list(args)
            while waiting:
                word = waiting.pop(0)
                if word in ("-j", "--threads"):
                    ours += [word, *waiting[:1]]
                    del waiting[:1]
                else:
                    common = re.fullmatch(
                        r"-[qh]|-j\d+|--(quiet|debug|help|version|threads=.*)", word
                    )
                    (ours if common else theirs).append(word)
            args = [*ours, "--", *theirs]
        return super().parse_args(ctx, args)

    def _paths(self, values: dict[str, Any]) -> tuple[list[str], dict[str, str]]:
        """The inputs, and the outputs by option. The latter are taken out of `values`."""
        inputs: list[str] = []
        outputs = {}
        for parameter in self.params:
            name = parameter.name or ""
            if parameter.type is options.OUTPUT and (path := values.pop(name)) is not None:
                outputs[name] = path
            elif parameter.type is options.INPUT and parameter.nargs == -1:
                inputs += values[name] or ([] if self.needs_no_input(values) else ["-"])
            elif parameter.type is options.INPUT and values[name]:
                inputs.append(values[name])
        return inputs, outputs

    def invoke(self, ctx: click.Context) -> None:
        values = dict(ctx.params)
        messages: Messages = ctx.obj
        messages.quiet |= values.pop("quiet")
        messages.debug |= values.pop("debug")
        inputs, outputs = self._paths(values)
        if "-" in inputs and os.isatty(0):
            raise NoArgsIsHelpError(ctx)
        check_paths(inputs, list(outputs.values()))
        if os.environ.get("BSQ_SIMD"):
            instruction_set()  # A mistyped value should fail now, and for every command alike.
        run = Run(
            messages,
            values.pop("threads") or available_cpus(),
            values.pop("seed", 1),
            values.pop("in_format", None),
            values.pop("alphabet", None),
            not values.pop("no_header", False),
            values.pop("shard", None) or WHOLE,
        )
        assert self.callback
        if ctx.params.get("shard"):
            options.refuse_with("with --shard, which sees only a part", "plot", "report")
        with (
            formulas.guarding(run, values.pop("escape_formulas", False)),
            run.writing(outputs),
            run.connected(values.pop("scheduler", None)),
        ):
            self.callback(run, **values)


def command(
    *examples: str,
    needs_no_input: Callable[[dict[str, Any]], bool] = lambda values: False,
    drop_in: str | None = None,
) -> Callable[[Callable[..., None]], Command]:
    """Make a command of a function that takes a `Run` and then its own options.

    A `drop_in` has the original's name and options, and of ours only those that cannot clash.
    """

    def make(function: Callable[..., None]) -> Command:
        made = click.command(drop_in, cls=Command)(function)
        own = len(made.params)
        for option in (*(() if drop_in else options.DATA), *options.COMMON, version_option):
            option(made)
        made.examples, made.shared = list(examples), made.params[own:]
        made.needs_no_input = needs_no_input
        return made

    return make
