"""Makes the records of a family ready for multiple alignment."""

from bioseq_cli.core.msa.strands import reversed_records
from bioseq_cli.core.runtime.errors import DataError, counted, name_list
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.substitution.models import require_suitable


def unaligned(job: Job, given: Sequences, where: str) -> Sequences:
    """Return the records without gaps, a protein's final stop, and those that had nothing else.

    DNA that seems to be on the other strand gets a warning. `where` names the input in messages.
    """
    require_suitable(None, given.alphabet)
    sequences = given.without_letters(given.gaps())
    if len(sequences.letters) < len(given.letters):
        job.note(f"{where}: dropping the gaps")
    sequences = sequences.without_final_stops()
    if empty := int((sequences.lengths == 0).sum()):
        if empty == len(sequences):
            raise DataError(f"{where}: it has only gaps or stops")
        job.warn(f"skipped {counted(empty, 'record')} with nothing but gaps or a stop")
        sequences = sequences.without_empty_records()
    if sequences.alphabet.kind == "DNA" and (turned := reversed_records(sequences)):
        names = name_list([sequences.names[record] for record in turned])
        job.warn(
            f"the other strand of {names} fits the longest sequence better; none is turned, "
            "so give the reverse complement"
        )
    return sequences
