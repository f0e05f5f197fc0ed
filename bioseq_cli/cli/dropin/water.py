import click

from bioseq_cli.cli.command import command
from bioseq_cli.cli.dropin.emboss import HELP, run_emboss
from bioseq_cli.cli.run import Run


@command(
    "bsq water data/globins.fa:HBB_HUMAN data/globins.fa -gapopen 10 -outfile water.txt",
    "bsq water asis:ACGTTGCA asis:ACGTGCA -auto -stdout -aformat fasta",
    drop_in="water",
)
@click.argument(
    "words", nargs=-1, type=click.UNPROCESSED, metavar="ASEQUENCE BSEQUENCE [-NAME VALUE]..."
)
def water(run: Run, words: list[str]) -> None:
    """Find the best local alignment of two sequences, as EMBOSS water does."""
    run_emboss(run, "water", words)


water.help = f"{(water.help or '').rstrip()}\n{HELP}"
