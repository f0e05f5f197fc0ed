import click

from bioseq_cli.cli import models, options
from bioseq_cli.cli.command import command
from bioseq_cli.cli.run import Run
from bioseq_cli.core.errors import UsageError
from bioseq_cli.core.markov.chain import Chain
from bioseq_cli.core.words.shuffle import shuffled_records
from bioseq_cli.formats.fastx import fasta_text
from bioseq_cli.formats.sequences import SequenceReader


@command(
    "bsq markov-fit data/lambda.fa | bsq simulate --model - --length 10000",
    "bsq simulate --model cpg-island --length 200 --records 3 --seed 7",
    "bsq simulate --shuffle 2 data/globins.fa",
    needs_no_input=lambda values: not values["shuffle"],
)
@options.files
@click.option("--model", type=options.INPUT, metavar="M", help=f"Draw from {models.HELP}.")
@click.option("--length", type=options.whole(1), help="Letters in each record that is drawn.")
@click.option(
    "--shuffle",
    type=options.whole(1),
    metavar="K",
    help="Instead, permute each record of FILE, and keep its counts of K-letter words.",
)
@click.option(
    "--records",
    type=options.whole(1),
    default=1,
    show_default=True,
    metavar="R",
    help="Records to draw, or shuffles of each record.",
)
def simulate(
    run: Run,
    files: list[str],
    model: str | None,
    length: int | None,
    shuffle: int | None,
    records: int,
) -> None:
    """Draw random sequences from a Markov model, or shuffle real ones. Writes FASTA.

    A shuffle is uniform over the sequences that have the record's counts of all words up to K
    letters. They begin and end with the record's own K - 1 letters.
    """
    if shuffle:
        options.refuse_with("with --shuffle", "model", "length")
        batches = SequenceReader(run.inputs(files)).batches(keep_empty_reads=False)
        for name, copy, letters in shuffled_records(run, batches, shuffle, records):
            run.write(fasta_text(f"{name}_{copy + 1}" if records > 1 else name, letters))
        return
    if not model or not length or files:
        raise UsageError("give --model with --length, or else --shuffle K with the sequences")
    options.refuse_with("with --model", "alphabet", "in_format")
    chain = Chain(run, models.load_chain(run, model))
    with run.progress("drawing", records * length) as advance:
        for first, position, block in chain.sample(run.seed, records, length):
            for number, letters in enumerate(block, first + 1):
                run.write(fasta_text(None if position else f"simulated_{number}", letters))
            advance(block.size)
