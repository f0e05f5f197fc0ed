import re

from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.dropin.rmes.options import DNA_ORDER
from bioseq_cli.cli.options.groups import Options, option
from bioseq_cli.core.runtime.errors import UsageError, shown

# The file has 4 to this power words, which is 17 million.
_MOST_VARYING = 12


class FamilyOptions(Options, title="Families"):
    title_line: str = option("-t", "--title", default="", help="The first line of the file.")
    pattern: str = option("-p", "--pattern", required=True, help="Letters of agct, with n and #.")


@command(
    "bsq rmes.gfam -t demo -p '#n##'",
    "bsq rmes.gfam -t chi -p gn#gg > chi.fam && bsq zscore --families chi.fam data/lambda.fa",
    drop_in="rmes.gfam",
)
def rmes_gfam(run: Run, families: FamilyOptions) -> None:
    """Write a file of word families, for rmes --fam or zscore --families.

    In the pattern, n varies within a family, and # from one family to the next.
    """
    title, pattern = families.title_line, families.pattern.lower()
    if not re.fullmatch("[agctn#]{1,64}", pattern):
        raise UsageError(f"the pattern {shown(pattern)} must have 1 to 64 of a, g, c, t, n and #")
    if pattern.count("n") + pattern.count("#") > _MOST_VARYING:
        raise UsageError(f"a pattern may have up to {_MOST_VARYING} of n and # together")
    if "#" in title or "\n" in title:
        raise UsageError("the title must be one line without #, which ends it in the file")
    from bioseq_cli.formats.words.rmes import family_text

    with run.writing({"output": "-"}):
        run.write_all(family_text(title, pattern, DNA_ORDER))
