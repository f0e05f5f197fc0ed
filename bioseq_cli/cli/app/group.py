"""The `bsq` group. It imports only the command that is asked for."""

from importlib import import_module

import click

from bioseq_cli import __version__

# The commands by task, each with the line that `bsq --help` and its man page show.
SECTIONS = {
    "Words and Markov chains": {
        "count": "Count k-mers: the words of given lengths.",
        "markov-fit": "Fit a Markov chain, and choose its order.",
        "zscore": "Find words (k-mers) that are too frequent or too rare.",
        "score": "Score sequences under a model, or two.",
        "locate": "Find IUPAC words and PROSITE patterns.",
        "simulate": "Draw sequences from a model or along a tree, or shuffle them.",
    },
    "Hidden Markov models": {
        "hmm-train": "Train a hidden Markov model.",
        "segment": "Cut sequences into regimes, CpG islands or genes.",
        "conserve": "Find the conserved parts of an alignment.",
    },
    "Alignment": {
        "align": "Align pairs of sequences, exactly.",
        "msa": "Align many sequences together.",
        "dotplot": "Show where sequences are alike.",
        "matrix": "Print or build a substitution matrix.",
    },
    "Database search": {
        "search": "Find the relatives of sequences or of profiles.",
        "profile": "Build a profile HMM of a family.",
    },
    "Distances and trees": {
        "distance": "Estimate evolutionary distances.",
        "tree": "Build a tree by distances, parsimony or likelihood.",
        "tree-draw": "Draw trees, as text or as a picture.",
        "tree-compare": "Measure how far apart trees are.",
        "tree-consensus": "Sum up many trees in one, with supports.",
    },
    "Drop-in replacements": {
        "needle": "Align globally, with the arguments and reports of EMBOSS.",
        "water": "Align locally, with the arguments and reports of EMBOSS.",
        "rmes": "Score words, with the arguments and files of R'MES.",
        "rmes.format": "Turn a result of rmes into a table.",
        "rmes.gfam": "Write a file of word families for rmes.",
        "rmes.composition": "List word counts as R'MES does.",
    },
}
DROP_INS = list(SECTIONS["Drop-in replacements"])
SUMMARIES = {name: line for commands in SECTIONS.values() for name, line in commands.items()}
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
