"""needle and water as commands of click, for their help and for what `direct` leaves to it."""

from inspect import cleandoc

import click

from bioseq_cli.cli.app.command import Command, command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.dropin.emboss.arguments import parse

_HELP = """
    Arguments are EMBOSS's: ASEQUENCE BSEQUENCE [OUTFILE], by position or by name, and -gapopen,
    -gapextend, -datafile, -[no]brief, -auto, -stdout, -filter, -awidth and -aformat (srspair, pair,
    fasta, score, markx10 or sam). For the sequences, with or without 1 or 2: -sbegin, -send,
    -sreverse, -snucleotide, -sprotein, -slower, -supper, -sformat and -sid.

    A sequence is FILE, FORMAT::FILE, FILE:ENTRY, FILE[10:50], asis:ACGT, @LIST or stdin. The first
    record of ASEQUENCE is aligned with every record of BSEQUENCE.
    """


def emboss_command(program: str, description: str) -> Command:
    """Return the command needle or water, whose help starts with `description`."""

    @command(
        f"bsq {program} data/globins.fa:HBB_HUMAN data/globins.fa -gapopen 10 "
        f"-outfile {program}.txt",
        f"bsq {program} asis:ACGTTGCA asis:ACGTGCA -auto -stdout -aformat fasta",
        drop_in=program,
    )
    @click.argument(
        "words", nargs=-1, type=click.UNPROCESSED, metavar="ASEQUENCE BSEQUENCE [-NAME VALUE]..."
    )
    def made(run: Run, words: list[str]) -> None:
        from bioseq_cli.cli.dropin.emboss.program import run_program

        arguments = parse(words, end_gaps=program == "needle")
        if arguments.flag("help"):
            click.echo(click.get_current_context().get_help())
        else:
            run_program(run, program, arguments)

    made.help = f"{description}\n\n{cleandoc(_HELP)}"
    return made
