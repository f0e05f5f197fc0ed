"""Multiple sequence alignment: chooses the guide tree and the method for a family.

DNA is aligned by `ancestors`, and so are proteins if a tree and its model are known; other proteins
by `frequencies`. For N sequences of length L, either takes O(N L^2) time. A small family of
proteins then goes on to `consistency`, which takes as long again for each anchor.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.msa.conflicts import Conflicts, find_conflicts
from bioseq_cli.core.msa.doubts import warn_of_conflicts, warn_of_doubts
from bioseq_cli.core.msa.guests import find_guests
from bioseq_cli.core.msa.guides.guide import GuideTree, guide_from
from bioseq_cli.core.msa.layout import MultipleAlignment
from bioseq_cli.core.msa.progressive import Progression
from bioseq_cli.core.runtime.arrays import Floats, Integers
from bioseq_cli.core.runtime.errors import counted, name_list
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.substitution.models import SubstitutionModel, model_named
from bioseq_cli.core.trees.tree import Tree

# Each anchor costs a pair HMM for every sequence, and too few do not span the family. Chosen ad
# hoc, with every second BAliBASE family in view; benchmarks/msa.py measures accuracy and time.
_MOST_ANCHORS, _FEWEST_ANCHORS = 28, 12
# The rounds of iterative refinement, each of which costs one alignment of two profiles. Chosen ad
# hoc, on the same families.
_REFINEMENTS = 8
# The cells of the pair HMM that the comparisons with the anchors may take, and the most sequences
# that they serve well. Chosen ad hoc.
_MOST_CELLS, _MOST_FOR_CONSISTENCY = 4e9, 300
# DNA is aligned under this model, with the family's own frequencies, until a tree gives a better.
_DNA_MODEL = "HKY{3}+G4{1}"


class MsaSettings(NamedTuple):
    """How to align. A `tree` must have every record among its tips, and is the guide tree.

    With a `model`, the tree's lengths are in substitutions per site under it, and both are trusted.
    With `exact` scores, the alignment has the best sum of pairs under them.
    """

    fast: bool = False
    tree: Tree | None = None
    model: SubstitutionModel | None = None
    exact: Scoring | None = None


class Msa(NamedTuple):
    """A multiple alignment, and the progressive one of its distinct sequences that led to it.

    Unless it `is_progressive`, their columns may differ. That lacks the guests: so many
    `fragments`, and the rows that are `repeating`.
    """

    layout: MultipleAlignment
    progression: Progression | None = None
    is_progressive: bool = True
    conflicts: Conflicts | None = None
    fragments: int = 0
    repeating: tuple[str, ...] = ()

    def warn_of_doubts(self, job: Job) -> None:
        """Warn if some rows seem unrelated, or if the whole is not to be trusted."""
        if self.fragments:
            job.note(f"placed {counted(self.fragments, 'fragment')} on the longer rows")
        if self.repeating:
            names = name_list(self.repeating)
            job.warn(f"the family's sequence is repeated in {names}, and only one copy is aligned")
        if self.conflicts:
            warn_of_conflicts(job, self.conflicts)
        if self.progression:
            warn_of_doubts(job, self.progression)

    def confidence(self, job: Job) -> Floats:
        """Return, for each column, the share of its pairs of letters that should be right."""
        from bioseq_cli.core.msa import confidence

        if self.layout.sequences.alphabet.kind == "protein" or not self.is_progressive:
            return confidence.confidence_by_pairs(job, self.layout)
        if self.progression:
            return confidence.confidence_by_joins(self.progression)
        return np.ones(self.layout.width)


def _affordable_anchors(lengths: Integers) -> int:
    """Return how many anchors the budgets allow, or 0 if too few to span the family."""
    letters, typical = float(lengths.sum()), float(lengths @ lengths / lengths.sum())
    cells = letters * typical / (2 if len(lengths) <= _MOST_ANCHORS else 1)
    count = int(min(len(lengths), _MOST_ANCHORS, _MOST_CELLS / cells))
    enough = count >= min(len(lengths), _FEWEST_ANCHORS)
    return count if enough and len(lengths) <= _MOST_FOR_CONSISTENCY else 0


def _progression(
    job: Job, sequences: Sequences, guide: GuideTree, settings: MsaSettings
) -> Progression:
    if sequences.alphabet.kind == "protein" and not settings.model:
        from bioseq_cli.core.msa.frequencies import FrequencySettings, align_by_frequencies

        return align_by_frequencies(job, sequences, guide, FrequencySettings())
    from bioseq_cli.core.msa.ancestors import align_ancestors

    counts = sequences.composition() + 5
    usual = replace(model_named(_DNA_MODEL), frequencies=tuple((counts / counts.sum()).tolist()))
    return align_ancestors(job, sequences, guide, settings.model or usual, not settings.model)[0]


def _along_a_tree(job: Job, sequences: Sequences, settings: MsaSettings) -> Msa:
    given = None
    if settings.tree:
        guide = given = guide_from(
            settings.tree, {name: at for at, name in enumerate(sequences.names)}
        )
    else:
        from bioseq_cli.core.msa.guides.first_guide import first_guide

        guide = first_guide(job, sequences, settings.fast)
    draft = _progression(job, sequences, guide, settings)
    thorough = sequences.alphabet.kind == "protein" and not settings.fast
    if not thorough or not (anchors := _affordable_anchors(sequences.lengths)):
        return Msa(draft.layout, draft)
    from bioseq_cli.core.msa.consistency import ConsistencyAligner  # It loads scipy.
    from bioseq_cli.core.msa.drafts import drafts_from

    aligner = ConsistencyAligner(job, drafts_from(job, draft), anchors)
    rounds = _REFINEMENTS if len(sequences) > 2 and not given else 0
    return Msa(aligner.refined(aligner.progressive(given), rounds), draft, False)


def _checked(job: Job, sequences: Sequences, settings: MsaSettings) -> Msa:
    """Align along a tree, and check the result. Proteins that conflict get a second try."""
    found = _along_a_tree(job, sequences, settings)
    conflicts = find_conflicts(found.layout)
    if conflicts.are_notable and sequences.alphabet.kind == "protein" and not settings.tree:
        # Common subsequences cannot tell which pieces overlap, and scores can.
        from bioseq_cli.core.msa.guides.first_guide import most_for_scores, score_guide

        if len(sequences) <= most_for_scores(sequences, fast=True):
            other = _progression(job, sequences, score_guide(job, sequences), settings)
            if 2 * (fewer := find_conflicts(other.layout)).share < conflicts.share:
                found, conflicts = Msa(other.layout, other), fewer
    return found._replace(conflicts=conflicts)


def _aligned(job: Job, sequences: Sequences, settings: MsaSettings) -> Msa:
    """Align sequences that all differ: first those that a guide tree can hold, then the guests."""
    if len(sequences) == 1:
        return Msa(MultipleAlignment(sequences, np.arange(len(sequences.letters))))
    fragments, repeating = find_guests(job, sequences)
    guests = fragments.joined(repeating)
    if not len(guests.records):
        return _checked(job, sequences, settings)
    from bioseq_cli.core.msa.placement import with_guests

    kept = np.delete(np.arange(len(sequences)), guests.records)
    found = _aligned(job, sequences.take(kept), settings)
    return found._replace(
        layout=with_guests(job, sequences, kept, found.layout, guests),
        is_progressive=False,
        fragments=found.fragments + len(fragments.records),
        repeating=(*found.repeating, *(sequences.names[x] for x in repeating.records.tolist())),
    )


def align(job: Job, sequences: Sequences, settings: MsaSettings) -> Msa:
    """Return a multiple alignment of DNA or protein sequences, with no gaps and none empty.

    Sequences that differ only in case are aligned once, and get the same columns.
    """
    if settings.exact:
        from bioseq_cli.core.msa.exact import exact_alignment, require_few_and_short

        require_few_and_short(sequences)
        known = align(job, sequences, MsaSettings(fast=True))
        return known._replace(
            layout=exact_alignment(job, known.layout, settings.exact), is_progressive=False
        )
    firsts: dict[bytes, int] = {}
    twins = [firsts.setdefault(sequences[at].tobytes().upper(), at) for at in range(len(sequences))]
    distinct = np.array(list(firsts.values()))
    found = _aligned(job, sequences.take(distinct), settings)
    columns = np.concatenate(list(map(found.layout.of, distinct.searchsorted(twins))))
    return found._replace(layout=MultipleAlignment(sequences, columns))
