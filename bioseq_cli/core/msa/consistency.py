"""Alignment by pair posteriors, made consistent through third sequences (Do and others 2005).

Each sequence is compared with some anchors that span the family, or in a small one with all. A
letter's evidence is its chance to pair with each letter of each anchor, and two columns score by
how far their evidence agrees. Summed over a column, that needs no table for each pair of rows.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bioseq_cli.core.align.pair_hmm import Lattice
from bioseq_cli.core.distances.matrix import DistanceMatrix, pair_index
from bioseq_cli.core.msa.guide import Guide, by_differences, guide_of
from bioseq_cli.core.msa.layout import Layout
from bioseq_cli.core.msa.pair_models import model_for
from bioseq_cli.core.msa.profiles import Profile, Profiler, merged, spread
from bioseq_cli.core.msa.progressive import Places, along
from bioseq_cli.core.runtime.arrays import Flags, Floats, Integers, Singles, offsets_of, slices
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.substitution.states import coding

# Smaller chances are dropped. Full agreement counts as much as so many nats of a letter's score.
_LEAST, _EVIDENCE_WEIGHT = 0.01, 300.0
_FULL_OVERLAP = 0.5
Evidence = sparse.csr_array


class Anchors(NamedTuple):
    """Each stands for a part of the guide tree, and has that part's weight."""

    records: Integers
    weights: Floats


def anchors_of(guide: Guide, lengths: Integers, count: int) -> Anchors:
    """Cut the tree at its deepest nodes, and take from each part one of middling length or more."""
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


def _trust(a: Integers, b: Integers) -> float:
    """Fragments that hardly overlap would otherwise vote for some pairs all the same."""
    overlap = len(np.intersect1d(a, b, assume_unique=True)) / min(len(a), len(b))
    return min(overlap / _FULL_OVERLAP, 1)


def _library(job: Job, rough: Layout, anchors: Anchors, differences: DistanceMatrix) -> Evidence:
    """[letter, letter of an anchor]"""
    sequences = rough.sequences
    codes, starts = coding(sequences.alphabet)[0], sequences.offsets
    places = offsets_of(sequences.lengths[anchors.records])
    place_of = dict(zip(anchors.records.tolist(), places.tolist(), strict=False))

    def entries(record: int) -> Iterator[tuple[Integers, Integers, Floats]]:
        own = np.arange(sequences.lengths[record])
        for anchor, place in place_of.items():
            if anchor == record:
                yield starts[record] + own, place + own, np.ones(len(own))
            elif record not in place_of or record < anchor:
                share = float(differences.triangle[pair_index(record, anchor)])
                model = model_for(sequences.alphabet.kind, share)
                lattice = Lattice(codes[sequences[record]], codes[sequences[anchor]], model)
                _, i, j, chances, *_ = lattice.posterior(_LEAST, 9)
                chances *= _trust(rough.of(record), rough.of(anchor))
                yield starts[record] + i, place + j, chances
                if record in place_of:
                    yield starts[anchor] + j, place_of[record] + i, chances

    def packed(record: int) -> list[np.ndarray]:
        fields = zip(*entries(record), strict=True)
        advance(1)
        return [
            np.concatenate(x).astype(kind)
            for x, kind in zip(fields, ("i4", "i4", "f4"), strict=True)
        ]

    with job.progress("comparing pairs", len(sequences)) as advance:
        rows, columns, chances = map(
            np.concatenate, zip(*job.map(packed, range(len(sequences))), strict=True)
        )
    return sparse.csr_array((chances, (rows, columns)), (int(starts[-1]), int(places[-1])))


class _Group(NamedTuple):
    profile: Profile
    evidence: Evidence


def _moved(evidence: Evidence, columns: Integers, width: int) -> Evidence:
    counts = np.zeros(width, np.int64)
    counts[columns] = np.diff(evidence.indptr)
    starts = offsets_of(counts).astype(evidence.indptr.dtype)
    return sparse.csr_array((evidence.data, evidence.indices, starts), (width, evidence.shape[1]))


