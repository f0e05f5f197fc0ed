import os
from collections import deque
from typing import TYPE_CHECKING

from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs import models
from bioseq_cli.cli.options.rules import With, Without
from bioseq_cli.cli.options.simulation import IndelOptions, SimulationOptions
from bioseq_cli.cli.options.values import substitution_model
from bioseq_cli.core.runtime.errors import UsageError, shown
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.formats.sequences.fastx import fasta_text

if TYPE_CHECKING:
    from bioseq_cli.core.hmm.model import HMM
    from bioseq_cli.core.hmm.simulate import SimulatedBlock


def _name(record: int) -> str:
    return f"simulated_{record + 1}"


def _draw_from_hmm(run: Run, model: "HMM", asked: SimulationOptions) -> None:
    import numpy as np

    from bioseq_cli.core.hmm.simulate import simulate_records, true_segments
    from bioseq_cli.formats.io import table
    from bioseq_cli.formats.tracks import segments

    records, length = asked.records, asked.length
    require_memory(16 * records, "this many records")
    parts = simulate_records(
        run, model, np.full(records, length) if length else records, [run.seed]
    )
    with run.progress("drawing", length and records * length) as advance:

        def written(part: "SimulatedBlock") -> "SimulatedBlock":
            for number, letters in enumerate(np.split(part.letters, part.cuts[1:-1]), part.record):
                run.write(fasta_text(None if part.position else _name(number), letters))
            advance(len(part.letters))
            return part

        if not asked.truth:
            deque(map(written, parts), 0)
            return
        for found in true_segments(model, map(written, parts), _name):
            columns = segments.columns("bed", model.shown_labels, False, found)
            asked.truth.write(table.rows_text(columns))


def _draw(run: Run, name: str, asked: SimulationOptions) -> None:
    if not os.path.lexists(name):
        from bioseq_cli.core.substitution.models import is_model_name

        if is_model_name(name):
            raise UsageError(f"{name} is a substitution model, which needs --tree")
    from bioseq_cli.core.markov.chain import Chain
    from bioseq_cli.core.markov.model import MarkovModel

    model, records, length = models.load_either(run, name), asked.records, asked.length
    if not isinstance(model, MarkovModel) and (length or model.ends):
        _draw_from_hmm(run, model, asked)
        return
    if not length:
        raise UsageError("give --length: only an HMM with end probabilities can do without")
    assert isinstance(model, MarkovModel)
    asked.refuse("with a Markov model, which has no states", "--truth")
    with run.progress("drawing", records * length) as advance:
        for first, position, block in Chain(run, model).sample(run.seed, records, length):
            for number, letters in enumerate(block, first):
                run.write(fasta_text(None if position else _name(number), letters))
            advance(block.size)


def _evolve(
    run: Run, path: str, spelling: str, asked: SimulationOptions, indels: IndelOptions
) -> None:
    from bioseq_cli.core.substitution.simulation import Indels
    from bioseq_cli.core.substitution.tip_sequences import simulate_tips
    from bioseq_cli.formats.trees.reader import read_one_tree

    if not asked.length:
        raise UsageError("give --length, the number of columns")
    model, source = substitution_model(spelling), run.side_input(path)
    tree = read_one_tree(source)
    tree.require_lengths(source.name, "a simulation")
    tree.require_no_negative(source.name)
    if spaced := [name for name in tree.tip_names if name.split() != [name]]:
        run.warn(f"readers of FASTA end a name at a blank, and {shown(spaced[0])} has one")
    rates = Indels(indels.insertion_rate, indels.deletion_rate, indels.mean_length)
    for name, letters, row in simulate_tips(run, tree, model, asked.length, rates):
        run.write(fasta_text(name, letters))
        if asked.truth:
            asked.truth.write(fasta_text(name, row))


@command(
    "bsq markov-fit data/lambda.fa | bsq simulate --model - --length 10000",
    "bsq simulate --model data/coin.hmm.tsv --length 300 --records 2 --truth states.bed",
    "bsq tree data/primates.fa | bsq simulate --tree - --model 'K80{4}+G4{0.5}' --length 500",
    reads_input=With("--shuffle"),
    rules={"--alphabet": Without("--model"), "--in-format": Without("--model")},
)
def simulate(run: Run, files: list[str], asked: SimulationOptions, indels: IndelOptions) -> None:
    """Draw random sequences from a Markov model or an HMM, evolve them along a tree, or shuffle
    real ones. Writes FASTA.

    A shuffle is uniform over the sequences that have the record's counts of all k-mers (words)
    of up to K letters. They begin and end with the record's own K - 1 letters.
    """
    if asked.shuffle:
        from bioseq_cli.core.kmers.shuffle import shuffled_records
        from bioseq_cli.formats.sequences.reader import SequenceReader

        batches = SequenceReader(run.inputs(files)).batches(keep_empty_reads=False)
        for name, copy, letters in shuffled_records(run, batches, asked.shuffle, asked.records):
            run.write(fasta_text(f"{name}_{copy + 1}" if asked.records > 1 else name, letters))
    elif asked.tree and (files or not asked.model):
        raise UsageError("--tree takes a --model such as JC or 'HKY{2}+G4{0.5}', and no other FILE")
    elif files or not asked.model:
        raise UsageError("give --model with --length, or else --shuffle K with the sequences")
    elif asked.tree:
        _evolve(run, asked.tree, asked.model, asked, indels)
    else:
        _draw(run, asked.model, asked)
