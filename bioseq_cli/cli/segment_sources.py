"""The ways in which segment finds its segments."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from bioseq_cli.cli import hmm_training, models
from bioseq_cli.cli.run import Run
from bioseq_cli.core.alphabet import DNA, PROTEIN, Alphabet, alphabet_of
from bioseq_cli.core.errors import UsageError, shown
from bioseq_cli.core.hmm import decode
from bioseq_cli.core.hmm.engine import engine_for
from bioseq_cli.core.hmm.estimation import Settings
from bioseq_cli.core.hmm.model import HMM
from bioseq_cli.core.hmm.starts import state_names
from bioseq_cli.core.hmm.tracks import LetterTrack
from bioseq_cli.core.hmm.train import MOST_STATES, STARTS, train
from bioseq_cli.core.job import Job
from bioseq_cli.core.overview import Overview
from bioseq_cli.core.segments import Segments
from bioseq_cli.core.sequences import Sequences, in_larger_batches
from bioseq_cli.formats.sequences import SequenceReader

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


def _by_hmm(
    run: Run, model: HMM, batches: Iterable[Sequences], method: str | None, wanted: Wanted
) -> Found:
    engine, labels, overview = engine_for(run, model), model.shown_labels, wanted.overview
    chosen = wanted.chosen(run, labels)
    if method is None and engine.forbids_transitions and not wanted.curve:
        run.note("using viterbi, because the model forbids some transitions")
        method = "viterbi"

    def found() -> Iterator[Segments]:
        for batch in batches:
            decoding = decode.Decoding(
                batch, LetterTrack(batch, model.order), engine, labels, model.label_of
            )
            if overview:
                overview.begin(batch.names, batch.offsets, labels, decoding.membership)
            if wanted.curve:
                yield from decode.curve(run, decoding, chosen, overview)
            else:
                yield from decode.segments(run, decoding, method == "viterbi", overview)

    return Found(labels, chosen, found())


def by_model(run: Run, files: list[str], name: str, method: str | None, wanted: Wanted) -> Found:
    model = models.load_hmm(run, name, GENES)
    reader = SequenceReader(run.inputs(files), expected=model.alphabet)
    return _by_hmm(
        run,
        model,
        in_larger_batches(reader.batches(keep_empty_reads=False), _BATCH),
        method,
        wanted,
    )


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
    from bioseq_cli.core.genes import code, find

    chosen, genetic_code = wanted.chosen(run, find.LABELS), code.genetic_code(code_number)
    sequences = SequenceReader(run.inputs(files), expected=DNA).everything()
    decoding = find.gene_decoding(run, sequences, genetic_code)
    if wanted.overview:
        wanted.overview.begin(sequences.names, sequences.offsets, *find.curves())
    if wanted.curve:
        return Found(find.LABELS, chosen, decode.curve(run, decoding, chosen, wanted.overview))
    return Found(
        find.LABELS, chosen, [find.find_genes(run, decoding, genetic_code, wanted.overview)]
    )


def by_letter_scores(run: Run, files: list[str], name: str, overview: Overview | None) -> Found:
    from bioseq_cli.core import letter_scores
    from bioseq_cli.formats.letter_scores import read_letter_scores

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
    return Found(
        ["stretch"], [0], letter_scores.maximal_stretches(run, sequences, scores, overview)
    )
