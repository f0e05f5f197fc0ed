"""The gene model's parameters: guessed, estimated from genes, and laid out for the engine.

Genes emit from three-periodic Markov chains, interpolated over their orders, and the rest from one
homogeneous chain. The package's docstring says how constants were tuned.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.annotation.genes.code import OTHER_STRAND, GeneticCode, guessed_codons
from bioseq_cli.core.annotation.genes.genome import (
    GAP,
    GC_CLASS_LIMITS,
    GC_CLASSES,
    MISSING,
    ORDER,
    SITE_SCORES,
    Genome,
    last_codons,
)
from bioseq_cli.core.annotation.genes.ribosome import RibosomeBindingSite
from bioseq_cli.core.annotation.genes.states import (
    BEGIN,
    END,
    STATES,
    THIRD,
    CodonPosition,
    Genes,
    initial_transitions,
)
from bioseq_cli.core.hmm.contexts import of_length
from bioseq_cli.core.hmm.engine import HmmEngine, counts_along
from bioseq_cli.core.hmm.tracks import SymbolTrack
from bioseq_cli.core.runtime.arrays import Floats, States, log, normalised
from bioseq_cli.core.runtime.job import Job

_K = ORDER + 1
# A context's letters follow those of the next shorter one, until it has been seen about this often.
# Less would overfit small genomes, and more would blur the hexamers. Tuned against Prodigal.
_INTERPOLATION_COUNT = 200
# The first guesses count as this many visits to each state, and k-mers of each chain. They steady
# rare states and GC classes, and hold back what the genome shows. Tuned against Prodigal.
_PRIOR_VISITS, _PRIOR_KMERS = 200, 5000
# A higher order would learn the genes that a round has missed, and go on missing them. Tuned
# against Prodigal.
_NONCODING_ORDER = 2
# Genes differ more than one chain allows, so its log-odds are multiplied by this. More would lose
# atypical genes, and less would take more random ORFs for genes. Tuned against Prodigal.
_TEMPERING = 0.7


class GeneModel(NamedTuple):
    """The parameters of the gene HMM.

    kmers[GC class, place, hexamer] counts the hexamers that end at each of the three places in a
    forward codon, and then those outside genes. `starts` and `stops` are the frequencies of the 64
    codons at the ends of genes. `transitions` are probabilities, shaped as an HMM's.
    """

    gc_content: float
    kmers: Floats
    starts: Floats
    stops: Floats
    transitions: Floats
    site: RibosomeBindingSite | None


def _other_strand(counts: Floats) -> Floats:
    """Return the counts of hexamers as the other strand has them."""
    return counts[::-1].reshape((4,) * _K).transpose().ravel()


def _guessed_kmers(code: GeneticCode, gc_content: float) -> Floats:
    """Guess the hexamer frequencies, shaped as a model's `kmers`, from the GC content alone.

    A GC-poor class is guessed at 0.02 below its limit, which was chosen ad hoc.
    """
    gc_classes = []
    for offset in [*GC_CLASS_LIMITS - 0.02, 0]:
        gc = float(np.clip(gc_content + offset, 0.1, 0.9))
        codons, letters = guessed_codons(code, gc), np.array([1 - gc, gc, gc, 1 - gc]) / 2
        three = np.einsum("i,j,k->ijk", codons, codons, codons)
        coding = [three.reshape(-1, 4**_K, 4**after).sum(axis=(0, 2)) for after in (2, 1, 0)]
        gc_classes.append([*coding, reduce(np.kron, [letters] * _K)])
    return np.array(gc_classes)


def guessed_model(code: GeneticCode, gc_content: float) -> GeneModel:
    """Return the model that training starts from, which has no binding site yet."""
    # Codons that begin with A get 8 times the weight, set ad hoc because most genes start at ATG.
    starts = normalised(np.where(code.starts, np.where(np.arange(64) < 16, 8.0, 1.0), 0), 0)
    stops = normalised(code.stops.astype(float), 0)
    kmers = 1e9 * _guessed_kmers(code, gc_content)  # So many that no lower order is mixed in.
    return GeneModel(gc_content, kmers, starts, stops, initial_transitions(), None)


def _kmer_counts(genome: Genome, genes: Genes) -> Floats:
    """Count the hexamers in and between the genes, in the shape of a model's `kmers`.

    Genes give those after their start codon and before their last letter. Reverse genes are counted
    on their own strand.
    """
    firsts = genes.starts + ORDER + np.where(genes.reverse, 1, 3)
    stops = genes.stops - np.where(genes.reverse, 3, 1)
    places = np.full(len(genome.plain), 6, np.int32)
    for first, stop, start, reverse in np.column_stack(
        [firsts, stops, genes.starts, genes.reverse]
    ).tolist():
        for at in range(first, first + 3):
            places[at:stop:3] = 3 * reverse + (at - start) % 3
    symbols = genome.plain + (places + 7 * genome.gc_classes) * (GAP + 1)
    counts = np.bincount(symbols, minlength=GC_CLASSES * 7 * (GAP + 1)).reshape(GC_CLASSES, 7, -1)
    # Places 0 to 2 are the forward phases, 3 to 5 the reverse ones, and 6 is outside genes.
    mirrored = (0, 4), (1, 3), (2, 5), (6, 6)
    full = counts[:, :, MISSING - 4**_K : MISSING].astype(float)
    return np.array([[own[a] + _other_strand(own[b]) for a, b in mirrored] for own in full])


def estimated_model(
    genome: Genome, code: GeneticCode, gc_content: float, path: States, genes: Genes
) -> GeneModel:
    """Return the model that a Viterbi path and its genes give, with the guesses as a prior."""
    kmers = _kmer_counts(genome, genes) + _PRIOR_KMERS * _guessed_kmers(code, gc_content)
    whole = genes.take(genes.cut_ends == 0)
    lefts, rights = whole.starts + 2, whole.stops - 1
    start_sites = np.where(whole.reverse, rights, lefts)
    frequencies = []
    for ends, allowed in ((start_sites, code.starts), (lefts + rights - start_sites, code.stops)):
        codons = last_codons()[genome.plain[ends]]
        codons = np.where(whole.reverse, OTHER_STRAND[codons], codons)
        frequencies.append(normalised(np.bincount(codons, minlength=64) + allowed * 1.0, 0))
    site = RibosomeBindingSite(
        genome.upstream[genome.sites.searchsorted(start_sites)], genome.upstream
    )

    guessed = initial_transitions()
    blank = SymbolTrack(genome.track.cuts, np.zeros(len(path), np.int32), str)
    seen = counts_along(blank, path, len(STATES), 1).transitions * (guessed > 0)
    seen[-1] = 0
    transitions = normalised(seen + _PRIOR_VISITS * guessed, 0)
    return GeneModel(gc_content, kmers, frequencies[0], frequencies[1], transitions, site)


def _interpolated_chain(counts: Floats, order: int = ORDER) -> Floats:
    """Return the log-probability of each symbol's letter after its context, from hexamer counts.

    Each order up to `order` has the next lower one as its prior.
    """
    table = np.empty((MISSING // 4, 4))
    shorter = np.full((1, 4), 0.25)
    for length in range(_K):
        own = counts.reshape(-1, 4**length, 4).sum(axis=0)
        prior = np.tile(shorter, (len(own) // len(shorter), 1)) * (
            _INTERPOLATION_COUNT if length > 2 else 4
        )
        table[of_length(4, length)] = shorter = normalised(own * (length <= order) + prior, 0)
    return log(table.ravel())


def _suffix_frequencies(counts: Floats, length: int) -> Floats:
    """Return the frequencies of the hexamers' last `length` letters, with a pseudocount of 1."""
    return normalised(counts.reshape(-1, 4**length).sum(axis=0) + 1, 0)


