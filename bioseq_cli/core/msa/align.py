"""Multiple sequence alignment: progressive, then by probabilistic consistency, then refined.

Profiles are aligned along a guide tree from k-mers, and again along one from that alignment. The
fast method stops there, having taken O(N^2) time for the trees and O(N L^2) for N sequences of
length L. The default method goes on in `consistency`, at O(N L^2) for each anchor.
"""

import numpy as np

from bioseq_cli.core.msa.guide import guide_tree, identity_distances, kmer_distances
from bioseq_cli.core.msa.layout import MultipleAlignment
from bioseq_cli.core.msa.progressive import align_profiles
from bioseq_cli.core.runtime.arrays import Integers
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences

# Each anchor costs a pair HMM for every sequence, and too few do not span the family. Chosen ad
# hoc, with every second BAliBASE family in view; benchmarks/msa.py measures accuracy and time.
_MOST_ANCHORS, _FEWEST_ANCHORS = 28, 12
# The rounds of iterative refinement, each of which costs one alignment of two profiles. Chosen ad
# hoc, on the same families.
_REFINEMENTS = 8
# What the comparisons with the anchors may take: cells of the pair HMM, for time, and letters, for
# memory. Beyond them the accuracy is that of --fast. They are budgets, chosen ad hoc;
# benchmarks/msa.py times two inputs that exceed them.
_MOST_CELLS, _MOST_LETTERS = 4e9, 8e6


def _affordable_anchors(lengths: Integers) -> int:
    """Return how many anchors the budgets allow, or 0 if too few to span the family."""
    letters, typical = float(lengths.sum()), float(lengths @ lengths / lengths.sum())
    cells = letters * typical / (2 if len(lengths) <= _MOST_ANCHORS else 1)
    count = int(min(len(lengths), _MOST_ANCHORS, _MOST_CELLS / cells, _MOST_LETTERS / letters))
    return count if count >= min(len(lengths), _FEWEST_ANCHORS) else 0


def _aligned(job: Job, sequences: Sequences, fast: bool) -> MultipleAlignment:
    if len(sequences) == 1:
        return MultipleAlignment(sequences, np.arange(len(sequences.letters)))
    anchors = 0 if fast else _affordable_anchors(sequences.lengths)
    if not fast and not anchors:
        job.note("the input is too large for the default method: using --fast")
    layout = align_profiles(job, sequences, guide_tree(job, kmer_distances(job, sequences)))
    if len(sequences) > 2:
        layout = align_profiles(job, sequences, guide_tree(job, identity_distances(job, layout)))
    if not anchors:
        return layout
    from bioseq_cli.core.msa.consistency import ConsistencyAligner  # It loads scipy.

    aligner = ConsistencyAligner(job, layout, anchors)
    return aligner.refined(aligner.progressive(), _REFINEMENTS if len(sequences) > 2 else 0)


def align(job: Job, sequences: Sequences, fast: bool) -> MultipleAlignment:
    """Return a multiple alignment of DNA or protein sequences, with no gaps and none empty.

    Sequences that differ only in case are aligned once, and get the same columns. An input that is
    too large for the default method gets the `fast` one, with a note.
    """
    firsts: dict[bytes, int] = {}
    twins = [firsts.setdefault(sequences[at].tobytes().upper(), at) for at in range(len(sequences))]
    distinct = np.array(list(firsts.values()))
    layout = _aligned(job, sequences.take(distinct), fast)
    return MultipleAlignment(
        sequences, np.concatenate(list(map(layout.of, distinct.searchsorted(twins))))
    )
