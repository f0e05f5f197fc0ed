"""Trains the gene model on the input, and reports the ORFs that its Viterbi path calls genes.

Training sees samples of a bounded size. Decoding takes one Viterbi and one forward-backward pass,
in time linear in the genome. The package's docstring says how constants were tuned.
"""

from typing import NamedTuple

import numpy as np

from bioseq_cli.core.annotation.genes.code import GeneticCode
from bioseq_cli.core.annotation.genes.genome import Genome
from bioseq_cli.core.annotation.genes.model import (
    GeneModel,
    engine_and_track,
    estimated_model,
    guessed_model,
)
from bioseq_cli.core.annotation.genes.readthrough import code_warning, readthrough
from bioseq_cli.core.annotation.genes.states import STATES, Genes, genes_along
from bioseq_cli.core.hmm.decode import Decoding
from bioseq_cli.core.hmm.tracks import Block
from bioseq_cli.core.runtime.arrays import Floats, Integers, States
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.assembly_gaps import contigs_of
from bioseq_cli.core.sequences.overview import Overview
from bioseq_cli.core.sequences.records import Sequences, sequences_from
from bioseq_cli.core.sequences.segments import FORWARD, Segments, segments_at

LABELS = ("noncoding", "coding")
# Input below the first is refused, and below the second gets a warning. Lower limits would admit
# small phages, with too few genes to train on. Chosen ad hoc; no script measures them.
LEAST_BASES, _ENOUGH_BASES = 20_000, 100_000
# The fewest bases in a whole gene, and in one that runs off its contig. Lower limits find more
# small genes, and more random ORFs. Tuned against Prodigal.
SHORTEST_GENE, _SHORTEST_PARTIAL_GENE = 90, 60
# The bases that each round of Viterbi training sees, which trades time against the precision of the
# counts. Early rounds need few. Tuned against Prodigal.
_ROUNDS = (150_000, 300_000, 300_000, 1_500_000)
# The bases in each part of a sample. Shorter parts cover a genome more evenly, and cut more genes.
# Chosen ad hoc; no script measures it.
_SAMPLE_PART = 30_000
# The genetic code is checked in this round, from 0: its sample has enough genes, and costs little.
# Chosen ad hoc; benchmarks/annotation.py counts the wrong codes that are noticed.
_CODE_ROUND = 2
# Genes cover more of an intact bacterial genome than this. A higher limit would also warn about
# sound genomes. Chosen ad hoc; benchmarks/annotation.py checks that shuffled DNA gets a warning.
_LEAST_COVERAGE = 0.7
# Random ORFs cover most of shuffled GC-rich DNA in pieces of 150 bases, and under 30% in pieces of
# this size. Chosen ad hoc from that; benchmarks/annotation.py checks the warning on shuffled
# reads.
_SHORT_CONTIG = 500


