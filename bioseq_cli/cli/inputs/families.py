"""Sequences that are about to be aligned together."""

from bioseq_cli.core.msa.strands import turned_round
from bioseq_cli.core.runtime.errors import DataError, counted
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.substitution.models import require_suitable
from bioseq_cli.core.trees.tree import name_list
from bioseq_cli.formats.io.source import Inputs


def to_align(inputs: Inputs, given: Sequences) -> Sequences:
    """Drop the gaps, a protein's final stop, and the records that have nothing else."""
    require_suitable(None, given.alphabet)
    sequences = given.without_letters(given.gaps())
    if len(sequences.letters) < len(given.letters):
        inputs.job.note(f"{inputs.name}: dropping the gaps")
    sequences = sequences.without_final_stops()
    if empty := int((sequences.lengths == 0).sum()):
        if empty == len(sequences):
            raise DataError(f"{inputs.name}: it has only gaps or stops")
        inputs.job.warn(f"skipped {counted(empty, 'record')} with nothing but gaps or a stop")
        sequences = sequences.without_empty_records()
    if sequences.alphabet.kind == "DNA" and (turned := turned_round(sequences)):
        names = name_list([sequences.names[record] for record in turned])
        inputs.job.warn(
            f"the other strand of {names} fits the longest sequence better; none is turned"
        )
    return sequences
