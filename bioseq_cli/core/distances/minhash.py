"""Distances without alignment, from the share of their words that two taxa have in common.

A word survives d substitutions per site with the chance exp(-k d), as in Mash (Ondov and others
2016). A taxon keeps only the words with the smallest hashes, and a pair is compared on the range
of hashes that both cover.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.distances.kernels.shared_words import count_shared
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

SKETCH_WORDS = 20_000
# From this length up all input gets one word length, so that genomes need not be held.
_GENOME = 1_000_000
_EVERY_HASH = (1 << 64) - 1
# Most distinct k-mers of reads are errors, so this many times a sketch's size are counted.
_ROOM_FOR_ERRORS = 16
# If a taxon has this proportion of all possible k-mers, chance cannot be told from kinship.
_MOST_FILLED = 0.2


class Taxon(NamedTuple):
    """The `records` of a large taxon are only its first, and `more` streams the others."""

    name: str
    records: Sequences
    more: Iterable[Sequences] = ()
    has_qualities: bool = False


def streamed_taxon(name: str, batches: Iterator[Sequences], has_qualities: bool) -> Taxon | None:
    """A taxon of which only enough is held to choose k. It is None if there is no record."""
    held, letters = [], 0
    while letters < _GENOME and (batch := next(batches, None)):
        held.append(batch)
        letters += len(batch.letters)
    return Taxon(name, concatenate(held), batches, has_qualities) if held else None


class _Sketch(NamedTuple):
    """`hashes` are sorted, and are all of the taxon's up to `limit`."""

    name: str
    hashes: Codes
    limit: int
    composition: Integers
    cutoff: Cutoff


def suitable_length(taxa: Iterator[Taxon], alphabet: Alphabet) -> tuple[int, Iterator[Taxon]]:
    """A word length at which few words are shared by chance, and the taxa again."""
    held, longest, size, growth = [], 2, 0, Growth("holding the sequences to choose -k")
    while longest < _GENOME and (taxon := next(taxa, None)):
        held.append(taxon)
        longest = max(longest, len(taxon.records.letters))
        growth.require(size := size + len(taxon.records.letters))
    strands = 2 if alphabet.kind == "DNA" else 1
    words = strands * (longest if longest < _GENOME else 100 * _GENOME) ** 1.5
    return min(math.ceil(math.log(words, len(alphabet))), alphabet.longest_word), chain(held, taxa)


def _hashed(words: Codes) -> Codes:
    """One to one, so that distinct words stay distinct."""
    words += np.uint64(1)
    for shift, multiplier in ((32, 0x9E3779B97F4A7C15), (29, 0xD6E8FEB86659FD93), (32, 1)):
        words *= np.uint64(multiplier)
        words ^= words >> np.uint64(shift)
    return words


def _hashes_in(records: Sequences, length: int) -> Iterator[Codes]:
    scanner = Reading(records.alphabet.kind == "DNA").scanner(records.alphabet, length, 0)
    for piece in record_spans(records, length, False).pieces():
        yield _hashed(scanner.extract(piece.letters, piece.bounds(length, 1))[0])


