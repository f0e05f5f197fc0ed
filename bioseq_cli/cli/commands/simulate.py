import os
from collections import deque
from typing import TYPE_CHECKING

import click
import numpy as np

from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs import models
from bioseq_cli.cli.options import values as options
from bioseq_cli.cli.options.rules import With
from bioseq_cli.core.kmers.shuffle import shuffled_records
from bioseq_cli.core.markov.chain import Chain
from bioseq_cli.core.markov.model import MarkovModel
from bioseq_cli.core.runtime.errors import UsageError, shown
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.alphabet import GAP
from bioseq_cli.formats.sequences.fastx import fasta_text
from bioseq_cli.formats.sequences.reader import SequenceReader

if TYPE_CHECKING:
    from bioseq_cli.core.hmm.model import HMM
    from bioseq_cli.core.hmm.simulate import SimulatedBlock


def _name(record: int) -> str:
    return f"simulated_{record + 1}"


def _draw_from_hmm(run: Run, model: "HMM", records: int, length: int | None) -> None:
    from bioseq_cli.core.hmm.simulate import drawn, true_segments
    from bioseq_cli.formats.io import table
    from bioseq_cli.formats.tracks import segments

    require_memory(16 * records, "this many records")
    parts = drawn(run, model, np.full(records, length) if length else records, [run.seed])
    with run.progress("drawing", length and records * length) as advance:

        def written(part: "SimulatedBlock") -> "SimulatedBlock":
            for number, letters in enumerate(np.split(part.letters, part.cuts[1:-1]), part.record):
                run.write(fasta_text(None if part.position else _name(number), letters))
            advance(len(part.letters))
            return part

        if not run.wants("truth"):
            deque(map(written, parts), 0)
            return
        for found in true_segments(model, map(written, parts), _name):
            columns = segments.columns("bed", model.shown_labels, False, found)
            run.write(table.rows_text(columns), "truth")


def _evolve(
    run: Run, path: str, spelling: str, length: int, indels: tuple[float, float, float]
) -> None:
    from bioseq_cli.core.substitution.simulation import Indels, evolved, evolved_with_indels
    from bioseq_cli.formats.trees.reader import read_one_tree

    model = options.substitution_model(spelling)
    source = run.side_input(path)
    tree = read_one_tree(source)
    tree.require_lengths(source.name, "a simulation")
    tree.require_no_negative(source.name)
    if model.free:
        run.note(f"the model leaves some values open, so it is taken as {model}")
    if spaced := [name for name in tree.tip_names if name.split() != [name]]:
        run.warn(f"readers of FASTA end a name at a blank, and {shown(spaced[0])} has one")
    with run.progress("evolving", len(tree.tips)) as advance:
        rows = evolved(tree, model, length, run.seed)
        if any(indels[:2]):
            rows = evolved_with_indels(tree, model, length, Indels(*indels), run.seed)
        for name, row in rows:
            if not len(letters := row[row != GAP]):
                run.warn(f"{shown(name)} has lost all its letters")
            run.write(fasta_text(name, letters))
            if run.wants("truth"):
                run.write(fasta_text(name, row), "truth")
            advance(1)


@command(
    "bsq markov-fit data/lambda.fa | bsq simulate --model - --length 10000",
    "bsq simulate --model data/coin.hmm.tsv --length 300 --records 2 --truth states.bed",
    "bsq tree data/primates.fa | bsq simulate --tree - --model 'K80{4}+G4{0.5}' --length 500",
    reads_input=With("--shuffle"),
)
@options.files
@click.option(
    "--model",
    type=options.INPUT,
    metavar="M",
    help=f"Draw from {models.HELP}. With --tree, a substitution model as IQ-TREE spells it: "
    "JC, K80, F81, F84, HKY, TN93, GTR, Poisson, JTT, WAG or LG, with +F, +I and +G.",
)
@click.option(
    "--tree", type=options.INPUT, metavar="FILE", help="Evolve an alignment along this tree."
)
@click.option(
    "--insertion-rate",
    type=options.real(0, 100),
    default=0,
    help="With --tree: insertions at a site for each substitution. The output is then not aligned.",
)
@click.option(
    "--deletion-rate", type=options.real(0, 100), default=0, help="The same for deletions."
)
@click.option(
    "--indel-length",
    type=options.real(1, 10**6),
    default=1,
    show_default=True,
    help="Their mean length, which is geometric.",
)
@click.option(
    "--length", type=options.whole(1), help="Letters in each record that is drawn, or at the root."
)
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
@click.option(
    "--truth",
    type=options.OUTPUT,
    metavar="FILE",
    help="Write to FILE an HMM's true states, as BED; or with --tree the true alignment.",
)
def simulate(
    run: Run,
    files: list[str],
    model: str | None,
    tree: str | None,
    insertion_rate: float,
    deletion_rate: float,
    indel_length: float,
    length: int | None,
    shuffle: int | None,
    records: int,
) -> None:
    """Draw random sequences from a Markov model or an HMM, evolve them along a tree, or shuffle
    real ones. Writes FASTA.

    A shuffle is uniform over the sequences that have the record's counts of all words up to K
    letters. They begin and end with the record's own K - 1 letters.
    """
    if not tree:
        options.refuse_with("without --tree", "insertion_rate", "deletion_rate")
    if not options.given("insertion_rate") and not options.given("deletion_rate"):
        options.refuse_with("without --insertion-rate or --deletion-rate", "indel_length")
    if shuffle:
        options.refuse_with("with --shuffle", "model", "tree", "length", "truth")
        batches = SequenceReader(run.inputs(files)).batches(keep_empty_reads=False)
        for name, copy, letters in shuffled_records(run, batches, shuffle, records):
            run.write(fasta_text(f"{name}_{copy + 1}" if records > 1 else name, letters))
        return
    if tree and (files or not model):
        raise UsageError("--tree takes a --model such as JC or 'HKY{2}+G4{0.5}', and no other FILE")
    if not model or files:
        raise UsageError("give --model with --length, or else --shuffle K with the sequences")
    options.refuse_with("with --model", "input_alphabet", "input_format")
    if tree:
        options.refuse_with("with --tree", "records")
        if not length:
            raise UsageError("give --length, the number of columns")
        _evolve(run, tree, model, length, (insertion_rate, deletion_rate, indel_length))
        return
    if not os.path.lexists(model):
        from bioseq_cli.core.substitution.models import is_model_name

        if is_model_name(model):
            raise UsageError(f"{model} is a substitution model, which needs --tree")
    loaded = models.load_either(run, model)
    if not length and (isinstance(loaded, MarkovModel) or not loaded.ends):
        raise UsageError("give --length: only an HMM with end probabilities can do without")
    if not isinstance(loaded, MarkovModel):
        _draw_from_hmm(run, loaded, records, length)
        return
    options.refuse_with("with a Markov model, which has no states", "truth")
    assert length
    with run.progress("drawing", records * length) as advance:
        for first, position, block in Chain(run, loaded).sample(run.seed, records, length):
            for number, letters in enumerate(block, first):
                run.write(fasta_text(None if position else _name(number), letters))
            advance(block.size)