def _log_weights(model: GeneModel, code: GeneticCode, kmers: Floats) -> Floats:
    """Return the emissions of one GC class as [symbol up to GAP, state], as log-odds to noncoding.

    A gene's first and last codons are known only at their third letter. So the weight there takes
    back what the two letters before it were given, and puts the codon's own frequency in its place.
    """
    coding = kmers[:3], np.array([_other_strand(kmers[(1 - p) % 3]) for p in range(3)])
    outside, codons = _interpolated_chain(kmers[3], _NONCODING_ORDER), last_codons()
    letters = [
        [_TEMPERING * (_interpolated_chain(counts) - outside) for counts in strand]
        for strand in coding
    ]
    plain_codons = _suffix_frequencies(kmers[3], 3)
    third_letters = normalised(plain_codons.reshape(16, 4), 0).ravel()

    def factor(place: CodonPosition) -> Floats:
        turned = OTHER_STRAND if place.reverse else np.arange(64)
        if place.step < BEGIN:
            allowed = ~code.stops[turned] | (place.step != THIRD)
            return np.append(np.where(allowed, 0, -np.inf), 0)[codons]
        frequencies = model.starts if (place.step == BEGIN) != place.reverse else model.stops
        given = plain_codons
        if place.step == END:
            given = np.repeat(_suffix_frequencies(coding[place.reverse][1], 2), 4) * third_letters
        return np.append(log(frequencies[turned] / given), -np.inf)[codons]

    weights = np.zeros((GAP + 1, len(STATES)))
    for state, column in zip(STATES, weights.T, strict=True):
        inner = [letters[place.reverse][place.step] for place in state if place.step < BEGIN]
        column[:MISSING] = sum(inner) / max(len(inner), 1) + sum(map(factor, state))
        column[MISSING] = 0 if len(inner) == len(state) else -np.inf
        column[GAP] = -np.inf if state else 0
    return weights


def engine_and_track(
    job: Job, genome: Genome, code: GeneticCode, model: GeneModel
) -> tuple[HmmEngine, SymbolTrack]:
    """Return an engine for the model, and the genome's track with the model's binding sites."""
    start_codons = {CodonPosition(0, BEGIN), CodonPosition(1, END)}
    starting = np.array([not start_codons.isdisjoint(state) for state in STATES])
    tables: list[Floats] = []
    for kmers in model.kmers:
        plain = _log_weights(model, code, kmers)
        at_starts = plain[genome.start_symbols, None] + SITE_SCORES[:, None] * starting
        tables += plain, at_starts.reshape(-1, len(STATES))
    weights = np.vstack(tables)
    transitions = log(model.transitions)
    transitions[:, -1] = 0
    scores = model.site.log_odds(genome.upstream) if model.site else np.zeros(len(genome.sites))
    engine = HmmEngine(job, transitions, weights - weights.max(axis=1, keepdims=True))
    return engine, genome.with_site_scores(scores)
