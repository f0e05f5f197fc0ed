from functools import partial
from typing import TYPE_CHECKING

from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs import models
from bioseq_cli.cli.options.rules import With
from bioseq_cli.cli.options.segmentation import (
    GENES,
    LayoutOptions,
    MethodOptions,
    SelectionOptions,
)
from bioseq_cli.core.sequences.alphabet import DNA, Alphabet

if TYPE_CHECKING:
    from bioseq_cli.core.annotation.segmentation import Segmentation, SegmentSettings


def _segmented(
    run: Run, files: list[str], how: MethodOptions, settings: "SegmentSettings"
) -> "Segmentation":
    """Read what the chosen kind of model needs, and hand it to the core."""

    from bioseq_cli.core.annotation import segmentation
    from bioseq_cli.core.sequences.records import Sequences
    from bioseq_cli.formats.sequences.reader import SequenceReader

    def read(alphabet: Alphabet | None = None) -> Sequences:
        return SequenceReader(run.inputs(files), expected=alphabet).read_all()

    if how.letter_scores:
        scores, alphabet = models.load_letter_scores(run, how.letter_scores)
        return segmentation.by_letter_scores(run, read(alphabet), scores, settings)
    if how.states:
        from bioseq_cli.core.hmm.fit import FitSettings

        return segmentation.by_training(run, read, FitSettings(how.states, how.order), settings)
    if how.model == GENES:
        return segmentation.by_genes(run, partial(read, DNA), how.genetic_code, settings)
    assert how.model
    model = models.load_hmm(run, how.model, GENES)
    reader = SequenceReader(run.inputs(files), expected=model.alphabet)
    batches = reader.batches(keep_empty_reads=False)
    return segmentation.by_hmm(run, batches, model, settings, cpg=how.model == models.CPG)


@command(
    "bsq segment -n 2 --plot lambda.png data/lambda.fa",
    "bsq segment --model cpg --only island -f bed data/human_chr16.fa",
    "bsq segment --letter-scores hydropathy --min-length 15 data/opsin.fa",
    plot="the posteriors along the sequence, and the segments",
    rules={"--report": With("-n")},
)
def segment(
    run: Run, files: list[str], how: MethodOptions, keep: SelectionOptions, out: LayoutOptions
) -> None:
    """Cut each record into segments: the states of an HMM, CpG islands, genes, or high scores.

    'posterior' is the mean probability of a segment's label along it. TSV and GFF count from 1 and
    include the end; BED and bedGraph count from 0 and do not.
    """
    from bioseq_cli.core.annotation.segmentation import SegmentSettings
    from bioseq_cli.core.sequences.overview import Overview
    from bioseq_cli.formats.tracks import segments

    overview, scored = Overview() if run.picture else None, bool(how.letter_scores)
    curve = out.layout == "bedgraph" and not scored
    settings = SegmentSettings(
        how.method, keep.labels, keep.min_length, keep.min_score, curve, overview
    )
    labels, found, training = _segmented(run, files, how, settings)
    if out.report and training:
        from bioseq_cli.formats.models.hmm_report import training_report

        out.report.write(training_report(training))
    header = segments.header(out.layout, scored)
    if out.layout == "gff":
        pieces = segments.with_id_suffixes(run, found)
        run.write_table(header, pieces, partial(segments.gff_columns, labels, scored))
    else:
        run.write_table(header, found, partial(segments.columns, out.layout, labels, scored))
    if overview:
        run.plot(lambda figure: plots.segments.draw(overview, labels, scored, figure))
