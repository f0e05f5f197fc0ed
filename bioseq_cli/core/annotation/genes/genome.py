"""A genome as the gene model sees it: its track, and the start codons that might begin a gene.

The package's docstring says how constants were tuned.
"""

import numpy as np

from bioseq_cli.core.annotation.genes import ribosome
from bioseq_cli.core.annotation.genes.code import OTHER_STRAND, GeneticCode
from bioseq_cli.core.hmm.contexts import context_count, of_length
from bioseq_cli.core.hmm.tracks import LetterTrack, SymbolTrack, stored
from bioseq_cli.core.kmers.counts import reverse_complement
from bioseq_cli.core.runtime.arrays import (
    Bytes,
    Floats,
    Integers,
    Symbols,
    distinct_values,
    run_starts,
)
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.alphabet import DNA, UNKNOWN
from bioseq_cli.core.sequences.assembly_gaps import SHORTEST_GAP
from bioseq_cli.core.sequences.records import Sequences

# The order of the coding chains: hexamers, which span two codons, as is usual in gene finders. A
# higher order needs more genes to train on. `ribosome.WIDTH` must be ORDER + 1.
ORDER = 5
# The symbols are those of a LetterTrack; then GAP; then each k-mer that ends in a start codon, once
# for each of the scores that its binding site is rounded to. All repeat for each GC class.
MISSING = 4 * context_count(4, ORDER)
GAP = MISSING + 1
# The log-odds that a binding site is rounded to. The range bounds its say in the choice of a start,
# and finer steps would enlarge the emission table. Tuned against Prodigal.
SITE_SCORES = np.arange(-4, 6.1, 1.0)
# Genes from other species stand out by their GC content. So regions fall into classes, by how far
# the GC content of a window lies from the genome's, and each class has chains of its own. More
# classes would leave fewer genes to train each. Tuned against Prodigal.
GC_CLASS_LIMITS = np.array([-0.10, -0.04])
GC_CLASSES = len(GC_CLASS_LIMITS) + 1
# That window has so many tiles of so many bases. A shorter one finds smaller foreign regions, and
# is noisier. Tuned against Prodigal.
_TILE, _WINDOW_TILES = 50, 11


def last_codons() -> Integers:
    """Return, for each symbol below MISSING, the number of its last three letters, or -1."""
    codons = np.full(MISSING, -1)
    for length in range(2, ORDER + 1):
        own = codons.reshape(-1, 4)[of_length(4, length)]
        own[:] = np.arange(own.size).reshape(own.shape) % 64
    return codons


def _codes() -> Bytes:
    """Return codes that read an ambiguous letter as its first base, so that TAR is a stop."""
    codes = DNA.codes.copy()
    for letter in "RYSWKMBDHV":
        codes[[ord(letter), ord(letter.lower())]] = DNA.iupac_codes(letter)[0]
    return codes


def _gc_classes(letters: Bytes, gc_content: float) -> Bytes:
    """Return the GC class of each position."""
    codes = np.frombuffer(letters.tobytes().translate(DNA.codes.tobytes()), np.uint8)
    codes = np.append(codes, np.full(-len(codes) % _TILE, UNKNOWN, np.uint8)).reshape(-1, _TILE)
    window = np.ones(_WINDOW_TILES)
    middle = slice(_WINDOW_TILES // 2, _WINDOW_TILES // 2 + len(codes))
    gc, known = (
        np.convolve(np.count_nonzero(flags, axis=1), window)[middle]
        for flags in ((codes == 1) | (codes == 2), codes != UNKNOWN)
    )
    gc_classes = GC_CLASS_LIMITS.searchsorted(gc / np.maximum(known, 1) - gc_content)
    return np.repeat(gc_classes.astype(np.uint8), _TILE)[: len(letters)]


class Genome:
    """The symbols of some contigs, and their candidate start codons, at about 24 bytes a base.

    `plain` has the symbols of a LetterTrack, and GAP. `track` also tells the GC classes apart, and
    is cut at assembly gaps. `sites` are the rightmost letters of the start codons on either strand,
    in order, and `upstream` has the hexamers before each, as [site, spacing].
    """

    def __init__(self, sequences: Sequences, code: GeneticCode, gc_content: float) -> None:
        require_memory(24 * len(sequences.letters), "finding genes in these sequences")
        codes = _codes()
        _, self.plain, describe = stored(LetterTrack(sequences, ORDER, codes))
        unknown = np.flatnonzero((codes == UNKNOWN)[sequences.letters])
        firsts = run_starts(unknown - np.arange(len(unknown)))
        sizes = np.diff(firsts, append=len(unknown))
        long = sizes >= SHORTEST_GAP  # No gene crosses these.
        self.plain[unknown[np.repeat(long, sizes)]] = GAP
        gaps = unknown[firsts[long]]
        cuts = distinct_values(np.concatenate([sequences.offsets, gaps, gaps + sizes[long]]))

        codons = np.append(last_codons(), [-1, -1])
        # By symbol: 1 if it ends in a forward start codon, 2 if in a reverse one, and else 0.
        strands = np.append(code.starts + 2 * code.starts[OTHER_STRAND], 0).astype(np.uint8)[codons]
        self.start_symbols = np.flatnonzero(strands)
        self.gc_classes = _gc_classes(sequences.letters, gc_content)
        self._symbols = np.int32(GAP + 1 + len(self.start_symbols) * len(SITE_SCORES))
        self.track = SymbolTrack(cuts, self.plain + self.gc_classes * self._symbols, describe)
        self.sites = np.flatnonzero(strands[self.plain])
        self.site_reverse = strands[self.plain[self.sites]] == 2
        self.upstream = self._upstream_kmers(cuts)

    def _upstream_kmers(self, cuts: Integers) -> ribosome.Kmers:
        full, width = 4 * of_length(4, ORDER).start, ribosome.WIDTH
        kmers = np.full((2, GAP + 1), ribosome.UNKNOWN_KMER, np.int16)
        every_kmer = np.arange(4**width, dtype=np.uint64)
        kmers[:, full:MISSING] = every_kmer, reverse_complement(every_kmer, width)
        records, reverse = cuts.searchsorted(self.sites, "right"), self.site_reverse
        found = np.empty((len(ribosome.SPACINGS), len(self.sites)), np.int16)
        for row, spacing in zip(found, ribosome.SPACINGS, strict=True):
            ends = self.sites + np.where(reverse, spacing + width, -3 - spacing)
            inside = (ends >= cuts[records - 1]) & (ends < cuts[records])
            row[:] = kmers[
                reverse.view(np.uint8), np.where(inside, self.plain.take(ends, mode="clip"), GAP)
            ]
        return found.T

    def with_site_scores(self, scores: Floats) -> SymbolTrack:
        """Write each start codon's log-odds of a binding site into the track, and return that."""
        step = SITE_SCORES[1] - SITE_SCORES[0]
        classes = np.clip(np.rint((scores - SITE_SCORES[0]) / step), 0, len(SITE_SCORES) - 1)
        kmers: Symbols = self.start_symbols.searchsorted(self.plain[self.sites]).astype(np.int32)
        own = GAP + 1 + kmers * len(SITE_SCORES) + classes
        self.track.held[self.sites] = own + self.gc_classes[self.sites] * self._symbols
        return self.track
