"""Trains the gene model on the input itself, and reports the genes of its best path."""

from typing import NamedTuple

import numpy as np

from bioseq_cli.core.annotation.genes.code import Code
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
LEAST_BASES, _ENOUGH_BASES = 20_000, 100_000
SHORTEST_GENE = 90
# The bases that each round of Viterbi training sees. Early rounds need few.
_ROUNDS = (150_000, 300_000, 300_000, 1_500_000)
_SAMPLE_PART = 30_000
# The genetic code is checked in this round: its sample has enough genes, and costs little.
_CODE_ROUND = 2
# Genes cover more of an intact bacterial genome than this.
_LEAST_COVERAGE = 0.7
# Chance genes cover most of shuffled GC-rich DNA in pieces of 150 bases, and under 30% in these.
_SHORT_CONTIG = 500


def _sample(sequences: Sequences, bases: int) -> Sequences:
    """Parts from all over the input."""
    length = len(sequences.letters)
    if length <= 1.2 * bases:
        return sequences
    rows = []
    for start in np.linspace(0, length - _SAMPLE_PART, bases // _SAMPLE_PART).astype(int).tolist():
        cuts = sequences.offsets[
            slice(*sequences.offsets.searchsorted([start + 1, start + _SAMPLE_PART]))
        ]
        rows += [
            part.tobytes()
            for part in np.split(sequences.letters[start : start + _SAMPLE_PART], cuts - start)
        ]
    return sequences_from([""] * len(rows), rows, sequences.alphabet)


def _genes_of(path: States, cuts: Integers) -> Genes:
    genes = genes_along(path, cuts)
    return genes.take(genes.stops - genes.starts >= np.where(genes.cut_ends, 60, SHORTEST_GENE))


def _fit_warning(contigs: Sequences, coverage: float) -> str | None:
    """A warning if the input is not the assembled bacterial genome that the model is made for."""
    lengths = contigs.lengths
    if lengths[lengths < _SHORT_CONTIG].sum() > lengths.sum() / 2:
        return (
            f"most of the input is in pieces of under {_SHORT_CONTIG} bases, where chance open "
            "reading frames pass for genes; if these are reads, assemble them first"
        )
    if coverage < _LEAST_COVERAGE:
        return (
            f"genes cover only {coverage:.0%} of the input; it may be no intact bacterial genome, "
            "or need another --genetic-code"
        )
    return None


def _trained(job: Job, sequences: Sequences, code: Code, gc_content: float) -> GeneModel:
    """Train by Viterbi's method, and warn if the input or its genetic code does not suit."""
    model, contigs, wrong_code = guessed_model(code, gc_content), contigs_of(sequences), None
    with job.progress("training on the genome", sum(_ROUNDS)) as advance:
        for number, bases in enumerate(_ROUNDS):
            sample = _sample(contigs, bases)
            genome = Genome(sample, code, gc_content)
            engine, track = engine_and_track(job, genome, code, model)
            _, path = engine.best_path(track)
            genes = _genes_of(path, track.cuts)
            if number == _CODE_ROUND:
                wrong_code = code_warning(readthrough(genome, genes), code)
            model = estimated_model(genome, code, gc_content, path, genes)
            advance(bases)
    coverage = (genes.stops - genes.starts).sum() / len(sample.letters)
    if warning := wrong_code or _fit_warning(contigs, coverage):
        job.warn(warning)
    return model


def gene_decoding(job: Job, sequences: Sequences, code: Code) -> Decoding:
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
    """What a picture shows, and each state's share in it."""
    shares = np.zeros((len(STATES), 3))
    for state, row in zip(STATES, shares, strict=True):
        np.add.at(row, [1 + place.reverse for place in state] or 0, 1 / max(len(state), 1))
    return ["noncoding", "coding +", "coding -"], shares


class _Intervals(NamedTuple):
    """Genes and the stretches between, by start."""

    starts: Integers
    stops: Integers
    reverse: Integers
    cut_ends: Integers
    coding: Integers


def _with_gaps(genes: Genes, offsets: Integers) -> _Intervals:
    starts, stops = np.append(genes.starts, offsets), np.append(genes.stops, offsets)
    order = np.lexsort((stops, starts))
    lefts, rights = np.maximum.accumulate(stops[order])[:-1], starts[order][1:]
    none = np.zeros(np.count_nonzero(lefts < rights), np.int64)
    gaps = lefts[lefts < rights], rights[lefts < rights], none, none, none
    both = [
        np.append(*pair) for pair in zip((*genes, np.ones_like(genes.starts)), gaps, strict=True)
    ]
    order = np.lexsort((both[1], both[0]))
    return _Intervals(*(field[order] for field in both))


def _mean_posteriors(
    job: Job, decoding: Decoding, found: _Intervals, overview: Overview | None
) -> Floats:
    """For a gene, that of its own strand and frame; for any other stretch, that of no gene."""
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
            overview.see(block.part, posteriors)
        start, stop = block.start, block.part.stop
        own = slice(reach.searchsorted(start, "right"), found.starts.searchsorted(stop))
        shares, sums = frames @ posteriors.T, []
        for first, end, origin, reverse, coding in rows[own]:
            first, end = max(first, start) - start, min(end, stop) - start
            if not coding:
                sums.append(shares[6, first:end].sum())
                continue
            steps = (
                (3 * reverse + (at + start - origin) % 3, at) for at in range(first, first + 3)
            )
            sums.append(sum(shares[frame, at:end:3].sum() for frame, at in steps))
        return own, sums

    totals = np.zeros(len(firsts))
    with job.progress("weighing the genes", len(decoding.sequences.letters)) as advance:
        for own, sums in decoding.engine.summaries(decoding.track, summarise, advance):
            totals[own] += sums
    return totals / (found.stops - firsts)


def find_genes(job: Job, decoding: Decoding, overview: Overview | None = None) -> Segments:
    sequences = decoding.sequences
    with job.progress("finding genes", len(sequences.letters)) as advance:
        _, path = decoding.engine.best_path(decoding.track, advance)
    genes = _genes_of(path, decoding.track.cuts)
    found = _with_gaps(genes, sequences.offsets)
    values = _mean_posteriors(job, decoding, found, overview)
    segments = segments_at(sequences, found.starts, found.stops, found.coding, values)
    return segments._replace(
        strands=found.coding * (FORWARD + found.reverse), cut_ends=found.cut_ends
    )
