"""Alignment-free distances from MinHash sketches of k-mers, as in Mash (Ondov and others 2016).

A k-mer survives d substitutions per site with the probability exp(-k d), so d follows from the
proportion of k-mers that two taxa share. A taxon keeps only the k-mers with the smallest hashes,
and a pair is compared on the range of hashes that both cover. Sketching reads each sequence once,
and a pair then costs time linear in the sketch size.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.distances.kernels.shared_kmers import count_shared
from bioseq_cli.core.distances.matrix import PIECE_PAIRS, Estimates
from bioseq_cli.core.distances.solid_kmers import Cutoff, cutoff_for, may_be_reads
from bioseq_cli.core.kmers.spans import Reading, record_spans
from bioseq_cli.core.runtime.arrays import (
    Codes,
    Floats,
    Integers,
    normalised,
    offsets_of,
    run_starts,
)
from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import Growth, require_memory
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.sequences.records import Sequences, concatenate

# From this many letters up all input gets one k, so that genomes need not be held.
_GENOME = 1_000_000
_EVERY_HASH = (1 << 64) - 1
# Most distinct k-mers of reads are errors, so this many times a sketch's size are counted. More
# keeps the sketch full at higher coverage, and takes more memory. Chosen ad hoc.
_ROOM_FOR_ERRORS = 16
# If a taxon has this proportion of all possible k-mers, chance cannot be told from homology. Chosen
# ad hoc.
_MOST_OCCUPANCY = 0.2


class Taxon(NamedTuple):
    """The sequences that make one sketch: a gene, the contigs of a genome, or a set of reads.

    The `records` of a large taxon are only its first, and `more` streams the others.
    """

    name: str
    records: Sequences
    more: Iterable[Sequences] = ()
    has_qualities: bool = False


def streamed_taxon(name: str, batches: Iterator[Sequences], has_qualities: bool) -> Taxon | None:
    """Return a taxon that holds only enough to choose k, or None if there is no record."""
    held, letters = [], 0
    while letters < _GENOME and (batch := next(batches, None)):
        held.append(batch)
        letters += len(batch.letters)
    return Taxon(name, concatenate(held), batches, has_qualities) if held else None


class _Sketch(NamedTuple):
    """The sorted `hashes` of all the taxon's kept k-mers that hash to `limit` or less."""

    name: str
    hashes: Codes
    limit: int
    composition: Integers
    cutoff: Cutoff


def default_k(taxa: Iterator[Taxon], alphabet: Alphabet) -> tuple[int, Iterator[Taxon]]:
    """Return the default k, at which few k-mers are shared by chance, and the taxa again.

    It is the least k for which letters^k is at least strands * length^1.5, for the longest taxon.
    """
    held, longest, size, growth = [], 2, 0, Growth("holding the sequences to choose -k")
    while longest < _GENOME and (taxon := next(taxa, None)):
        held.append(taxon)
        longest = max(longest, len(taxon.records.letters))
        growth.require(size := size + len(taxon.records.letters))
    strands = 2 if alphabet.kind == "DNA" else 1
    kmers = strands * (longest if longest < _GENOME else 100 * _GENOME) ** 1.5
    return min(math.ceil(math.log(kmers, len(alphabet))), alphabet.longest_word), chain(held, taxa)


def _hashed(kmers: Codes) -> Codes:
    """Hash k-mer codes in place. The hash is one to one, so distinct k-mers stay distinct."""
    kmers += np.uint64(1)
    for shift, multiplier in ((32, 0x9E3779B97F4A7C15), (29, 0xD6E8FEB86659FD93), (32, 1)):
        kmers *= np.uint64(multiplier)
        kmers ^= kmers >> np.uint64(shift)
    return kmers


def _hashes_in(records: Sequences, k: int) -> Iterator[Codes]:
    """Yield the hashes of all k-mers in pieces. For DNA they are of the canonical k-mers."""
    scanner = Reading(records.alphabet.kind == "DNA").scanner(records.alphabet, k, 0)
    for piece in record_spans(records, k, False).pieces():
        yield _hashed(scanner.extract(piece.letters, piece.bounds(k, 1))[0])


def _sketch(taxon: Taxon, k: int, size: int, min_count: int | None) -> _Sketch:
    """Keep the `size` smallest hashes of a taxon, leaving out the erroneous k-mers of reads."""
    name, records, more, has_qualities = taxon
    filtered = min_count != 1 and (bool(min_count) or may_be_reads(records, has_qualities))
    room = size * _ROOM_FOR_ERRORS if filtered else size
    kept, counts, limit = np.zeros(0, np.uint64), np.zeros(0, np.int64), _EVERY_HASH
    composition = np.zeros(len(records.alphabet), np.int64)
    for batch in chain([records], more):
        composition += batch.composition()
        for hashes in _hashes_in(batch, k):
            merged = np.sort(np.concatenate([kept, hashes[hashes <= limit]]))
            starts = run_starts(merged)
            earlier, kept = kept, merged[starts]
            if filtered:
                added = np.diff(starts, append=len(merged))
                added[kept.searchsorted(earlier)] += counts - 1
                counts = added[:room]
            if len(kept) > room:
                kept, limit = kept[:room].copy(), int(kept[room - 1])
    cutoff = Cutoff(1)
    if filtered:
        cutoff = cutoff_for(name, records, has_qualities, counts, min_count)
        kept = kept[counts >= cutoff.least]
        if len(kept) > size:
            kept, limit = kept[:size].copy(), int(kept[size - 1])
    return _Sketch(name, kept, limit, composition, cutoff)