def _sketch(taxon: Taxon, length: int, size: int, min_count: int | None) -> _Sketch:
    name, records, more, has_qualities = taxon
    filtered = min_count != 1 and (bool(min_count) or may_be_reads(records, has_qualities))
    room = size * _ROOM_FOR_ERRORS if filtered else size
    kept, counts, limit = np.zeros(0, np.uint64), np.zeros(0, np.int64), _EVERY_HASH
    composition = np.zeros(len(records.alphabet), np.int64)
    for batch in chain([records], more):
        composition += batch.composition()
        for hashes in _hashes_in(batch, length):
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
    """A `Measure` by MinHash sketches of `size` k-mers of this `length`, on both strands for DNA.

    A set of reads loses the k-mers that occur fewer than `min_count` times; by default, those that
    its spectrum shows to be errors.
    """

    def __init__(
        self,
        job: Job,
        taxa: Iterable[Taxon],
        alphabet: Alphabet,
        length: int,
        size: int,
        min_count: int | None = None,
    ) -> None:
        sketches = list(job.map(lambda taxon: _sketch(taxon, length, size, min_count), taxa))
        notes = [sketch.cutoff.note for sketch in sketches if sketch.cutoff.note]
        warnings = [sketch.cutoff.warning for sketch in sketches if sketch.cutoff.warning]
        for tell, texts in ((job.note, notes), (job.warn, warnings)):
            if texts:
                tell(texts[0] + f"; likewise for {len(texts) - 1:,} more" * (len(texts) > 1))
        self.names: Sequence[str] = [sketch.name for sketch in sketches]
        self._length = length
        self._offsets = offsets_of([len(sketch.hashes) for sketch in sketches])
        require_memory(48 * int(self._offsets[-1]), "comparing the sketches", "lower --sketch")
        # Words are known by their rank from here on.
        hashes, self._ranks = np.unique(
            np.concatenate([sketch.hashes for sketch in sketches]), return_inverse=True
        )
        limits = np.array([sketch.limit for sketch in sketches], np.uint64)
        self._limits, self._sampled = hashes.searchsorted(limits, "right"), limits / _EVERY_HASH
        frequencies = normalised(np.sum([s.composition for s in sketches], axis=0) * 1.0, 0)
        same_letter = float(frequencies @ frequencies)
        self._same_word = same_letter**length
        # Words that match by chance come in runs, which widens the spread of their number.
        self._clumping = (1 + same_letter) / max(1 - same_letter, 1e-9)
        if alphabet.kind == "DNA":
            self._same_word += float(frequencies @ frequencies[::-1]) ** length
        self.pairs_at_once = max(1, min(PIECE_PAIRS, (1 << 26) // (1 + len(sketches[0].hashes))))

    def warn_of_short_words(self, job: Job) -> None:
        filled = self._same_word * np.diff(self._offsets) / self._sampled
        if filled.max() > _MOST_FILLED:
            job.warn(
                f"{shown(self.names[int(filled.argmax())])} has too many of the possible words of "
                f"{self._length} letters to tell kinship from chance; raise -k"
            )

    def _variances(self, kept: Floats, chance: Floats, words: Floats, sampled: Floats) -> Floats:
        """Of the share of words kept. Neighbouring words live and die together."""
        letter = kept ** (1 / self._length)
        shared = kept + (1 - kept) * chance
        overlaps = sum(letter**shift - kept for shift in range(1, self._length))
        mutation = kept * (1 - kept + 2 * overlaps)
        accidents = chance * (1 - kept) * self._clumping
        sampling = shared * (1 - shared) * (2 - shared) / 2
        found: Floats = ((mutation + accidents) * sampled + sampling * (1 - sampled)) / words
        return found

    def dissimilarity(self, first: Integers, second: Integers) -> Floats:
        """The share of the shorter one's words that the other lacks, beyond chance. It is always
        defined, and a fragment is close to its whole."""
        a, b, shared = count_shared(self._ranks, self._offsets, self._limits, first, second)
        sampled = np.minimum(self._sampled[first], self._sampled[second])
        missed = np.exp(-np.minimum(self._same_word * np.maximum(a, b) / sampled, 3))
        return np.asarray((1 - shared / np.maximum(np.minimum(a, b), 1)) / missed)

    def between(self, first: Integers, second: Integers, variances: bool) -> Estimates:
        a, b, shared = count_shared(self._ranks, self._offsets, self._limits, first, second)
        sampled, words = np.minimum(self._sampled[first], self._sampled[second]), (a + b) / 2
        with np.errstate(all="ignore"):
            # The share of words that would be in both if the two were unrelated.
            filled = self._same_word * (a * 1.0 * b / words) / sampled
            chance = -np.expm1(-filled)
            kept = np.where(shared == words, 1, (shared / words - chance) / (1 - chance))
            # A few words more than chance gives are no sign of kinship.
            noise = 1 + 3 * np.sqrt(chance * words * self._clumping)
            related = (kept == 1) | ((kept > chance) & (shared - chance * words > noise))
            related &= filled <= _MOST_FILLED
            distances = np.where(related, 0 - np.log(kept) / self._length, np.inf)
            distances[(np.diff(self._offsets) == 0)[[first, second]].any(axis=0)] = np.nan
            spread = None
            if variances:
                spread = self._variances(kept, chance, words, sampled) / (self._length * kept) ** 2
                spread[~np.isfinite(distances)] = np.nan
        return Estimates(distances, spread, (a + b) // 2)
