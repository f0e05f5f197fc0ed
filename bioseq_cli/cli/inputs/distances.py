"""Distances from whatever can give them, for distance and tree alike."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass
from functools import partial
from itertools import chain
from typing import Any

import click

from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs.alignments import if_aligned
from bioseq_cli.cli.options import distances as shared
from bioseq_cli.cli.options import values as options
from bioseq_cli.core.align.scoring import identity_matrix, make_scoring
from bioseq_cli.core.distances import estimators, minhash
from bioseq_cli.core.distances.matrix import Comparison
from bioseq_cli.core.distances.measures import AlignedPairs, AlignedRows
from bioseq_cli.core.distances.path_lengths import PathLengths
from bioseq_cli.core.distances.unaligned import UnalignedRows
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.sequences.records import concatenate, require_distinct
from bioseq_cli.core.substitution import gamma
from bioseq_cli.core.substitution.variable_sites import warn_of_only_variable_sites
from bioseq_cli.formats.alignments.pair_table import read_pairs
from bioseq_cli.formats.io.registry import Content
from bioseq_cli.formats.io.source import Inputs
from bioseq_cli.formats.matrices.distance_matrix import read_matrix
from bioseq_cli.formats.matrices.score_matrix import matrix_for
from bioseq_cli.formats.sequences.reader import SequenceReader
from bioseq_cli.formats.trees.reader import read_one_tree

CONTENTS = (Content.SEQUENCES, Content.DISTANCES, Content.PAIRS)
_FOR_WORDS = ("word_length", "sketch", "per_file", "min_count")
OPTION_NAMES = ("model", "gamma", "deletion", "align", *_FOR_WORDS)
MODEL_HELP = shared.MODEL_HELP


class DistanceName(click.Choice[str]):
    """The name of a distance, or of its model as other commands spell it."""

    def __init__(self) -> None:
        super().__init__(estimators.MODEL_NAMES, case_sensitive=False)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        return super().convert(estimators.distance_named(str(value)) or value, param, ctx)


_OPTIONS = [
    click.option(
        "--gamma",
        type=options.real(gamma.LEAST_SHAPE, gamma.MOST_SHAPE),
        metavar="ALPHA",
        help="Let rates vary among sites as a gamma distribution of this shape.",
    ),
    options.choice(
        "--deletion",
        choices=["pairwise", "complete"],
        help="Drop a column with a gap or an unknown letter only for that row's pairs, or for all.",
    ),
    click.option(
        "--align/--no-align",
        default=None,
        help="Align each pair first, or take the rows as aligned. By default, rows of equal length "
        "are taken as aligned.",
    ),
    click.option(
        "-k",
        "word_length",
        type=options.whole(1, 64),
        metavar="K",
        help="For kmer: the word length; by default one that suits the longest sequence.",
    ),
    click.option(
        "--sketch",
        type=options.whole(100),
        default=minhash.SKETCH_WORDS,
        show_default=True,
        help="For kmer: the most words that are kept of one taxon.",
    ),
    click.option(
        "--per-file",
        is_flag=True,
        help="For kmer: each file is one taxon, such as a genome in many contigs, or reads.",
    ),
    click.option(
        "--min-count",
        type=options.whole(1),
        metavar="N",
        help="For kmer: leave out the words that a set of reads has fewer than N times; by default "
        "those that seem to be errors.",
    ),
]


def model_options(function: options.Function) -> options.Function:
    """The options that make a `DistanceSettings`, apart from --model."""
    for option in reversed(_OPTIONS):
        function = option(function)
    return function


@dataclass(frozen=True)
class DistanceSettings:
    model: str | None
    gamma: float | None
    deletion: str
    align: bool | None
    word_length: int | None
    sketch: int
    per_file: bool
    min_count: int | None

    def estimator(self, job: Job, alphabet: Alphabet) -> estimators.Estimator:
        model = self.model or estimators.DEFAULTS[alphabet.kind]
        if not self.model:
            job.note(f"using the {model} distance")
        estimators.require_model(model, alphabet, self.gamma)
        return estimators.Estimator(model, alphabet, self.gamma)

    def require_pairwise(self, reason: str) -> None:
        if self.deletion == "complete":
            raise UsageError(f"--deletion complete needs a multiple alignment, and {reason}")


def _from_sequences(sides: Sequence[Inputs], request: DistanceSettings) -> Comparison:
    job, align = sides[0].job, request.align
    reader = SequenceReader(*sides, keep_gaps=not align)
    parts = [reader.everything(side) for side in range(len(sides))]
    for part, inputs in zip(parts, sides, strict=True):
        require_distinct(part.names, inputs.name)
    sequences, alphabet = concatenate(parts), reader.alphabet
    estimator, queries = request.estimator(job, alphabet), len(parts[0]) if parts[1:] else None
    if alignment := None if align else if_aligned(sides, sequences, align is False):
        codes, complete = alphabet.codes[alignment.rows], request.deletion == "complete"
        rows = AlignedRows(alignment.names, codes, estimator, complete)
        if estimator.model not in ("count", "p"):
            warn_of_only_variable_sites(job, codes, len(alphabet))
        return Comparison(rows, estimator.model, queries)
    request.require_pairwise("these sequences are aligned only in pairs")
    if not align:
        job.note("the sequences are not aligned: aligning each pair first")
    custom = alphabet.kind == "custom"
    scoring = make_scoring(
        identity_matrix(alphabet, 5, -4) if custom else matrix_for(alphabet), alphabet
    )
    parts = [part.ungapped().without_empty_records() for part in parts]
    unaligned = UnalignedRows(concatenate(parts), scoring, estimator)
    return Comparison(unaligned, estimator.model, queries and len(parts[0]))


def _taxon_name(path: str) -> str:
    plain = re.sub(r"\.(b?gz|bz2|xz|zst)$", "", os.path.basename(path))
    return os.path.splitext(plain)[0]


def _from_words(run: Run, sides: Sequence[Inputs], request: DistanceSettings) -> Comparison:
    options.refuse_with("with --model kmer", "gamma", "deletion", "align")
    files = [[run.inputs([path]) for path in side.paths] for side in sides]
    files[0][0].first = sides[0].first  # It is open already, and may be a pipe.
    reader = SequenceReader(*(chain(*files) if request.per_file else sides))
    names: list[list[str]] = [[] for _ in sides]

    def taxa(side: int) -> Iterator[minhash.Taxon]:
        if request.per_file:
            for at, file in enumerate(files[side], side * len(files[0])):
                name, fastq = _taxon_name(file.paths[0]), file.first.format == "fastq"
                batches = reader.batches(at, keep_empty_reads=False)
                if not (taxon := minhash.streamed_taxon(name, batches, fastq)):
                    raise file.first.error("it has only gaps")
                yield taxon
        else:
            for batch in reader.batches(side, keep_empty_reads=False):
                for at, name in enumerate(batch.names):
                    yield minhash.Taxon(name, batch.part(slice(at, at + 1)))

    def every_taxon() -> Iterator[minhash.Taxon]:
        for side, own in enumerate(names):
            for taxon in taxa(side):
                own.append(taxon.name)
                yield taxon
            if not own:
                raise sides[side].first.error("it has only gaps")
            require_distinct(own, sides[side].name)

    alphabet, length, stream = reader.alphabet, request.word_length, every_taxon()
    if not length:
        length, stream = minhash.suitable_length(stream, alphabet)
        run.note(f"comparing words of {length} letters (see -k)")
    elif length > alphabet.longest_word:
        raise UsageError(f"-k is at most {alphabet.longest_word} for {alphabet}")
    measure = minhash.Sketches(run, stream, alphabet, length, request.sketch, request.min_count)
    measure.warn_of_short_words(run)
    if 1 < len(sides[0].paths) < len(names[0]):
        run.note("each record is a taxon; --per-file makes one of each file")
    return Comparison(measure, "kmer", len(names[0]) if names[1:] else None)


def read_distances(
    run: Run, inputs: Inputs, request: DistanceSettings, against: str | None = None
) -> Comparison:
    first = inputs.first
    if against or any(map(options.given, OPTION_NAMES)):
        first.prefer_sequences()
    if first.holds(Content.SEQUENCES):
        sides = [inputs, run.inputs([against])] if against else [inputs]
        if request.model == "kmer":
            return _from_words(run, sides, request)
        options.refuse_with("without --model kmer", *_FOR_WORDS)
        return _from_sequences(sides, request)
    if first.holds(Content.PAIRS):
        options.refuse_with("on the output of align", "align", "against", *_FOR_WORDS)
        request.require_pairwise("the output of align has only pairs")
        if request.model == "kmer":
            raise UsageError("--model kmer takes the sequences, and not the output of align")
        pairs = read_pairs(
            inputs, partial(request.estimator, run), not (request.model or request.gamma)
        )
        return Comparison(
            pairs, pairs.estimator.model if isinstance(pairs, AlignedPairs) else "the pair HMM"
        )
    if first.holds(Content.DISTANCES):
        options.refuse_with("on a distance matrix", "against", *OPTION_NAMES)
        return Comparison(read_matrix(inputs.only()))
    options.refuse_with("on a tree", "against", *OPTION_NAMES)
    tree = read_one_tree(inputs.only())
    tree.require_lengths(first.name, "a path length")
    if (tree.lengths[1:] < 0).any():
        run.warn(f"{first.name} has negative branch lengths, so some paths may be negative")
    return Comparison(PathLengths(tree))


def read_comparison(
    run: Run,
    inputs: Inputs,
    model: str | None,
    distances: shared.DistanceOptions,
    kmers: shared.KmerOptions,
    against: str | None = None,
) -> Comparison:
    """Read sequences, the output of align, a matrix or a tree as a source of pairwise distances.

    `model` is one of `estimators.MODEL_NAMES`, or None for the alphabet's default. Options that
    this kind of input has no use for are refused.
    """
    first = inputs.first
    if against or model or distances.any_given():
        first.prefer_sequences()
    if first.holds(Content.SEQUENCES):
        if model == "kmer":
            distances.refuse("with --model kmer")
    elif first.holds(Content.PAIRS):
        distances.refuse("on the output of align", "--align")
    else:
        reason = "on a distance matrix" if first.holds(Content.DISTANCES) else "on a tree"
        if model:
            raise UsageError(f"--model cannot be used {reason}")
        distances.refuse(reason)
    settings = DistanceSettings(model, *astuple(distances), *astuple(kmers))
    return read_distances(run, inputs, settings, against)