class Aligner:
    """Starts from a rough alignment, and takes `count` anchors."""

    def __init__(self, job: Job, rough: Layout, count: int) -> None:
        sequences, differences = rough.sequences, by_differences(job, rough)
        guide = guide_of(job, differences.copy())
        self._job, self._sequences, self._guide = job, sequences, guide
        self._profiler, lengths = Profiler(sequences, guide.weights), sequences.lengths
        anchors = anchors_of(guide, lengths, count)
        self._weights = np.repeat(anchors.weights, lengths[anchors.records]).astype(np.float32)
        self._library = _library(job, rough, anchors, differences)
        self._transform(anchors)

    def _transform(self, anchors: Anchors) -> None:
        """A pair's chance becomes its mean by way of every anchor."""
        library, starts = self._library, self._sequences.offsets
        through = library[np.concatenate([np.arange(*starts[x : x + 2]) for x in anchors.records])]
        through.data *= np.repeat(self._weights, np.diff(through.indptr))

        def transformed(part: slice) -> Evidence:
            advance(part.stop - part.start)
            return _pruned(library[part] @ through, _LEAST)

        with self._job.progress("making consistent", library.shape[0]) as advance:
            parts = list(self._job.map(transformed, slices(library.shape[0], 1 << 10)))
        self._library = sparse.vstack(parts, "csr")

    def _single(self, record: int) -> _Group:
        profile, (start, stop) = (
            self._profiler.of(record),
            self._sequences.offsets[record : record + 2],
        )
        return _Group(profile, self._library[start:stop] * np.float32(profile.weight))

    def _places(self, a: _Group, b: _Group) -> tuple[Places, int]:
        """The letters' own scores only settle what the evidence leaves open."""
        against = b.evidence.T.tocsr()
        scale = self._weights * np.float32(_EVIDENCE_WEIGHT / (a.profile.weight * b.profile.weight))
        against.data *= np.repeat(scale, np.diff(against.indptr))

        def scores(part: slice) -> Singles:
            found: Singles = (a.evidence[part] @ against).toarray()
            return found

        moves = self._profiler.align(a.profile, b.profile, scores)
        return spread(moves), len(moves)

    def _join(self, a: _Group, b: _Group) -> tuple[_Group, Places]:
        places, width = self._places(a, b)
        profile = merged((a.profile, b.profile), places, width)
        evidence = _moved(a.evidence, places[0], width) + _moved(b.evidence, places[1], width)
        return _Group(profile, _pruned(evidence, _LEAST * profile.weight / 4)), places

    def progressive(self) -> Layout:
        return along(self._job, self._sequences, self._guide, self._single, self._join)

    def _side(self, layout: Layout, records: Flags) -> tuple[_Group, Integers, Integers]:
        """Some rows without their common gaps: the group, its letters, and each one's column."""
        lengths, weights = self._sequences.lengths, self._guide.weights
        letters = np.flatnonzero(np.repeat(records, lengths))
        used = np.bincount(layout.columns[letters]) > 0
        columns, width = (np.cumsum(used) - 1)[layout.columns[letters]], int(used.sum())
        members = tuple(map(self._profiler.of, np.flatnonzero(records).tolist()))
        profile = merged(members, tuple(np.split(columns, np.cumsum(lengths[records])[:-1])), width)
        shares = np.repeat(weights[records], lengths[records]).astype(np.float32)
        where = columns.astype("i4"), letters.astype("i4")
        evidence = sparse.csr_array((shares, where), (width, len(layout.columns))) @ self._library
        return _Group(profile, _pruned(evidence, _LEAST * profile.weight / 4)), letters, columns

    def refined(self, layout: Layout, rounds: int) -> Layout:
        """Part the rows at the guide tree's longest branches, and align the two sides again."""
        tree, (first, stop) = self._guide.tree, self._guide.tree.tip_ranges
        nodes = 2 + np.argsort(-tree.lengths[2:], kind="stable")[:rounds]
        with self._job.progress("refining", len(nodes)) as advance:
            for node in np.sort(nodes)[::-1].tolist():
                below = np.zeros(len(self._sequences), bool)
                below[self._guide.records[first[node] : stop[node]]] = True
                sides = self._side(layout, below), self._side(layout, ~below)
                columns = np.empty_like(layout.columns)
                for (_, letters, own), new in zip(
                    sides, self._places(sides[0][0], sides[1][0])[0], strict=True
                ):
                    columns[letters] = new[own]
                layout = Layout(self._sequences, columns)
                advance(1)
        return layout
