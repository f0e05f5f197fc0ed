"""Probabilistic consistency, as in ProbCons (Do and others 2005), and iterative refinement.

Each sequence is compared, by the pair HMM, with some anchors that span the family, or in a small
one with all. A letter's evidence is its posterior probability of pairing with each letter of each
anchor, and two columns score by how far their evidence agrees. Summed over a column, that needs no
table for each pair of rows, so the cost grows with sequences times anchors.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bioseq_cli.core.align.pair_hmm import Lattice
from bioseq_cli.core.distances.matrix import DistanceMatrix, pair_index
from bioseq_cli.core.msa.column_scores import Profile, ProfileAligner, merged
from bioseq_cli.core.msa.guides.guide import GuideTree, upgma_guide
from bioseq_cli.core.msa.guides.identity import identity_distances
from bioseq_cli.core.msa.layout import MultipleAlignment
from bioseq_cli.core.msa.pair_models import envelope_around, pair_model
from bioseq_cli.core.msa.profiles import WHOLE_CELLS, ProfileAlignment, new_columns
from bioseq_cli.core.msa.progressive import Join, align_along
from bioseq_cli.core.runtime.arrays import (
    Bytes,
    Flags,
    Floats,
    Integers,
    Singles,
    offsets_of,
    slices,
)
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.substitution.states import state_coding

# Posteriors below this are dropped, and those below 2^-bits are not even summed, which keeps the
# library sparse at some loss of weak evidence. Chosen ad hoc, with every second BAliBASE family in
# view; benchmarks/msa.py measures accuracy and time.
_LEAST_POSTERIOR, _SUMMED_BITS = 0.01, 9
# Full agreement counts as much as this many nats of a substitution score, so the letters' own
# scores only settle what the evidence leaves open. Chosen ad hoc, on the same families.
_EVIDENCE_WEIGHT = 300.0
# The share of the evidence that the drafts give. Chosen among 0.18, 0.3, 0.4 and 0.6, on the same
# families.
_DRAFT_SHARE = 0.2
# A pair counts fully if some draft overlaps this fraction of the shorter sequence. More silences
# fragments that hardly overlap, but also true relatives that the drafts misplaced. Chosen ad hoc.
_FULL_OVERLAP = 0.25
# Two long sequences that differ in fewer of their letters are compared only near their alignment in
# the draft, which is then reliable. Chosen ad hoc.
_CLOSE = 0.3
Evidence = sparse.csr_array


class Anchors(NamedTuple):
    """The records that all others are compared with, each with the weight of its subtree."""

    records: Integers
    weights: Floats


def anchors_of(guide: GuideTree, lengths: Integers, count: int) -> Anchors:
    """Cut the guide tree near its root into `count` subtrees, and take one record of each.

    That is the one two thirds up in order of length, so that it is seldom a fragment.
    """
    tree = guide.tree
    inner = np.flatnonzero(~tree.is_tip)
    deepest = inner[np.argsort(tree.depths(tree.lengths)[inner], kind="stable")[: count - 1]]
    parts = np.split(guide.records, np.sort(tree.tip_ranges[1][deepest + 1]))
    records = [part[np.argsort(lengths[part], kind="stable")[2 * len(part) // 3]] for part in parts]
    return Anchors(np.array(records), np.array([guide.weights[part].sum() for part in parts]))


def _pruned(evidence: Evidence, least: float) -> Evidence:
    evidence.data[evidence.data < least] = 0
    evidence.eliminate_zeros()
    return evidence.copy()


def _overlap_weight(a: Integers, b: Integers) -> float:
    """Return the weight, from 0 to 1, of two sequences that have these columns in the draft.

    Fragments that hardly overlap would otherwise vote for some pairs all the same.
    """
    overlap = len(np.intersect1d(a, b, assume_unique=True)) / min(len(a), len(b))
    return min(overlap / _FULL_OVERLAP, 1)


def _library(
    job: Job, drafts: Sequence[MultipleAlignment], anchors: Anchors, differences: DistanceMatrix
) -> Evidence:
    """Return the posteriors as a sparse matrix: [letter of any sequence, letter of an anchor]."""
    draft, sequences = drafts[0], drafts[0].sequences
    codes, starts = state_coding(sequences.alphabet)[0], sequences.offsets
    places = offsets_of(sequences.lengths[anchors.records])
    place_of = dict(zip(anchors.records.tolist(), places.tolist(), strict=False))

    def entries(record: int) -> Iterator[tuple[Integers, Integers, Floats]]:
        own = np.arange(sequences.lengths[record])
        for anchor, place in place_of.items():
            if anchor == record:
                yield starts[record] + own, place + own, np.ones(len(own))
            elif record not in place_of or record < anchor:
                distance = float(differences.triangle[pair_index(record, anchor)])
                model = pair_model(sequences.alphabet.kind, distance)
                query, target = codes[sequences[record]], codes[sequences[anchor]]
                close = len(query) * len(target) > WHOLE_CELLS and distance < _CLOSE
                band = envelope_around(draft.of(record), draft.of(anchor)) if close else None
                lattice = Lattice(query, target, model, band)
                found = lattice.posterior(_LEAST_POSTERIOR, _SUMMED_BITS)
                weight = max(_overlap_weight(each.of(record), each.of(anchor)) for each in drafts)
                i, j, probabilities = found.queries, found.targets, found.probabilities * weight
                yield starts[record] + i, place + j, probabilities
                if record in place_of:
                    yield starts[anchor] + j, place_of[record] + i, probabilities

    def packed(record: int) -> list[np.ndarray]:
        rows, columns, probabilities = map(np.concatenate, zip(*entries(record), strict=True))
        advance(1)
        return [rows.astype("i4"), columns.astype("i4"), probabilities.astype("f4")]

    with job.progress("comparing pairs", len(sequences)) as advance:
        parts = job.map(packed, range(len(sequences)))
        rows, columns, probabilities = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array((probabilities, (rows, columns)), (int(starts[-1]), int(places[-1])))


def _anchor_letters(sequences: Sequences, anchors: Anchors) -> Integers:
    return np.concatenate([np.arange(*sequences.offsets[x : x + 2]) for x in anchors.records])


def _votes(draft: MultipleAlignment, anchors: Anchors) -> Evidence:
    """Return a matrix like the library, with 1 for the letters that share a column of the draft."""
    size = len(draft.columns)
    cells = np.ones(size, np.float32), draft.columns.astype("i4"), np.arange(size + 1, dtype="i4")
    in_columns = sparse.csr_array(cells, (size, draft.width))
    return sparse.csr_array(in_columns @ in_columns[_anchor_letters(draft.sequences, anchors)].T)


class _Group(NamedTuple):
    """Aligned sequences, with their weighted evidence as [column, letter of an anchor]."""

    profile: Profile
    evidence: Evidence


def _group(profile: Profile, evidence: Evidence) -> _Group:
    """Drop the evidence that is slight for the group's weight. The 4 was chosen ad hoc."""
    return _Group(profile, _pruned(evidence, _LEAST_POSTERIOR * profile.weight / 4))