class Sketches:
    """A `Measure` by MinHash sketches of up to `size` k-mers, on both strands for DNA.

    A set of reads loses the k-mers that occur fewer than `min_count` times; by default, those that
    its k-mer spectrum shows to be errors.
    """

    def __init__(
        self,
        job: Job,
        taxa: Iterable[Taxon],
        alphabet: Alphabet,
        k: int,
        size: int,
        min_count: int | None = None,
    ) -> None:
        sketches = list(job.map(lambda taxon: _sketch(taxon, k, size, min_count), taxa))
        notes = [sketch.cutoff.note for sketch in sketches if sketch.cutoff.note]
        warnings = [sketch.cutoff.warning for sketch in sketches if sketch.cutoff.warning]
        for tell, texts in ((job.note, notes), (job.warn, warnings)):
            if texts:
                tell(texts[0] + (f"; likewise for {len(texts) - 1:,} more" if texts[1:] else ""))
        self.names: Sequence[str] = [sketch.name for sketch in sketches]
        self._k = k
        self._offsets = offsets_of([len(sketch.hashes) for sketch in sketches])
        require_memory(48 * int(self._offsets[-1]), "comparing the sketches", "lower --sketch")
        # K-mers are known by their rank from here on.
        hashes, self._ranks = np.unique(
            np.concatenate([sketch.hashes for sketch in sketches]), return_inverse=True
        )
        limits = np.array([sketch.limit for sketch in sketches], np.uint64)
        self._limits, self._sampled = hashes.searchsorted(limits, "right"), limits / _EVERY_HASH
        frequencies = normalised(np.sum([s.composition for s in sketches], axis=0) * 1.0, 0)
        same_letter = float(frequencies @ frequencies)
        self._same_kmer = same_letter**k
        # K-mers that match by chance come in runs, which widens the variance of their number.
        self._clumping = (1 + same_letter) / max(1 - same_letter, 1e-9)
        if alphabet.kind == "DNA":
            self._same_kmer += float(frequencies @ frequencies[::-1]) ** k
        self.pairs_at_once = max(1, min(PIECE_PAIRS, (1 << 26) // (1 + len(sketches[0].hashes))))

    def warn_of_short_kmers(self, job: Job) -> None:
        """Warn if k is so small that unrelated taxa would share many k-mers."""
        occupancy = self._same_kmer * np.diff(self._offsets) / self._sampled
        if occupancy.max() > _MOST_OCCUPANCY:
            job.warn(
                f"{shown(self.names[int(occupancy.argmax())])} has too many of the possible "
                f"k-mers of {self._k} letters to tell homology from chance; raise -k"
            )

    def _variances(self, kept: Floats, background: Floats, size: Floats, sampled: Floats) -> Floats:
        """Return the variance of the proportion of k-mers that are `kept` free of mutation.

        Overlapping k-mers are hit together. `background` is the proportion shared by chance,
        `size` the number compared, and `sampled` the proportion of all hashes that the sketches
        cover.
        """
        letter = kept ** (1 / self._k)
        shared = kept + (1 - kept) * background
        overlaps = sum(letter**shift - kept for shift in range(1, self._k))
        mutation = kept * (1 - kept + 2 * overlaps)
        accidents = background * (1 - kept) * self._clumping
        sampling = shared * (1 - shared) * (2 - shared) / 2
        return np.asarray(((mutation + accidents) * sampled + sampling * (1 - sampled)) / size)

    def dissimilarity(self, first: Integers, second: Integers) -> Floats:
        """Return one minus the containment of the smaller k-mer set, corrected for chance.

        Unlike the distance it is always defined, and a fragment is close to its whole.
        """
        a, b, shared = count_shared(self._ranks, self._offsets, self._limits, first, second)
        sampled = np.minimum(self._sampled[first], self._sampled[second])
        missed = np.exp(-np.minimum(self._same_kmer * np.maximum(a, b) / sampled, 3))
        return np.asarray((1 - shared / np.maximum(np.minimum(a, b), 1)) / missed)

    def between(self, first: Integers, second: Integers, variances: bool) -> Estimates:
        a, b, shared = count_shared(self._ranks, self._offsets, self._limits, first, second)
        sampled, kmers = np.minimum(self._sampled[first], self._sampled[second]), (a + b) / 2
        with np.errstate(all="ignore"):
            # The proportion of k-mers that would be in both if the two were unrelated.
            occupancy = self._same_kmer * (a * 1.0 * b / kmers) / sampled
            background = -np.expm1(-occupancy)
            kept = np.where(shared == kmers, 1, (shared / kmers - background) / (1 - background))
            # A few k-mers more than chance gives are no sign of homology.
            noise = 1 + 3 * np.sqrt(background * kmers * self._clumping)
            related = (kept == 1) | ((kept > background) & (shared - background * kmers > noise))
            related &= occupancy <= _MOST_OCCUPANCY
            distances = np.where(related, 0 - np.log(kept) / self._k, np.inf)
            distances[(np.diff(self._offsets) == 0)[[first, second]].any(axis=0)] = np.nan
            variance = None
            if variances:
                variance = self._variances(kept, background, kmers, sampled) / (self._k * kept) ** 2
                variance[~np.isfinite(distances)] = np.nan
        return Estimates(distances, variance, (a + b) // 2)
