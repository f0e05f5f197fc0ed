"""Tells whether some sequences are a multiple alignment, and reads those that must be one."""

from collections.abc import Sequence

import numpy as np

from bioseq_cli.core.distances.shifted_rows import sign_of_no_alignment
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.sequences.records import (
    Alignment,
    Sequences,
    as_alignment,
    describe_unequal_row,
    require_distinct,
)
from bioseq_cli.formats.alignments import a3m
from bioseq_cli.formats.io.registry import FORMATS, Content
from bioseq_cli.formats.io.source import Inputs
from bioseq_cli.formats.sequences.reader import SequenceReader

_ALIGNED_FORMATS = ("clustal", "phylip", "stockholm", "maf", "nexus")


def if_aligned(
    sides: Sequence[Inputs],
    sequences: Sequences,
    insisted: bool,
    way_out: str = "--align",
    keep_insertions: bool = False,
) -> Alignment | None:
    """Return the sequences as an alignment, or None if they are plainly unaligned.

    `insisted` says that the user calls them aligned, and `way_out` is the option, if any, that
    would say otherwise. The insertions of A2M and A3M are not aligned with each other, so only a
    profile has a use for them, and asks to `keep_insertions`.
    """
    inputs, where = sides[0], " and ".join(side.name for side in sides)
    if np.ptp(sequences.lengths) and not np.ptp(sequences.without_final_stops().lengths):
        sequences = sequences.without_final_stops()
    if (inserted := a3m.insertions(inputs.first, sequences, insisted)) is not None:
        fate = "" if keep_insertions else ", and is left out"
        inputs.job.note(f"reading {where} as A2M or A3M: lower case is inserted{fate}")
        return (a3m.padded_rows if keep_insertions else a3m.match_columns)(sequences, inserted)
    gapped = bool(sequences.without_final_stops().gaps().any())
    if np.ptp(sequences.lengths) and not gapped and not insisted:
        return None
    advice = "; mend the alignment" + (f", or drop its gaps with {way_out}" if way_out else "")
    alignment = as_alignment(sequences, where, advice)
    dots = alignment.rows == ord(".")
    mostly_dots = not dots[0].any() and 2 * dots.sum() > dots[1:].size
    if mostly_dots and inputs.first.format in ("fasta", "clustal"):
        inputs.job.warn(f"{where}: dots are read as gaps, and not as the letters of the first row")
    declared = insisted or inputs.first.format in _ALIGNED_FORMATS
    if not gapped and not declared and len(sequences) > 1:
        hint = f" (see {way_out})" if way_out else ""
        inputs.job.note(f"the rows have equal lengths, so they are taken as aligned{hint}")
        if sign := sign_of_no_alignment(alignment):
            inputs.job.warn(f"{sign}, so the rows may not be aligned; see {way_out or 'bsq msa'}")
    return alignment


def read_rows(inputs: Inputs, purpose: str) -> Sequences:
    """Read the records of an alignment with their gaps, or fail because `purpose` needs one."""
    inputs.first.prefer_sequences()
    if not inputs.first.holds(Content.SEQUENCES):
        what = FORMATS[inputs.first.format].description
        raise inputs.first.error(f"it seems to be {what}, and {purpose} needs a multiple alignment")
    sequences = SequenceReader(inputs, keep_gaps=True).read_all()
    require_distinct(sequences.names, inputs.name)
    return sequences


def read_alignment(inputs: Inputs, purpose: str) -> Alignment:
    """Read a multiple alignment, or fail with a message that `purpose` needs one."""
    sequences = read_rows(inputs, purpose)
    if alignment := if_aligned([inputs], sequences, False, ""):
        return alignment
    odd = describe_unequal_row(sequences.names, sequences.lengths.tolist())
    raise DataError(f"{inputs.name}: {odd}, and {purpose} needs a multiple alignment; see bsq msa")
