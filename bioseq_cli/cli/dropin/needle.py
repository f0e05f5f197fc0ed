import click

from bioseq_cli.cli.command import command
from bioseq_cli.cli.dropin.emboss import HELP, run_emboss
from bioseq_cli.cli.run import Run


@command(
    "bsq needle data/globins.fa:HBB_HUMAN data/globins.fa -gapopen 10 -outfile needle.txt",
    "bsq needle asis:ACGTTGCA asis:ACGTGCA -auto -stdout -aformat fasta",
    drop_in="needle",
)
@click.argument(
    "words", nargs=-1, type=click.UNPROCESSED, metavar="ASEQUENCE BSEQUENCE [-NAME VALUE]..."
)
def needle(run: Run, words: list[str]) -> None:
    """Align two sequences from end to end, as EMBOSS needle does.

    End gaps are free, unless -endweight charges -endopen and -endextend for them.
    """
    run_emboss(run, "needle", words)


needle.help = f"{(needle.help or '').rstrip()}\n{HELP}"
