"""Several quick alignments of one family of proteins, which differ where the answer is unsure.

Their votes join the posteriors of pairs in `consistency`. A profile sees what no pair of its
sequences can, and the errors of different drafts seldom agree.
"""

from bioseq_cli.core.msa.frequencies import FrequencySettings, align_by_frequencies
from bioseq_cli.core.msa.guides.guide import upgma_guide
from bioseq_cli.core.msa.guides.identity import identity_distances
from bioseq_cli.core.msa.layout import MultipleAlignment
from bioseq_cli.core.msa.profiles import GapModel
from bioseq_cli.core.msa.progressive import Progression
from bioseq_cli.core.runtime.job import Job

# Settings for closer and for more remote proteins than usual, with cheaper end gaps. Chosen ad hoc.
_CLOSER = FrequencySettings("WAG+G4{1.5}", 1.5, 1, GapModel(0.02, 0.6, 0.005, 0.95))
_REMOTER = FrequencySettings(time=3.5, bonus=1, gaps=GapModel(0.025, 0.6, 0.005, 0.95))


def drafts_from(job: Job, first: Progression) -> list[MultipleAlignment]:
    """Return four drafts, the best first: two along the first one's tree, and two along UPGMA's."""
    second = upgma_guide(job, identity_distances(job, first.layout))
    plans = (second, FrequencySettings()), (second, _REMOTER), (first.guide, _CLOSER)
    others = [align_by_frequencies(job, first.layout.sequences, *plan).layout for plan in plans]
    return [*others, first.layout]
