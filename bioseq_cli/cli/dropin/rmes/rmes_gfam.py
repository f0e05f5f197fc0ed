import re

import click

from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.dropin.rmes.inputs import DNA_ORDER
from bioseq_cli.core.runtime.errors import UsageError, shown
from bioseq_cli.formats.words.rmes import family_text

_MOST_VARYING = 12


@command(
    "bsq rmes.gfam -t demo -p '#n##'",
    "bsq rmes.gfam -t chi -p gn#gg > chi.fam && bsq zscore --families chi.fam data/lambda.fa",
    drop_in="rmes.gfam",
)
@click.option("-t", "--title", default="", help="The first line of the file.")
@click.option("-p", "--pattern", required=True, help="Letters of agct, with n and #.")
def rmes_gfam(run: Run, title: str, pattern: str) -> None:
    """Write a file of word families, for rmes --fam or zscore --families.

    In the pattern, n varies within a family, and # from one family to the next.
    """
    pattern = pattern.lower()
    if not re.fullmatch("[agctn#]{1,64}", pattern):
        raise UsageError(f"the pattern {shown(pattern)} must have 1 to 64 of a, g, c, t, n and #")
    if pattern.count("n") + pattern.count("#") > _MOST_VARYING:
        raise UsageError(f"a pattern may have up to {_MOST_VARYING} of n and # together")
    if "#" in title or "\n" in title:
        raise UsageError("the title must be one line without #, which ends it in the file")
    with run.writing({"output": "-"}):
        run.write_all(family_text(title, pattern, DNA_ORDER))
