"""Distance matrices from a multiple alignment, or from separate pairwise alignments."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bioseq_cli.core import kernels
from bioseq_cli.core.align.pairwise import Request, align
from bioseq_cli.core.align.scoring import Mode, Scoring
from bioseq_cli.core.alphabet import UNKNOWN, Alphabet
from bioseq_cli.core.arrays import Bytes, Codes, Floats, Integers, weighted_slices
from bioseq_cli.core.errors import DataError, counted
from bioseq_cli.core.evolution.formulas import distances
from bioseq_cli.core.evolution.matrix import DistanceMatrix, new_triangle, pair_index, row_start
from bioseq_cli.core.job import Job
from bioseq_cli.core.sequences import Alignment, Sequences

PIECE_PAIRS = 1 << 15
# A saturated distance counts as this in a tree, unless a defined one is larger.
_CAP = 5.0
_PAIRS_NAMED = 5


class PairCounts(NamedTuple):
    """Counts from `kernels.site_pairs` for the pairs of rows (first, second)."""

    first: Integers
    second: Integers
    counts: Integers


def count_pairs(top: Bytes, bottom: Bytes, offsets: Integers, alphabet: Alphabet) -> Integers:
    """The counts for pairwise alignments that are laid end to end."""
    counts = np.empty((len(offsets) - 1, 4), np.int64)
    codes = alphabet.codes
    kernels.site_pairs.count_rows(
        codes[top], codes[bottom], offsets, alphabet.kind == "DNA", counts
    )
    return counts


def _bit_planes(alignment: Alignment) -> tuple[Codes, Integers]:
    """The planes that the kernel takes, and the composition of the alignment."""
    rows, columns = alignment.rows.shape
    letters = len(alignment.alphabet)
    depth = (letters - 1).bit_length()
    planes = np.zeros((rows, depth + 1, -(-columns // 64) * 8), np.uint8)
    composition = np.zeros(letters, np.int64)
    for row in range(rows):
        codes = alignment.alphabet.codes[alignment.rows[row]]
        composition += np.bincount(codes, minlength=letters)[:letters]
        for plane, bits in enumerate([codes != UNKNOWN, *(codes & 1 << b for b in range(depth))]):
            planes[row, plane, : -(-columns // 8)] = np.packbits(bits)
    return planes.view(np.uint64), composition


def _rows(planes: Codes, dna: bool, model: str, composition: Integers, part: slice) -> Floats:
    counts = np.empty((row_start(part.stop) - row_start(part.start), 4), np.int64)
    kernels.site_pairs.count_planes(planes, part.start, part.stop, dna, counts)
    return distances(model, composition, counts)


def from_alignment(job: Job, alignment: Alignment, model: str) -> DistanceMatrix:
    """Each pair is compared on the columns where both have a letter of the alphabet."""
    triangle = new_triangle(len(alignment.names))
    planes, composition = _bit_planes(alignment)
    work = partial(_rows, planes, alignment.alphabet.kind == "DNA", model, composition)
    pairs = max(1, min(PIECE_PAIRS, (1 << 32) // alignment.rows.shape[1]))
    done = 0
    with job.progress("comparing", len(triangle)) as advance:
        for values in job.map(work, weighted_slices(np.arange(len(planes)), pairs)):
            triangle[done : done + len(values)] = values
            done += len(values)
            advance(len(values))
    return DistanceMatrix(alignment.names, triangle)


def from_pair_counts(
    names: Sequence[str], composition: Integers, pairs: Iterable[PairCounts], model: str
) -> DistanceMatrix:
    triangle = new_triangle(len(names))
    for first, second, counts in pairs:
        triangle[pair_index(first, second)] = distances(model, composition, counts)
    return DistanceMatrix(names, triangle)


def from_unaligned(job: Job, sequences: Sequences, scoring: Scoring, model: str) -> DistanceMatrix:
    """Each pair is aligned globally, and compared on that alignment."""
    pairs = (
        PairCounts(
            own.queries,
            own.targets,
            count_pairs(rows.query_rows, rows.target_rows, rows.columns, sequences.alphabet),
        )
        for _, _, own, rows, _ in align(job, sequences, None, Request(scoring, Mode.GLOBAL))
        if rows
    )
    return from_pair_counts(sequences.names, sequences.composition(), pairs, model)


def explain_undefined(matrix: DistanceMatrix, model: str) -> list[str]:
    """A sentence for each of the first few pairs that have no distance."""
    undefined = np.flatnonzero(~np.isfinite(matrix.triangle))
    sentences = []
    for index in undefined[:_PAIRS_NAMED].tolist():
        saturated = matrix.triangle[index] == np.inf
        cause = (
            f"differ too much for {model} (saturated)" if saturated else "have no site in common"
        )
        sentences.append(f"{matrix.pair_name(index)} {cause}, so their distance is NA")
    if len(undefined) > _PAIRS_NAMED:
        sentences.append(f"in all, the distance is NA for {counted(len(undefined), 'pair')}")
    return sentences


def cap_saturated(job: Job, matrix: DistanceMatrix, model: str | None) -> None:
    """Make a matrix fit for a tree, in place. `model` is None for one that was read from a file."""
    triangle = matrix.triangle
    if not len(triangle) or np.isfinite(triangle.max()):
        return
    if np.isnan(triangle.max()):
        pair = matrix.pair_name(int(triangle.argmax()))
        cause = "have no site in common" if model else "have the distance NA"
        advice = "" if model else ", or give tree the sequences, whose saturated distances it caps"
        raise DataError(f"{pair} {cause}, and a tree needs every distance; remove one{advice}")
    saturated = triangle == np.inf
    first = matrix.pair_name(int(saturated.argmax()))
    cap = float(triangle.max(where=~saturated, initial=_CAP))
    triangle[saturated] = cap
    job.warn(
        f"{model} is saturated for {counted(int(saturated.sum()), 'pair')}, such as {first}; "
        f"such distances are capped at {cap:.6g}"
    )
