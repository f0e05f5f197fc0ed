from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.options.msa import ExactOptions, MethodOptions, ResultOptions


@command(
    "bsq msa -f clustal data/globins.fa",
    "bsq msa --trim 0.5 --confidence columns.tsv data/globins.fa | bsq tree --method ml",
    "bsq profile data/globins.fa | bsq msa --profile - data/globins.fa",
    plot="the alignment in colour, with its confidence",
)
def msa(
    run: Run, files: list[str], method: MethodOptions, scores: ExactOptions, results: ResultOptions
) -> None:
    """Align DNA or protein sequences together.

    This multiple sequence alignment is progressive, along a guide tree, by a pair HMM of profiles.
    For DNA those are the ancestors under a substitution model. A small family of proteins is then
    aligned again by the consistency of posteriors, as in ProbCons, and iteratively refined.

    Rows keep their names, letters, case and order; gaps and a protein's final * are dropped
    first. Rows that seem unrelated to the rest get a warning.
    """
    import numpy as np

    from bioseq_cli.cli.inputs.families import read_guide_tree, read_one_profile, to_align
    from bioseq_cli.core.msa.align import MsaSettings, align
    from bioseq_cli.core.sequences.records import Alignment
    from bioseq_cli.formats.alignments import multiple
    from bioseq_cli.formats.sequences.reader import SequenceReader

    inputs, profile, alphabet = run.inputs(files), None, None
    if method.profile:
        profile, alphabet = read_one_profile(run.side_input(method.profile))
    given = SequenceReader(inputs, expected=alphabet, keep_gaps=True).read_all()
    sequences = to_align(inputs, given)
    multiple.require_valid_names(results.layout, sequences.names)
    if profile is not None:
        from bioseq_cli.core.profiles.aligning import align_to_profile  # It loads pyhmmer.

        rows, confidence = align_to_profile(run, profile, sequences)
    else:
        tree = read_guide_tree(run, method.tree, sequences, inputs.name) if method.tree else None
        exact = scores.scoring(run, sequences.alphabet) if method.exact else None
        found = align(run, sequences, MsaSettings(method.fast, tree, exact=exact))
        found.warn_of_doubts(run)
        rows, confidence = found.layout.rows(), np.ones(found.layout.width)
        if results.trim or results.confidence or run.picture:
            confidence = found.confidence(run)
    if results.trim:
        from bioseq_cli.core.msa.confidence import trimmed

        rows, confidence = trimmed(run, sequences.names, rows, confidence, results.trim)
    alignment = Alignment(sequences.names, rows, sequences.alphabet)
    run.write_all(multiple.alignment_text(results.layout, alignment))
    if results.confidence:
        results.confidence.write_all(multiple.confidence_text(confidence, run.header))
    run.plot(lambda figure: plots.multiple_alignment.draw(alignment, confidence, figure))