def _sample(sequences: Sequences, bases: int) -> Sequences:
    """Return about so many bases, in evenly spaced parts; or all, if there are few more."""
    length = len(sequences.letters)
    if length <= 1.2 * bases:
        return sequences
    rows = []
    for start in np.linspace(0, length - _SAMPLE_PART, bases // _SAMPLE_PART).astype(int).tolist():
        first, last = sequences.offsets.searchsorted([start + 1, start + _SAMPLE_PART])
        letters = sequences.letters[start : start + _SAMPLE_PART]
        cuts = sequences.offsets[first:last]
        rows += [part.tobytes() for part in np.split(letters, cuts - start)]
    return sequences_from([""] * len(rows), rows, sequences.alphabet)


def _genes_of(path: States, cuts: Integers) -> Genes:
    genes = genes_along(path, cuts)
    shortest = np.where(genes.cut_ends, _SHORTEST_PARTIAL_GENE, SHORTEST_GENE)
    return genes.take(genes.stops - genes.starts >= shortest)


def _fit_warning(contigs: Sequences, coverage: float) -> str | None:
    """Return a warning if the input is not the assembled bacterial genome that the model is for."""
    lengths = contigs.lengths
    if lengths[lengths < _SHORT_CONTIG].sum() > lengths.sum() / 2:
        return (
            f"most of the input is in pieces of under {_SHORT_CONTIG} bases, where random open "
            "reading frames (ORFs) pass for genes; if these are reads, assemble them first"
        )
    if coverage < _LEAST_COVERAGE:
        return (
            f"genes cover only {coverage:.0%} of the input; it may be no intact bacterial genome, "
            "or need another --genetic-code"
        )
    return None


def _trained(job: Job, sequences: Sequences, code: GeneticCode, gc_content: float) -> GeneModel:
    """Return the model after Viterbi training.

    Warn if the input or its genetic code does not suit.
    """
    model, contigs, wrong_code = guessed_model(code, gc_content), contigs_of(sequences), None
    with job.progress("training on the genome", sum(_ROUNDS)) as advance:
        for number, bases in enumerate(_ROUNDS):
            sample = _sample(contigs, bases)
            genome = Genome(sample, code, gc_content)
            engine, track = engine_and_track(job, genome, code, model)
            _, path = engine.viterbi_path(track)
            genes = _genes_of(path, track.cuts)
            if number == _CODE_ROUND:
                wrong_code = code_warning(readthrough(genome, genes), code)
            model = estimated_model(genome, code, gc_content, path, genes)
            advance(bases)
    coverage = (genes.stops - genes.starts).sum() / len(sample.letters)
    if warning := wrong_code or _fit_warning(contigs, coverage):
        job.warn(warning)
    return model


def gene_decoding(job: Job, sequences: Sequences, code: GeneticCode) -> Decoding:
    """Train the gene model on one genome, and return it ready to decode that genome."""
    sequences.alphabet.require_dna("finding genes")
    composition = sequences.composition()
    bases = int(composition.sum())
    if bases < LEAST_BASES:
        raise DataError(
            f"the gene model trains on its input, which has {bases:,} bases and needs "
            f"{LEAST_BASES:,}; give it all the contigs of the genome together"
        )
    if bases < _ENOUGH_BASES:
        job.warn(f"{bases:,} bases are few to train on, so expect more errors than in a genome")
    model = _trained(job, sequences, code, float(composition[1:3].sum() / bases))
    engine, track = engine_and_track(job, Genome(sequences, code, model.gc_content), code, model)
    return Decoding(sequences, track, engine, LABELS, np.array([int(bool(x)) for x in STATES]))


def curves() -> tuple[list[str], Floats]:
    """Return the names of a plot's curves, and each state's weight in them as [state, curve]."""
    weights = np.zeros((len(STATES), 3))
    for state, row in zip(STATES, weights, strict=True):
        np.add.at(row, [1 + place.reverse for place in state] or 0, 1 / max(len(state), 1))
    return ["noncoding", "coding +", "coding -"], weights


class _Intervals(NamedTuple):
    """Genes and the stretches between, by start."""

    starts: Integers
    stops: Integers
    reverse: Integers
    cut_ends: Integers
    coding: Integers


def _with_intergenic(genes: Genes, offsets: Integers) -> _Intervals:
    """Add the stretches that no gene covers, within each record."""
    starts, stops = np.append(genes.starts, offsets), np.append(genes.stops, offsets)
    order = np.lexsort((stops, starts))
    lefts, rights = np.maximum.accumulate(stops[order])[:-1], starts[order][1:]
    none = np.zeros(np.count_nonzero(lefts < rights), np.int64)
    intergenic = lefts[lefts < rights], rights[lefts < rights], none, none, none
    both = [
        np.append(*pair)
        for pair in zip((*genes, np.ones_like(genes.starts)), intergenic, strict=True)
    ]
    order = np.lexsort((both[1], both[0]))
    return _Intervals(*(field[order] for field in both))


def _mean_posteriors(
    job: Job, decoding: Decoding, found: _Intervals, overview: Overview | None
) -> Floats:
    """Return each interval's mean posterior: of its own strand and frame, or else of no gene."""
    # Rows 0 to 2 are the forward phases, 3 to 5 the reverse ones, and 6 is outside genes.
    frames = np.zeros((7, len(STATES)))
    for number, state in enumerate(STATES):
        frames[[3 * place.reverse + place.phase for place in state] or 6, number] = 1
    firsts = found.starts + 2 * found.coding  # The model sees a gene from its third letter.
    rows = np.column_stack(
        [firsts, found.stops, found.starts, found.reverse, found.coding]
    ).tolist()
    reach = np.maximum.accumulate(found.stops)

    def summarise(block: Block, posteriors: Floats) -> tuple[slice, list[float]]:
        if overview:
            overview.add_values(block.part, posteriors)
        start, stop = block.start, block.part.stop
        own = slice(reach.searchsorted(start, "right"), found.starts.searchsorted(stop))
        weights, sums = frames @ posteriors.T, []
        for first, end, origin, reverse, coding in rows[own]:
            first, end = max(first, start) - start, min(end, stop) - start
            if not coding:
                sums.append(weights[6, first:end].sum())
                continue
            steps = (
                (3 * reverse + (at + start - origin) % 3, at) for at in range(first, first + 3)
            )
            sums.append(sum(weights[frame, at:end:3].sum() for frame, at in steps))
        return own, sums

    totals = np.zeros(len(firsts))
    with job.progress("weighing the genes", len(decoding.sequences.letters)) as advance:
        for own, sums in decoding.engine.posterior_summaries(decoding.track, summarise, advance):
            totals[own] += sums
    return totals / (found.stops - firsts)


def find_genes(job: Job, decoding: Decoding, overview: Overview | None = None) -> Segments:
    """Return the genes of the Viterbi path and the stretches between, with mean posteriors."""
    sequences = decoding.sequences
    with job.progress("finding genes", len(sequences.letters)) as advance:
        _, path = decoding.engine.viterbi_path(decoding.track, advance)
    genes = _genes_of(path, decoding.track.cuts)
    found = _with_intergenic(genes, sequences.offsets)
    values = _mean_posteriors(job, decoding, found, overview)
    segments = segments_at(sequences, found.starts, found.stops, found.coding, values)
    return segments._replace(
        strands=found.coding * (FORWARD + found.reverse), cut_ends=found.cut_ends
    )
