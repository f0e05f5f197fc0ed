"""From unaligned sequences to a multiple alignment."""

import numpy as np

from bioseq_cli.core.msa.guide import by_differences, by_words, guide_of
from bioseq_cli.core.msa.layout import Layout
from bioseq_cli.core.msa.progressive import by_profiles
from bioseq_cli.core.runtime.arrays import Integers
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences

_MOST_ANCHORS, _FEWEST_ANCHORS, _REFINEMENTS = 28, 12, 8
# What the comparisons with the anchors may take: cells of the pair HMM, and letters.
_MOST_CELLS, _MOST_LETTERS = 4e9, 8e6


def _affordable_anchors(lengths: Integers) -> int:
    """0 if there would be too few to span the family."""
    letters, typical = float(lengths.sum()), float(lengths @ lengths / lengths.sum())
    cells = letters * typical / (2 if len(lengths) <= _MOST_ANCHORS else 1)
    count = int(min(len(lengths), _MOST_ANCHORS, _MOST_CELLS / cells, _MOST_LETTERS / letters))
    return count if count >= min(len(lengths), _FEWEST_ANCHORS) else 0


def _aligned(job: Job, sequences: Sequences, fast: bool) -> Layout:
    if len(sequences) == 1:
        return Layout(sequences, np.arange(len(sequences.letters)))
    anchors = 0 if fast else _affordable_anchors(sequences.lengths)
    if not fast and not anchors:
        job.note("the input is too large for the default method: using --fast")
    layout = by_profiles(job, sequences, guide_of(job, by_words(job, sequences)))
    if len(sequences) > 2:
        layout = by_profiles(job, sequences, guide_of(job, by_differences(job, layout)))
    if not anchors:
        return layout
    from bioseq_cli.core.msa.consistency import Aligner  # It loads scipy.

    aligner = Aligner(job, layout, anchors)
    return aligner.refined(aligner.progressive(), _REFINEMENTS * (len(sequences) > 2))


def align(job: Job, sequences: Sequences, fast: bool) -> Layout:
    """Sequences that differ only in case are aligned once, and get the same columns."""
    firsts: dict[bytes, int] = {}
    kinds = [firsts.setdefault(sequences[at].tobytes().upper(), at) for at in range(len(sequences))]
    distinct = np.array(list(firsts.values()))
    layout = _aligned(job, sequences.take(distinct), fast)
    return Layout(sequences, np.concatenate(list(map(layout.of, distinct.searchsorted(kinds)))))