def _widened(evidence: Evidence, columns: Integers, width: int) -> Evidence:
    """Return the evidence with row i moved to columns[i], among `width` rows."""
    counts = np.zeros(width, np.int64)
    counts[columns] = np.diff(evidence.indptr)
    starts = offsets_of(counts).astype(evidence.indptr.dtype)
    return sparse.csr_array((evidence.data, evidence.indices, starts), (width, evidence.shape[1]))


class ConsistencyAligner:
    """Holds the consistent posteriors of a family, against `count` anchors.

    The first of its `drafts` gives the guide tree, and all of them vote.
    """

    def __init__(self, job: Job, drafts: Sequence[MultipleAlignment], count: int) -> None:
        sequences, differences = drafts[0].sequences, identity_distances(job, drafts[0])
        guide = upgma_guide(job, differences.copy())
        self._job, self._sequences, self._guide = job, sequences, guide
        self._profiles, lengths = ProfileAligner(sequences, guide.weights), sequences.lengths
        anchors = anchors_of(guide, lengths, count)
        self._weights = np.repeat(anchors.weights, lengths[anchors.records]).astype(np.float32)
        self._library = _library(job, drafts, anchors, differences) * np.float32(1 - _DRAFT_SHARE)
        for draft in drafts:
            self._library += _votes(draft, anchors) * np.float32(_DRAFT_SHARE / len(drafts))
        self._transform(anchors)

    def _transform(self, anchors: Anchors) -> None:
        """Apply the consistency transformation: average each posterior by way of every anchor."""
        library = self._library
        through = library[_anchor_letters(self._sequences, anchors)]
        through.data *= np.repeat(self._weights, np.diff(through.indptr))

        def transformed(part: slice) -> Evidence:
            advance(part.stop - part.start)
            return _pruned(library[part] @ through, _LEAST_POSTERIOR)

        with self._job.progress("making consistent", library.shape[0]) as advance:
            parts = list(self._job.map(transformed, slices(library.shape[0], 1 << 10)))
        self._library = sparse.vstack(parts, "csr")

    def _single(self, record: int) -> _Group:
        profile = self._profiles.of(record)
        start, stop = self._sequences.offsets[record : record + 2]
        return _Group(profile, self._library[start:stop] * np.float32(profile.weight))

    def _align(self, a: _Group, b: _Group) -> Bytes:
        """Align two groups, and return the edit operations."""
        against = b.evidence.T.tocsr()
        scale = self._weights * np.float32(_EVIDENCE_WEIGHT / (a.profile.weight * b.profile.weight))
        against.data *= np.repeat(scale, np.diff(against.indptr))

        def scores(part: slice) -> Singles:
            found: Singles = (a.evidence[part] @ against).toarray()
            return found

        return self._profiles.align(a.profile, b.profile, scores)

    def _join(self, a: _Group, b: _Group, _: tuple[float, float]) -> tuple[_Group, Join]:
        operations = self._align(a, b)
        places, width = new_columns(operations), len(operations)
        profile = merged((a.profile, b.profile), places, width)
        evidence = _widened(a.evidence, places[0], width) + _widened(b.evidence, places[1], width)
        unjudged = ProfileAlignment(operations, np.ones(width, np.float32), np.nan)
        return _group(profile, evidence), Join(unjudged, np.ones(width, bool))

    def progressive(self, guide: GuideTree | None) -> MultipleAlignment:
        """Return the progressive alignment along this tree, or else along that of the draft."""
        along = guide or self._guide
        return align_along(self._job, self._sequences, along, self._single, self._join).layout

    def _side(self, layout: MultipleAlignment, records: Flags) -> tuple[_Group, Integers, Integers]:
        """Return some rows without their common gaps: the group, its letters, and their columns."""
        lengths, weights = self._sequences.lengths, self._guide.weights
        letters = np.flatnonzero(np.repeat(records, lengths))
        used = np.bincount(layout.columns[letters]) > 0
        columns, width = (np.cumsum(used) - 1)[layout.columns[letters]], int(used.sum())
        members = tuple(map(self._profiles.of, np.flatnonzero(records).tolist()))
        profile = merged(members, tuple(np.split(columns, np.cumsum(lengths[records])[:-1])), width)
        weighted = np.repeat(weights[records], lengths[records]).astype(np.float32)
        where = columns.astype("i4"), letters.astype("i4")
        evidence = sparse.csr_array((weighted, where), (width, len(layout.columns))) @ self._library
        return _group(profile, evidence), letters, columns

    def refined(self, layout: MultipleAlignment, rounds: int) -> MultipleAlignment:
        """Split the rows at each of the tree's `rounds` longest branches, and realign the sides."""
        tree, (first, stop) = self._guide.tree, self._guide.tree.tip_ranges
        nodes = 2 + np.argsort(-tree.lengths[2:], kind="stable")[:rounds]
        with self._job.progress("refining", len(nodes)) as advance:
            for node in np.sort(nodes)[::-1].tolist():
                below = np.zeros(len(self._sequences), bool)
                below[self._guide.records[first[node] : stop[node]]] = True
                a, a_letters, a_columns = self._side(layout, below)
                b, b_letters, b_columns = self._side(layout, ~below)
                a_new, b_new = new_columns(self._align(a, b))
                columns = np.empty_like(layout.columns)
                columns[a_letters], columns[b_letters] = a_new[a_columns], b_new[b_columns]
                layout = MultipleAlignment(self._sequences, columns)
                advance(1)
        return layout
