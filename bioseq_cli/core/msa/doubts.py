"""Warns of the joins of a progressive alignment that have little or no evidence."""

import numpy as np

from bioseq_cli.core.msa.progressive import Progression
from bioseq_cli.core.runtime.errors import name_list
from bioseq_cli.core.runtime.job import Job

# The whole alignment is doubted if fewer of its pairs of letters are expected to be right.
_LEAST_ACCURACY = 0.5
# Nothing is said of shorter sequences, whose alignments are always unsure. Both were chosen ad hoc.
_FEWEST_LETTERS = 20


def warn_of_doubts(job: Job, progression: Progression) -> None:
    """Name the rows that seem unrelated to the rest, or else say if the whole is unsure."""
    guide, sequences = progression.guide, progression.layout.sequences
    unrelated, right, pairs = np.zeros(len(sequences), bool), 0.0, 0.0
    for node, (alignment, _) in sorted(progression.joins.items()):
        smaller, larger = sorted(map(guide.records_below, guide.children[node]), key=len)
        if alignment.unrelated:
            unrelated[smaller] = True
        elif len(paired := alignment.paired):
            right += len(smaller) * len(larger) * float(paired.mean())
            pairs += len(smaller) * len(larger)
    if 2 * unrelated.sum() >= len(sequences):
        job.warn("the sequences do not seem to be one family, so do not trust the alignment")
    elif unrelated.any():
        names = name_list(
            [sequences.names[record] for record in np.flatnonzero(unrelated).tolist()]
        )
        job.warn(f"nothing shows that the rest are related to {names}, so do not trust those rows")
    elif sequences.lengths.mean() >= _FEWEST_LETTERS and right < _LEAST_ACCURACY * pairs:
        job.warn(
            f"the sequences are so diverged that only about {right / pairs:.0%} of the pairs of "
            "letters can be expected to be right; see --confidence"
        )
