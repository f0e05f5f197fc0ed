"""The ways to cut records into segments: by an HMM, given or trained, by genes, or by scores.

Each returns a `Segmentation`, whose segments are worked out as they are taken.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bioseq_cli.core.annotation import islands
from bioseq_cli.core.hmm import decode
from bioseq_cli.core.hmm.defaults import DecodingMethod
from bioseq_cli.core.hmm.diagnostics import start_warning
from bioseq_cli.core.hmm.engine import engine_for
from bioseq_cli.core.hmm.model import HMM
from bioseq_cli.core.hmm.tracks import LetterTrack
from bioseq_cli.core.runtime.arrays import slices
from bioseq_cli.core.runtime.errors import UsageError, shown
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import DNA
from bioseq_cli.core.sequences.assembly_gaps import gaps_of, mostly_gaps
from bioseq_cli.core.sequences.overview import Overview
from bioseq_cli.core.sequences.records import Sequences, in_larger_batches
from bioseq_cli.core.sequences.segments import Segments

if TYPE_CHECKING:
    from bioseq_cli.core.hmm.fit import FitSettings
    from bioseq_cli.core.hmm.train import Training

# Reads the whole input. It is called only after the settings are checked, which costs less.
Read = Callable[[], Sequences]
# The letters that are decoded together: enough pieces for many threads.
_BATCH = 8 << 20


class SegmentSettings(NamedTuple):
    """How to decode, and which segments to keep.

    With no `method`, it is Viterbi for a model that forbids some transitions, and else posterior
    decoding. `only` lists the labels to keep. With `curve`, their posterior at each position takes
    the place of segments. An `overview` collects what a plot needs.
    """

    method: DecodingMethod | None = None
    only: Sequence[str] = ()
    min_length: int = 1
    min_score: float = 0
    curve: bool = False
    overview: Overview | None = None


class Segmentation(NamedTuple):
    """Segments in order, whose labels are indices into `labels`, and any training behind them."""

    labels: Sequence[str]
    segments: Iterable[Segments]
    training: "Training | None" = None


def _chosen_labels(job: Job, labels: Sequence[str], settings: SegmentSettings) -> list[int]:
    """Return the indices of the labels to report. A curve's default is the second of two."""
    choices = shown(", ".join(labels), 90)
    if unknown := [label for label in settings.only if label not in labels]:
        cause = f"no state that emits has the label {shown(unknown[0])}"
        raise UsageError(f"{cause}; choose among {choices}")
    if settings.only or not settings.curve:
        return [labels.index(label) for label in settings.only or labels]
    if len(labels) > 2:
        raise UsageError(f"bedgraph has one value; choose among {choices} with --only")
    job.note(f"writing the posterior of {shown(labels[-1])}")
    return [len(labels) - 1]


def _selected(
    found: Iterable[Segments], chosen: Sequence[int], settings: SegmentSettings
) -> Iterator[Segments]:
    """Yield the segments that have a chosen label and are large enough, in pieces for writing."""
    for each in found:
        long_enough = each.stops - each.starts >= settings.min_length
        wanted = np.isin(each.labels, chosen) & (each.values >= settings.min_score)
        kept = each.take(long_enough & wanted)
        if settings.overview and not settings.curve:
            settings.overview.add_segments(kept)
        yield from map(kept.take, slices(len(kept.starts), 1 << 16))


class _GapWatch:
    """Warns once if a segment is made mostly of runs of unknown letters."""

    def __init__(self, job: Job, advice: str) -> None:
        self._job, self._advice, self._warned = job, advice, False

    def watched(
        self, sequences: Sequences, found: Iterable[Segments], labels: Sequence[int]
    ) -> Iterator[Segments]:
        """Pass on the segments of these sequences, and look at those with one of the labels."""
        gaps = gaps_of(sequences)
        for each in found:
            if len(gaps.starts) and not self._warned:
                empty = each.take(mostly_gaps(gaps, sequences, each) & np.isin(each.labels, labels))
                if len(empty.starts):
                    self._warned = True
                    self._job.warn(
                        f"some segments are mostly unknown letters, such as {empty.starts[0] + 1}-"
                        f"{empty.stops[0]} of {shown(empty.names[empty.records[0]])}; "
                        f"{self._advice}"
                    )
            yield each


