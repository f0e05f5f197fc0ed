import click

from bioseq_cli.cli import options
from bioseq_cli.cli.command import command
from bioseq_cli.cli.run import Run
from bioseq_cli.core.hmm.decode import decode_records
from bioseq_cli.formats import segments, table
from bioseq_cli.formats.hmm_file import read_hmm
from bioseq_cli.formats.sequences import SequenceReader


@command(
    "bsq hmm-train data/lambda.fa | bsq segment --model - data/lambda.fa",
    "bsq hmm-train data/lambda.fa | bsq segment --model - --method viterbi -f bed data/lambda.fa",
)
@options.files
@click.option(
    "--model", type=options.INPUT, required=True, metavar="FILE", help="An HMM, as from hmm-train."
)
@options.choice(
    "--method",
    choices=["posterior", "viterbi"],
    default=None,
    help="The likeliest state at each position, or the likeliest path. The default is posterior, "
    "unless the model forbids some transitions.",
)
@options.choice("-f", "--format", "layout", choices=["tsv", "bed"], help="Output layout.")
def segment(run: Run, files: list[str], model: str, method: str | None, layout: str) -> None:
    """Cut each record into segments, by the states of a hidden Markov model.

    The segments tile the record. 'posterior' is the mean probability of a segment's state along
    it. TSV counts from 1 and includes the end; BED counts from 0 and does not.
    """
    hmm = read_hmm(run.side_input(model))
    if method is None and not hmm.transitions.all():
        run.note("using viterbi, because the model forbids some transitions")
        method = "viterbi"
    reader = SequenceReader(run.inputs(files), expected=hmm.alphabet)
    found = decode_records(run, hmm, reader.batches(keep_empty_reads=False), method == "viterbi")
    states = table.names(hmm.states)
    header = segments.HEADER if layout == "tsv" else None
    run.write_table(header, found, lambda piece: segments.columns(layout, states, *piece))
