from functools import partial
from typing import Any

import click

from bioseq_cli.cli import options
from bioseq_cli.cli.command import command
from bioseq_cli.cli.run import Run
from bioseq_cli.cli.scoring_options import ScoringFlags, scoring_options
from bioseq_cli.core.align import pairwise
from bioseq_cli.core.align.scoring import Mode
from bioseq_cli.core.errors import UsageError
from bioseq_cli.formats import pair_table, table
from bioseq_cli.formats.sequences import SequenceReader


@command(
    "bsq align data/globins.fa",
    "bsq align --mode local --matrix BLOSUM50 --gap-open 12 --gap-extend 2 data/globins.fa",
    "bsq align data/globins.fa | bsq distance | bsq tree",
)
@click.argument("files", nargs=-1, type=options.INPUT, metavar="[A [B]]")
@options.choice(
    "--mode",
    choices=[mode.name.lower() for mode in Mode],
    help="global charges end gaps; overlap frees them; fit places all of A inside B; local "
    "finds the best parts.",
)
@scoring_options
def align(run: Run, files: list[str], mode: str, **flags: Any) -> None:
    """Align pairs of sequences, exactly, with affine gap costs.

    With two files, aligns every record of A with every record of B. With one, aligns each pair
    once. A gap of length k costs open + (k - 1) * extend.

    Writes a row for each pair: score, coordinates, counts of columns, CIGAR and the aligned
    letters. Give it to distance or tree.
    """
    if len(files) > 2:
        raise UsageError(f"align takes one file or two, not {len(files)}; join them with cat")
    scoring_flags = ScoringFlags(**flags)
    scoring_flags.check()
    reader = SequenceReader(*(run.inputs([path]) for path in files or ["-"]))
    scoring = scoring_flags.scoring(reader.alphabet)
    queries = reader.everything(0)
    targets = reader.everything(1) if len(files) == 2 else None
    if targets is None and len(queries) == 1:
        run.warn("one record makes no pair; give a second file, or more records")
    found = pairwise.align(run, queries, targets, scoring, Mode[mode.upper()])
    names = table.names((targets or queries).names)
    run.write_table(pair_table.HEADER, found, partial(pair_table.columns, names))
