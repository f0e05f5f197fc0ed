"""The `bsq` group. It imports only the command that is asked for."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module

import click
from click.exceptions import Exit, NoArgsIsHelpError

from bioseq_cli import __version__
from bioseq_cli.cli.app.catalogue import COMPLETION, DROP_INS, SECTIONS, SUMMARIES
from bioseq_cli.cli.app.messages import Messages
from bioseq_cli.core.runtime.errors import UsageError

EXAMPLES = [
    "bsq count -k 1-6 data/lambda.fa | bsq zscore -k 6 -m 2 --top 5",
    "bsq hmm-train -n 2 data/lambda.fa | bsq segment --model - data/lambda.fa",
    "bsq distance data/globins.fa | bsq tree | bsq tree-draw",
]


def write_examples(formatter: click.HelpFormatter, examples: list[str]) -> None:
    """Write the examples one to a line, never wrapped, so that they can be pasted."""
    with formatter.section("Examples"):
        for example in examples:
            formatter.write(f"  {example}\n")


class _Group(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(SUMMARIES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in SUMMARIES:
            return None
        name = cmd_name.replace("-", "_").replace(".", "_")
        folder = "commands"
        if cmd_name in DROP_INS:
            folder = "dropin.rmes" if cmd_name.startswith("rmes") else "dropin.emboss"
        command: click.Command = getattr(import_module(f"bioseq_cli.cli.{folder}.{name}"), name)
        command.short_help = SUMMARIES[cmd_name]
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] in SUMMARIES:
            if ctx.obj:
                ctx.obj.program = f"bsq {args[0]}"
        elif not ctx.resilient_parsing:
            from difflib import get_close_matches

            advice = "".join(
                f" Did you mean '{x}'?" for x in get_close_matches(args[0], SUMMARIES, 1)
            )
            ctx.fail(f"No such command '{args[0]}'.{advice}")
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, SUMMARIES))
        for title, commands in SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(width), line) for name, line in commands.items()])

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        write_examples(formatter, EXAMPLES)


def _show_version(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted and not context.resilient_parsing:
        from bioseq_cli.core.runtime.simd import instruction_set

        click.echo(f"bsq {__version__} ({instruction_set()})")
        context.exit()


version_option = click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version and the instruction set in use.",
)


@click.group(
    "bsq",
    cls=_Group,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@version_option
@click.option("-q", "--quiet", is_flag=True, hidden=True)
@click.option("--debug", is_flag=True, hidden=True)
@click.pass_context
def bsq(context: click.Context, quiet: bool, debug: bool) -> None:
    """Biological sequence analysis: words, Markov chains, HMMs, alignment, distances and trees.

    Commands read files or standard input, and write TSV or Newick, so they chain. Formats and
    compression are recognised by content. 'bsq COMMAND --help' describes each command.
    """
    context.obj.quiet, context.obj.debug = quiet, debug


def run_with_click(arguments: Sequence[str], messages: Messages) -> int:
    """Run a command line, or complete one for a shell, and return the exit status."""
    if instruction := os.environ.get(COMPLETION):
        from click.shell_completion import shell_complete

        return shell_complete(bsq, {}, "bsq", COMPLETION, instruction)
    try:
        # Not bsq.main(): it exits with 1 for a closed pipe, and calls a truncated gzip "Aborted!".
        with bsq.make_context("bsq", list(arguments), obj=messages) as context:
            bsq.invoke(context)
    except Exit as done:
        return done.exit_code
    except NoArgsIsHelpError as bare:
        print(bare.format_message(), file=sys.stderr)
        return 2
    except click.UsageError as error:
        raise UsageError(f"{error.format_message()}\nTry '{messages.program} --help'.") from error
    return 0
