"""Reads whatever can give pairwise distances, for `distance` and `tree` alike."""

import os
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain

from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs.alignments import if_aligned
from bioseq_cli.cli.options.distances import DistanceOptions, KmerOptions
from bioseq_cli.core.distances.comparisons import DistanceSettings, compare_tips
from bioseq_cli.core.distances.matrix import Comparison
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.core.sequences.records import concatenate, require_distinct
from bioseq_cli.formats.io.registry import Content
from bioseq_cli.formats.io.source import Inputs
from bioseq_cli.formats.sequences.reader import SequenceReader

# What a distance tree can be built from. `distance` also reads a tree.
CONTENTS = (Content.SEQUENCES, Content.DISTANCES, Content.PAIRS)


def _from_sequences(run: Run, sides: list[Inputs], settings: DistanceSettings) -> Comparison:
    align = settings.realign
    reader = SequenceReader(*sides, keep_gaps=not align)
    parts = [reader.read_all(side) for side in range(len(sides))]
    for part, inputs in zip(parts, sides, strict=True):
        require_distinct(part.names, inputs.name)
    estimator = settings.estimator(run, reader.alphabet)
    alignment = None if align else if_aligned(sides, concatenate(parts), insisted=align is False)
    return settings.compare_sequences(run, parts, alignment, estimator)


def _taxon_name(path: str) -> str:
    plain = re.sub(r"\.(b?gz|bz2|xz|zst)$", "", os.path.basename(path))
    return os.path.splitext(plain)[0]


def _from_kmers(
    run: Run, sides: list[Inputs], settings: DistanceSettings, per_file: bool
) -> Comparison:
    """Stream each record, or each file, into a MinHash sketch, so that no genome is held."""
    files = [[run.inputs([path]) for path in side.paths] for side in sides]
    files[0][0].first = sides[0].first  # It is open already, and may be a pipe.
    reader = SequenceReader(*(chain(*files) if per_file else sides))
    names: list[list[str]] = [[] for _ in sides]

    from bioseq_cli.core.distances.minhash import Taxon, streamed_taxon

    def taxa(side: int) -> Iterator[Taxon]:
        if per_file:
            for at, file in enumerate(files[side], side * len(files[0])):
                name, fastq = _taxon_name(file.paths[0]), file.first.format == "fastq"
                batches = reader.batches(at, keep_empty_reads=False)
                if not (taxon := streamed_taxon(name, batches, fastq)):
                    raise file.first.error("it has only gaps")
                yield taxon
        else:
            for batch in reader.batches(side, keep_empty_reads=False):
                for at, name in enumerate(batch.names):
                    yield Taxon(name, batch.part(slice(at, at + 1)))

    def every_taxon() -> Iterator[Taxon]:
        for side, own in enumerate(names):
            for taxon in taxa(side):
                own.append(taxon.name)
                yield taxon
            if not own:
                raise sides[side].first.error("it has only gaps")
            require_distinct(own, sides[side].name)

    sketches = settings.sketch(run, every_taxon(), reader.alphabet)
    if 1 < len(sides[0].paths) < len(names[0]):
        run.note("each record is a taxon; --per-file makes one of each file")
    return Comparison(sketches, "kmer", len(names[0]) if names[1:] else None)


def read_comparison(
    run: Run,
    inputs: Inputs,
    model: str | None,
    distances: DistanceOptions,
    kmers: KmerOptions,
    against: str | None = None,
) -> Comparison:
    """Read sequences, the output of align, a matrix or a tree as a source of pairwise distances.

    `model` is a name in `distances.models.MODELS`, or None for the alphabet's default. `against`
    is the path of the targets, if any. Options that this input has no use for are refused.
    """
    first, complete = inputs.first, distances.deletion == "complete"
    settings = DistanceSettings(
        model, distances.gamma, complete, distances.align, kmers.k, kmers.sketch, kmers.min_count
    )
    if against or model or distances.any_given():
        first.prefer_sequences()
    if first.holds(Content.SEQUENCES):
        sides = [inputs, run.inputs([against])] if against else [inputs]
        if model == "kmer":
            distances.refuse("with --model kmer")
            return _from_kmers(run, sides, settings, kmers.per_file)
        return _from_sequences(run, sides, settings)
    if against is not None:
        raise UsageError(f"--against cannot be used unless {first.name} holds sequences")
    if first.holds(Content.PAIRS):
        from bioseq_cli.formats.alignments.pair_reader import alphabet_of_pairs, read_pairs

        distances.refuse("on the output of align", "--align")
        batches, alphabet = read_pairs(inputs), partial(alphabet_of_pairs, inputs)
        return settings.compare_aligned_pairs(run, batches, first.name, alphabet)
    reason = "on a distance matrix" if first.holds(Content.DISTANCES) else "on a tree"
    if model:
        raise UsageError(f"--model cannot be used {reason}")
    distances.refuse(reason)
    if first.holds(Content.DISTANCES):
        from bioseq_cli.formats.matrices.distance_matrix import read_matrix

        return Comparison(read_matrix(inputs.only()))
    from bioseq_cli.formats.trees.reader import read_one_tree

    return compare_tips(run, read_one_tree(inputs.only()), first.name)
