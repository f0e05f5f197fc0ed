"""Warns of the joins of an alignment that have little evidence, and of rows that conflict."""

import numpy as np

from bioseq_cli.core.msa.conflicts import Conflicts
from bioseq_cli.core.msa.progressive import Progression
from bioseq_cli.core.runtime.errors import counted, name_list, shown
from bioseq_cli.core.runtime.job import Job

# The whole alignment is doubted if fewer of its pairs of letters are expected to be right.
_LEAST_ACCURACY = 0.5
# Nothing is said of shorter sequences, whose alignments are always unsure. Both were chosen ad hoc.
_FEWEST_LETTERS = 20


def warn_of_conflicts(job: Job, conflicts: Conflicts) -> None:
    """Warn if a notable share of the close pairs of rows are misaligned."""
    if conflicts.are_notable:
        job.warn(
            f"{len(conflicts.pairs):,} of {counted(conflicts.checked, 'close pair')} of rows that "
            f"were checked align far better on their own, such as "
            f"{' and '.join(map(shown, conflicts.pairs[0]))}; repeats, rearrangements or fragments "
            "may have misled the alignment"
        )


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
