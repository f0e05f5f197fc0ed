"""The ways in which segment finds its segments."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs import hmm_training, models
from bioseq_cli.core.annotation import islands
from bioseq_cli.core.hmm import decode
from bioseq_cli.core.hmm.diagnostics import start_warning
from bioseq_cli.core.hmm.engine import engine_for
from bioseq_cli.core.hmm.estimation import Settings
from bioseq_cli.core.hmm.model import HMM
from bioseq_cli.core.hmm.starts import state_names
from bioseq_cli.core.hmm.tracks import LetterTrack
from bioseq_cli.core.hmm.train import MOST_STATES, STARTS, train
from bioseq_cli.core.runtime.errors import UsageError, shown
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import DNA, PROTEIN, Alphabet, alphabet_of
from bioseq_cli.core.sequences.assembly_gaps import gaps_of, mostly_gaps
from bioseq_cli.core.sequences.overview import Overview
from bioseq_cli.core.sequences.records import Sequences, in_larger_batches
from bioseq_cli.core.sequences.segments import Segments
from bioseq_cli.formats.sequences.reader import SequenceReader

GENES, HYDROPATHY = "genes", "hydropathy"
# Enough pieces for many threads.
_BATCH = 8 << 20


class Wanted(NamedTuple):
    """With `curve`, the posterior at each position takes the place of segments."""

    only: Sequence[str]
    curve: bool
    overview: Overview | None

    def chosen(self, job: Job, labels: Sequence[str]) -> list[int]:
        if unknown := [label for label in self.only if label not in labels]:
            raise UsageError(
                f"no state that emits has the label {shown(unknown[0])}; choose among "
                f"{shown(', '.join(labels), 90)}"
            )
        if self.only or not self.curve:
            return [labels.index(label) for label in self.only or labels]
        if len(labels) > 2:
            raise UsageError(
                f"bedgraph has one value; choose among {shown(', '.join(labels), 90)} with --only"
            )
        job.note(f"writing the posterior of {shown(labels[-1])}")
        return [len(labels) - 1]


class Found(NamedTuple):
    labels: Sequence[str]
    chosen: list[int]
    segments: Iterable[Segments]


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
                    self._warn(empty)
            yield each

    def _warn(self, empty: Segments) -> None:
        self._warned = True
        self._job.warn(
            f"some segments are mostly unknown letters, such as {empty.starts[0] + 1}-"
            f"{empty.stops[0]} of {shown(empty.names[empty.records[0]])}; {self._advice}"
        )


def _by_hmm(
    run: Run,
    model: HMM,
    batches: Iterable[Sequences],
    method: str | None,
    wanted: Wanted,
    cpg: bool = False,
) -> Found:
    """With `cpg`, the model is the built-in one for CpG islands."""
    engine = islands.island_engine(run, model) if cpg else engine_for(run, model)
    labels, overview = model.shown_labels, wanted.overview
    chosen = wanted.chosen(run, labels)
    if method is None and engine.forbids_transitions and not wanted.curve:
        run.note("using viterbi, because the model forbids some transitions")
        method = "viterbi"
    watch = _GapWatch(run, "their labels come from the model and their neighbours, not from data")

    def found() -> Iterator[Segments]:
        for number, batch in enumerate(batches):
            if number == 0 and (
                warning := islands.depletion_warning(batch)
                if cpg
                else start_warning(run, model, batch)
            ):
                run.warn(warning)
            track = (islands.island_track if cpg else LetterTrack)(batch, model.order)
            decoding = decode.Decoding(batch, track, engine, labels, model.label_of)
            if overview:
                overview.begin(batch.names, batch.offsets, labels, decoding.membership)
            if wanted.curve:
                yield from decode.curve(run, decoding, chosen, overview)
            else:
                segments = decode.segments(run, decoding, method == "viterbi", overview)
                yield from segments if cpg else watch.watched(batch, segments, chosen)

    return Found(labels, chosen, found())


def by_model(run: Run, files: list[str], name: str, method: str | None, wanted: Wanted) -> Found:
    model = models.load_hmm(run, name, GENES)
    reader = SequenceReader(run.inputs(files), expected=model.alphabet)
    batches = in_larger_batches(reader.batches(keep_empty_reads=False), _BATCH)
    return _by_hmm(run, model, batches, method, wanted, cpg=name == models.CPG)


def by_training(
    run: Run, files: list[str], states: int | None, order: int, method: str | None, wanted: Wanted
) -> Found:
    if states:
        wanted.chosen(
            Job(), state_names(states)
        )  # A mistyped label should not wait for the training.
    sequences = SequenceReader(run.inputs(files)).everything()
    result = train(run, sequences, states or range(1, MOST_STATES + 1), order, STARTS, Settings())
    hmm_training.conclude(run, result, Settings())
    return _by_hmm(run, result.model, [sequences], method, wanted)


def by_genes(run: Run, files: list[str], code_number: int, wanted: Wanted) -> Found:
    from bioseq_cli.core.annotation.genes import code, find

    chosen, genetic_code = wanted.chosen(run, find.LABELS), code.genetic_code(code_number)
    sequences = SequenceReader(run.inputs(files), expected=DNA).everything()
    decoding = find.gene_decoding(run, sequences, genetic_code)
    if wanted.overview:
        wanted.overview.begin(sequences.names, sequences.offsets, *find.curves())
    if wanted.curve:
        return Found(find.LABELS, chosen, decode.curve(run, decoding, chosen, wanted.overview))
    return Found(find.LABELS, chosen, [find.find_genes(run, decoding, wanted.overview)])


def by_letter_scores(run: Run, files: list[str], name: str, overview: Overview | None) -> Found:
    from bioseq_cli.core.annotation import letter_scores
    from bioseq_cli.formats.matrices.letter_scores import read_letter_scores

    scores = letter_scores.HYDROPATHY
    expected: Alphabet | None = PROTEIN
    if name != HYDROPATHY:
        scores = read_letter_scores(source := run.side_input(name))
        letters = "".join(scores)
        try:
            expected = None if letters.replace("*", "").isalpha() else alphabet_of(letters)
        except ValueError as error:
            raise source.error(str(error)) from None
    sequences = SequenceReader(run.inputs(files), expected=expected).everything()
    stretches = letter_scores.maximal_scoring_segments(run, sequences, scores, overview)
    if not scores.keys() & set("Nn" if sequences.alphabet == DNA else "Xx"):
        watch = _GapWatch(run, "they score 0, so to end stretches at them give N or X a low score")
        stretches = watch.watched(sequences, stretches, [0])
    return Found(["stretch"], [0], stretches)
