"""Whether some sequences are a multiple alignment, and reading those that must be one."""

from collections.abc import Sequence

import numpy as np

from bioseq_cli.core.errors import DataError
from bioseq_cli.core.sequences import Alignment, Sequences, as_alignment, odd_row, require_distinct
from bioseq_cli.formats.names import FORMATS, Content
from bioseq_cli.formats.sequences import SequenceReader
from bioseq_cli.formats.source import Inputs

_ALIGNED_FORMATS = ("clustal", "phylip", "stockholm", "maf", "nexus")


def if_aligned(
    sides: Sequence[Inputs], sequences: Sequences, insisted: bool, way_out: str = "--align"
) -> Alignment | None:
    """The rows as an alignment, or None if they are plainly unaligned."""
    if np.ptp(sequences.lengths) and not np.ptp(sequences.without_final_stops().lengths):
        sequences = sequences.without_final_stops()
    gapped = bool(sequences.without_final_stops().gaps().any())
    if np.ptp(sequences.lengths) and not gapped and not insisted:
        return None
    advice = "; mend the alignment" + f", or drop its gaps with {way_out}" * bool(way_out)
    inputs, where = sides[0], " and ".join(side.name for side in sides)
    alignment = as_alignment(sequences, where, advice)
    dots = alignment.rows == ord(".")
    if inputs.first.format == "fasta" and not dots[0].any() and 2 * dots.sum() > dots[1:].size:
        inputs.job.warn(f"{where}: dots are read as gaps, and not as the letters of the first row")
    declared = insisted or inputs.first.format in _ALIGNED_FORMATS
    if not gapped and not declared and len(sequences) > 1:
        hint = f" (see {way_out})" * bool(way_out)
        inputs.job.note(f"the rows have equal lengths, so they are taken as aligned{hint}")
    return alignment


def read_alignment(inputs: Inputs, purpose: str) -> Alignment:
    """For a method that needs a multiple alignment."""
    if not inputs.first.holds(Content.SEQUENCES):
        what = FORMATS[inputs.first.format].description
        raise inputs.first.error(f"it seems to be {what}, and {purpose} needs a multiple alignment")
    sequences = SequenceReader(inputs, keep_gaps=True).everything()
    require_distinct(sequences.names, inputs.name)
    if alignment := if_aligned([inputs], sequences, False, ""):
        return alignment
    odd = odd_row(sequences.names, sequences.lengths.tolist())
    raise DataError(f"{inputs.name}: {odd}, and {purpose} needs a multiple alignment; see bsq msa")
