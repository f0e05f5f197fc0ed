import click
import numpy as np

from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs.families import to_align
from bioseq_cli.cli.options import values as options
from bioseq_cli.core.msa.align import align
from bioseq_cli.core.msa.confidence import column_confidence
from bioseq_cli.core.runtime.errors import DataError, counted
from bioseq_cli.core.sequences.alphabet import GAP
from bioseq_cli.core.sequences.records import Alignment
from bioseq_cli.core.trees.tree import name_list
from bioseq_cli.formats.alignments import multiple
from bioseq_cli.formats.io import table
from bioseq_cli.formats.sequences.reader import SequenceReader


@command(
    "bsq msa -f clustal data/globins.fa",
    "bsq msa --trim 0.5 --confidence columns.tsv data/globins.fa | bsq tree --method ml",
    "bsq profile data/globins.fa | bsq msa --profile - data/globins.fa",
    plot="the alignment in colour, with its confidence",
)
@options.files
@click.option("--fast", is_flag=True, help="Align profiles alone, with no posteriors.")
@click.option(
    "--profile",
    "profile_path",
    type=options.INPUT,
    metavar="FILE",
    help="Align each sequence to this profile HMM, as hmmalign does.",
)
@options.choice("-f", "--format", "layout", choices=multiple.LAYOUTS, help="Output layout.")
@click.option(
    "--confidence",
    type=options.OUTPUT,
    metavar="FILE",
    help="Write the posterior of each column to FILE, numbered as in the output.",
)
@click.option(
    "--trim",
    type=options.real(0, 1),
    metavar="X",
    help="Drop the columns whose posterior is below X.",
)
def msa(
    run: Run,
    files: list[str],
    fast: bool,
    profile_path: str | None,
    layout: str,
    trim: float | None,
) -> None:
    """Align DNA or protein sequences together.

    Rows keep their names, letters, case and order; gaps and a protein's final * are dropped
    first. An input that is too large for the default method gets --fast, with a note.
    """
    inputs = run.inputs(files)
    alphabet = None
    if profile_path:
        from bioseq_cli.core.profiles.aligning import align_to_profile
        from bioseq_cli.core.profiles.easel import alphabet_of
        from bioseq_cli.formats.models.profiles import read_profiles

        options.refuse_with("with --profile", "fast")
        source = run.side_input(profile_path)
        profile, *others = read_profiles(source)
        if others:
            raise source.error(f"it has {len(others) + 1:,} profiles, and msa aligns to one")
        alphabet = alphabet_of(profile)
    given = SequenceReader(inputs, expected=alphabet, keep_gaps=True).everything()
    sequences = to_align(inputs, given)
    multiple.require_fit_names(layout, sequences.names)
    if profile_path:
        rows, confidence = align_to_profile(run, profile, sequences)
    else:
        found = align(run, sequences, fast)
        rows, confidence = found.rows(), np.ones(found.width)
        if trim or run.wants("confidence") or run.picture:
            confidence = column_confidence(run, found)
    if trim:
        if not (kept := confidence >= trim).any():
            raise DataError(
                f"no column reaches --trim {trim:g}; the best has {confidence.max():.3g}"
            )
        run.note(f"kept {kept.sum():,} of {counted(len(kept), 'column')}")
        rows, confidence = rows.compress(kept, axis=1), confidence[kept]
        if bare := [x for x, row in zip(sequences.names, rows, strict=True) if (row == GAP).all()]:
            run.warn(f"no letter is left of {name_list(bare)}")
    alignment = Alignment(sequences.names, rows, sequences.alphabet)
    run.write_all(multiple.alignment_text(layout, alignment))
    if run.wants("confidence"):
        columns = [table.integers(np.arange(len(confidence)) + 1), table.reals(confidence)]
        run.write(table.header_text(["column", "posterior"]) * run.header, "confidence")
        run.write(table.rows_text(columns), "confidence")
    run.plot(lambda figure: plots.multiple_alignment.draw(alignment, confidence, figure))
