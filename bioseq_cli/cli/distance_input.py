"""Distances from whatever can give them, for distance and tree alike."""

import click
import numpy as np

from bioseq_cli.cli import options
from bioseq_cli.core.align.scoring import identity_matrix, make_scoring
from bioseq_cli.core.alphabet import Alphabet
from bioseq_cli.core.evolution import distances, formulas
from bioseq_cli.core.evolution.matrix import DistanceMatrix
from bioseq_cli.core.job import Job
from bioseq_cli.core.sequences import Alignment, Sequences, as_alignment, require_distinct
from bioseq_cli.formats.distance_matrix import read_matrix
from bioseq_cli.formats.names import Content
from bioseq_cli.formats.pair_table import read_pairs
from bioseq_cli.formats.score_matrix import matrix_for
from bioseq_cli.formats.sequences import SequenceReader
from bioseq_cli.formats.source import Inputs

CONTENTS = (Content.SEQUENCES, Content.DISTANCES, Content.PAIRS)
_ALIGNED_FORMATS = ("clustal", "phylip", "stockholm", "maf", "nexus")

model_option = options.choice(
    "--model",
    choices=list(formulas.MODEL_NAMES),
    default=None,
    help="DNA: p, jc69, k80 (default) or tn93. Protein: p, jc69, poisson or kimura (default).",
)
align_option = click.option(
    "--align/--no-align",
    default=None,
    help="Align each pair first, or take the rows as aligned. By default, rows of equal length "
    "are taken as aligned.",
)


def _chosen_model(job: Job, model: str | None, alphabet: Alphabet) -> str:
    if model is None:
        model = formulas.default_model(alphabet)
        job.note(f"using the {model} distance")
    formulas.require_model(model, alphabet)
    return model


def _if_aligned(inputs: Inputs, sequences: Sequences, insisted: bool) -> Alignment | None:
    """The rows as an alignment, or None if they are plainly unaligned."""
    if np.ptp(sequences.lengths) and not np.ptp(sequences.without_final_stops().lengths):
        sequences = sequences.without_final_stops()
    gapped = bool(sequences.without_final_stops().gaps().any())
    if np.ptp(sequences.lengths) and not gapped and not insisted:
        return None
    advice = "; mend the alignment, or drop its gaps with --align"
    alignment = as_alignment(sequences, inputs.name, advice)
    declared = insisted or inputs.first.format in _ALIGNED_FORMATS
    if not gapped and not declared and len(sequences) > 1:
        inputs.job.note("the rows have equal lengths, so they are taken as aligned (see --align)")
    return alignment


def _from_sequences(
    inputs: Inputs, model: str | None, align: bool | None
) -> tuple[DistanceMatrix, str]:
    job = inputs.job
    sequences = SequenceReader(inputs, keep_gaps=not align).everything()
    require_distinct(sequences.names, inputs.name)
    alphabet = sequences.alphabet
    model = _chosen_model(job, model, alphabet)
    if alignment := None if align else _if_aligned(inputs, sequences, align is False):
        return distances.from_alignment(job, alignment, model), model
    if not align:
        job.note("the sequences are not aligned: aligning each pair first")
    custom = alphabet.kind == "custom"
    matrix = identity_matrix(alphabet, 5, -4) if custom else matrix_for(alphabet)
    unaligned = sequences.ungapped().without_empty_records()
    return distances.from_unaligned(job, unaligned, make_scoring(matrix, alphabet), model), model


def read_distances(
    inputs: Inputs, model: str | None, align: bool | None
) -> tuple[DistanceMatrix, str | None]:
    """The matrix, and the model that made it; None for one that was read as it is."""
    if inputs.first.holds(Content.DISTANCES):
        options.refuse_with("on a distance matrix", "model", "align")
        return read_matrix(inputs.only()), None
    if inputs.first.holds(Content.PAIRS):
        options.refuse_with("on the output of align", "align")
        names, alphabet, composition, counts = read_pairs(inputs)
        model = _chosen_model(inputs.job, model, alphabet)
        return distances.from_pair_counts(names, composition, counts, model), model
    return _from_sequences(inputs, model, align)
