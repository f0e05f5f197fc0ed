"""A genome as the gene model sees it: its track, and the start codons that might begin a gene."""

import numpy as np

from bioseq_cli.core.annotation.genes import ribosome
from bioseq_cli.core.annotation.genes.code import OTHER_STRAND, Code
from bioseq_cli.core.hmm.contexts import context_count, of_length
from bioseq_cli.core.hmm.tracks import LetterTrack, SymbolTrack, kept
from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers, Symbols, run_starts
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.alphabet import DNA, UNKNOWN
from bioseq_cli.core.sequences.assembly_gaps import SHORTEST_GAP
from bioseq_cli.core.sequences.records import Sequences

ORDER = 5
# The symbols are those of a LetterTrack; then GAP; then each word that ends in a start codon, once
# for each of the scores that its binding site is rounded to.
# All of these repeat for each kind of region.
MISSING = 4 * context_count(4, ORDER)
GAP = MISSING + 1
SITE_SCORES = np.arange(-4, 6.1, 1.0)
# Genes from other species stand out by their GC content. So regions are of several kinds, by how
# far the GC content of a window lies from the genome's, and each kind has chains of its own.
KIND_LIMITS = np.array([-0.10, -0.04])
KINDS = len(KIND_LIMITS) + 1
_TILE, _WINDOW_TILES = 50, 11


def last_codons() -> Integers:
    """For each symbol below MISSING, the number of its last three letters, or -1."""
    codons = np.full(MISSING, -1)
    for length in range(2, ORDER + 1):
        own = codons.reshape(-1, 4)[of_length(4, length)]
        own[:] = np.arange(own.size).reshape(own.shape) % 64
    return codons


def _reverse_complements(length: int) -> Integers:
    return np.ravel((4**length - 1 - np.arange(4**length)).reshape((4,) * length).T)


def _codes() -> Bytes:
    """An ambiguity code is read as its first base, so that TAR is seen to be a stop."""
    codes = DNA.codes.copy()
    for letter in "RYSWKMBDHV":
        codes[[ord(letter), ord(letter.lower())]] = DNA.meanings(letter)[0]
    return codes


def _kinds(letters: Bytes, gc_content: float) -> Bytes:
    codes = np.frombuffer(letters.tobytes().translate(DNA.codes.tobytes()), np.uint8)
    codes = np.append(codes, np.full(-len(codes) % _TILE, UNKNOWN, np.uint8)).reshape(-1, _TILE)
    window, middle = (
        np.ones(_WINDOW_TILES),
        slice(_WINDOW_TILES // 2, _WINDOW_TILES // 2 + len(codes)),
    )
    strong, known = (
        np.convolve(np.count_nonzero(flags, axis=1), window)[middle]
        for flags in ((codes == 1) | (codes == 2), codes != UNKNOWN)
    )
    kinds = KIND_LIMITS.searchsorted(strong / np.maximum(known, 1) - gc_content)
    return np.repeat(kinds.astype(np.uint8), _TILE)[: len(letters)]


class Genome:
    """`sites` are the last letters of the start codons on either strand, from left to right."""

    def __init__(self, sequences: Sequences, code: Code, gc_content: float) -> None:
        require_memory(24 * len(sequences.letters), "finding genes in these sequences")
        codes = _codes()
        _, self.plain, describe = kept(LetterTrack(sequences, ORDER, codes))
        unknown = np.flatnonzero((codes == UNKNOWN)[sequences.letters])
        firsts = run_starts(unknown - np.arange(len(unknown)))
        sizes = np.diff(firsts, append=len(unknown))
        long = sizes >= SHORTEST_GAP  # No gene crosses these.
        self.plain[unknown[np.repeat(long, sizes)]] = GAP
        gaps = unknown[firsts[long]]
        cuts = np.unique(np.concatenate([sequences.offsets, gaps, gaps + sizes[long]]))

        codons = np.append(last_codons(), [-1, -1])
        strands = np.append(code.starts + 2 * code.starts[OTHER_STRAND], 0).astype(np.uint8)[codons]
        self.start_words = np.flatnonzero(strands)
        self.kinds = _kinds(sequences.letters, gc_content)
        self._symbols = np.int32(GAP + 1 + len(self.start_words) * len(SITE_SCORES))
        self.track = SymbolTrack(cuts, self.plain + self.kinds * self._symbols, describe)
        self.sites = np.flatnonzero(strands[self.plain])
        self.site_reverse = strands[self.plain[self.sites]] == 2
        self.upstream = self._upstream_words(cuts)

    def _upstream_words(self, cuts: Integers) -> ribosome.Words:
        full, width = 4 * of_length(4, ORDER).start, ribosome.WIDTH
        words = np.full((2, GAP + 1), ribosome.UNKNOWN_WORD, np.int16)
        words[:, full:MISSING] = np.arange(4**width), _reverse_complements(width)
        records, reverse = cuts.searchsorted(self.sites, "right"), self.site_reverse
        found = np.empty((len(ribosome.SPACINGS), len(self.sites)), np.int16)
        for row, spacing in zip(found, ribosome.SPACINGS, strict=True):
            ends = self.sites + np.where(reverse, spacing + width, -3 - spacing)
            inside = (ends >= cuts[records - 1]) & (ends < cuts[records])
            row[:] = words[
                reverse.view(np.uint8), np.where(inside, self.plain.take(ends, mode="clip"), GAP)
            ]
        return found.T

    def with_site_scores(self, scores: Floats) -> SymbolTrack:
        step = SITE_SCORES[1] - SITE_SCORES[0]
        classes = np.clip(np.rint((scores - SITE_SCORES[0]) / step), 0, len(SITE_SCORES) - 1)
        words: Symbols = self.start_words.searchsorted(self.plain[self.sites]).astype(np.int32)
        own = GAP + 1 + words * len(SITE_SCORES) + classes
        self.track.held[self.sites] = own + self.kinds[self.sites] * self._symbols
        return self.track