def by_hmm(
    job: Job, batches: Iterable[Sequences], model: HMM, settings: SegmentSettings, cpg: bool = False
) -> Segmentation:
    """Decode a stream of records with an HMM. With `cpg`, it is the built-in one for islands."""
    engine = islands.island_engine(job, model) if cpg else engine_for(job, model)
    track_of = islands.island_track if cpg else LetterTrack
    labels, overview, viterbi = model.shown_labels, settings.overview, settings.method == "viterbi"
    chosen = _chosen_labels(job, labels, settings)
    if settings.method is None and engine.forbids_transitions and not settings.curve:
        job.note("using viterbi, because the model forbids some transitions")
        viterbi = True
    watch = _GapWatch(job, "their labels come from the model and their neighbours, not from data")

    def found() -> Iterator[Segments]:
        for number, batch in enumerate(in_larger_batches(batches, _BATCH)):
            if number == 0:
                doubt = (
                    islands.depletion_warning(batch) if cpg else start_warning(job, model, batch)
                )
                if doubt:
                    job.warn(doubt)
            track = track_of(batch, model.order)
            decoding = decode.Decoding(batch, track, engine, labels, model.label_of)
            if overview:
                overview.begin_batch(batch.names, batch.offsets, labels, decoding.membership)
            if settings.curve:
                yield from decode.curve(job, decoding, chosen, overview)
            else:
                segments = decode.segments(job, decoding, viterbi, overview)
                yield from segments if cpg else watch.watched(batch, segments, chosen)

    return Segmentation(labels, _selected(found(), chosen, settings))


def by_training(
    job: Job, read: Read, fit: "FitSettings", settings: SegmentSettings
) -> Segmentation:
    """Train an HMM on the input by Baum-Welch, and decode the input with it."""
    from bioseq_cli.core.hmm.fit import fit_hmm
    from bioseq_cli.core.hmm.starts import state_names

    if fit.states != "auto":  # A mistyped label should not wait for the training.
        _chosen_labels(Job(), state_names(fit.states), settings)
    sequences = read()
    training = fit_hmm(job, sequences, fit)
    return by_hmm(job, [sequences], training.model, settings)._replace(training=training)


def by_genes(job: Job, read: Read, code_number: int, settings: SegmentSettings) -> Segmentation:
    """Find the protein-coding ORFs of one genome, in NCBI's genetic code of this number."""
    from bioseq_cli.core.annotation.genes import code, find

    chosen, overview = _chosen_labels(job, find.LABELS, settings), settings.overview
    genetic_code, sequences = code.genetic_code(code_number), read()
    decoding = find.gene_decoding(job, sequences, genetic_code)
    if overview:
        overview.begin_batch(sequences.names, sequences.offsets, *find.curves())
    if settings.curve:
        found: Iterable[Segments] = decode.curve(job, decoding, chosen, overview)
    else:
        found = [find.find_genes(job, decoding, overview)]
    return Segmentation(find.LABELS, _selected(found, chosen, settings))


def by_letter_scores(
    job: Job, sequences: Sequences, scores: Mapping[str, float], settings: SegmentSettings
) -> Segmentation:
    """Find the maximal-scoring segments, under a score for each letter."""
    from bioseq_cli.core.annotation.letter_scores import maximal_scoring_segments

    found = maximal_scoring_segments(job, sequences, scores, settings.overview)
    if not scores.keys() & set("Nn" if sequences.alphabet == DNA else "Xx"):
        watch = _GapWatch(job, "they score 0, so to end stretches at them give N or X a low score")
        found = watch.watched(sequences, found, [0])
    return Segmentation(["stretch"], _selected(found, [0], settings))
