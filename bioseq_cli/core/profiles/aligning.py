"""Aligns sequences to a profile HMM for the best expected accuracy, as hmmalign does.

Each sequence takes time and memory in its length times the profile's match states.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pyhmmer import easel, plan7

from bioseq_cli.core.profiles.easel import Profile, digital_block
from bioseq_cli.core.runtime.arrays import Bytes, Floats, weighted_slices
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.alphabet import GAP, GAP_SIGNS
from bioseq_cli.core.sequences.records import Sequences

# An allowance for HMMER's matrices, and the cells in one piece of work. Chosen ad hoc.
_BYTES_PER_CELL, _CELLS_AT_ONCE = 50, 1 << 23
# The middle of each class of posteriors that HMMER writes.
_POSTERIORS = np.zeros(256)
_POSTERIORS[list(b"0123456789*")] = [0.025, *np.arange(1, 10) / 10, 0.975]


class Aligned(NamedTuple):
    """The alignment as [sequence, column] of letters and gaps, with a confidence for each column.

    That is the mean posterior probability of its letters, or 0 if they are insertions.
    """

    rows: Bytes
    confidence: Floats


def _traces(
    profile: Profile, block: "easel.DigitalSequenceBlock[Any]", part: slice
) -> plan7.Traces:
    return plan7.TraceAligner().compute_traces(profile, block[part])


def _as_array(lines: Any) -> Bytes:
    """Return strings of equal length as [string, position] of bytes."""
    return np.frombuffer("".join(lines).encode(), np.uint8).reshape(len(lines), -1)


def align_to_profile(job: Job, profile: Profile, sequences: Sequences) -> Aligned:
    """Return the alignment of ungapped sequences. It has every letter and every match column."""
    cells = sequences.lengths * profile.M
    at_once = int(np.sort(cells)[-job.threads :].sum())
    require_memory(_BYTES_PER_CELL * at_once, "aligning to this profile", "give shorter sequences")
    whole = [(record, 0, length) for record, length in enumerate(sequences.lengths.tolist())]
    block, traces = digital_block(profile.alphabet, sequences, whole), plan7.Traces()
    with job.progress("aligning", len(sequences)) as advance:
        for some in job.map(
            partial(_traces, profile, block), weighted_slices(cells, _CELLS_AT_ONCE)
        ):
            traces.extend(some)
            advance(len(some))
    least_width = max(profile.M, int(sequences.lengths.max()))
    require_memory(16 * len(sequences) * least_width, "the alignment")
    found = plan7.TraceAligner().align_traces(profile, block, traces, all_consensus_cols=True)
    assert isinstance(found, easel.TextMSA)
    filled = ~np.isin(_as_array(found.alignment), list(GAP_SIGNS))
    rows = np.full(filled.shape, GAP, np.uint8)
    rows[filled] = sequences.letters
    return Aligned(rows, _POSTERIORS[_as_array([found.posterior_probabilities])[0]])
