"""The table that align writes, and that distance and tree read."""

import math
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.pairwise import Alignments
from bioseq_cli.core.distances.estimators import Estimator
from bioseq_cli.core.distances.matrix import DistanceMatrix, pair_index
from bioseq_cli.core.distances.measures import AlignedPairs, summarise
from bioseq_cli.core.runtime.arrays import Integers, offsets_of, run_starts
from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.sequences.records import sequences_from
from bioseq_cli.formats.io import sheets, table
from bioseq_cli.formats.io.registry import Content
from bioseq_cli.formats.io.source import Inputs, Source, as_bytes, as_text
from bioseq_cli.formats.sequences.alphabet_guess import Guess

HEADER = [
    *("query", "target", "score", "query_start", "query_end", "target_start", "target_end"),
    *("strand", "length", "identities", "similarities", "gaps", "cigar"),
    *("query_aligned", "target_aligned"),
]
STATISTICAL = ["loglik", "distance", "posterior"]
_NEEDED = ("query", "target", "query_aligned", "target_aligned")
_ENDS = ("query_end", "target_end")
_BATCH_LETTERS = 1 << 20


def _one_based(spans: Integers) -> table.Column:
    return table.integers(np.where(spans[:, :1] < spans[:, 1:], spans + np.array([1, 0]), table.NA))


def header(score_only: bool, shuffled: bool) -> list[str]:
    return HEADER[: 3 if score_only else None] + ["z_score", "p_value"] * shuffled


def columns(
    query_names: table.Column, target_names: table.Column, found: Alignments
) -> list[table.Column]:
    """The names are the columns of all the queries, and of all the targets."""
    queries, _, pairs, rows, significance = found
    cells = [
        query_names.select(pairs.queries),
        target_names.select(pairs.targets),
        table.exact_scores(pairs.scores),
    ]
    if rows:
        given_strand = queries.lengths[pairs.queries, None] - rows.query_spans[:, ::-1]
        cells += [
            _one_based(np.where(pairs.reverse[:, None], given_strand, rows.query_spans)),
            _one_based(rows.target_spans),
            table.names(["+", "-"]).select(pairs.reverse.astype(np.int64)),
            *map(table.integers, (np.diff(rows.columns), rows.identities)),
            *map(table.integers, (rows.similarities, rows.gaps)),
            table.packed_text(rows.cigars, rows.cigar_offsets),
            table.packed_text(rows.query_rows, rows.columns),
            table.packed_text(rows.target_rows, rows.columns),
        ]
    if significance is not None:
        cells += [table.reals(significance[:, 0]), table.probabilities(significance[:, 1])]
    return cells


class _Row(NamedTuple):
    """`cells` is the product of the two ends, which is the least that the aligner searched."""

    query: str
    target: str
    top: str
    bottom: str
    distance: float | None
    cells: int


def _rows(source: Source) -> Iterator[_Row]:
    source.require(Content.PAIRS)
    separator, header = "\t", None
    for number, raw in source.lines():
        line = as_text(raw)
        if sheets.is_blank(line):
            continue
        if "target" in line[:400].lower() and (
            found := sheets.find_header(line, lambda cells: {*HEADER[:3]} <= set(cells))
        ):
            separator, header = found[0], [cell.lower() for cell in found[1]]
            if not set(_NEEDED) <= set(header):
                raise source.error(
                    "the columns query_aligned and target_aligned are missing", number
                )
            continue
        cells, names = sheets.split(line, separator), header or HEADER
        if header is None and len(cells) < len(HEADER) - 2:  # a title
            continue
        cells += [""] * (len(names) - len(cells))
        query, target, top, bottom = (cells[names.index(name)] for name in _NEEDED)
        length = cells[names.index("length")] if "length" in names else str(len(top))
        if not len(top) == len(bottom) == sheets.number(length) or not (top + bottom).isascii():
            cause = f"the alignment of {shown(query)} and {shown(target)} is cut short or damaged"
            raise source.error(cause, number)
        if header is None and len(cells) == len(HEADER + STATISTICAL):
            names = HEADER + STATISTICAL
        distance = cells[names.index("distance")] if "distance" in names else ""
        value = math.inf if distance == "NA" else sheets.number(distance)
        if "distance" in names and (value is None or value < 0):
            raise source.error(f"{shown(distance)} is not a distance", number)
        ends = (cells[names.index(name)] if name in names else "" for name in _ENDS)
        known = (int(end) if re.fullmatch("[0-9]{1,9}", end) else len(top) for end in ends)
        yield _Row(query, target, top, bottom, value, math.prod(known))


def _batches(inputs: Inputs) -> Iterator[list[_Row]]:
    batch, size = [], 0
    for source in inputs:
        for row in _rows(source):
            batch.append(row)
            if (size := size + len(row.top) + 100) >= _BATCH_LETTERS:
                yield batch
                batch, size = [], 0
    if batch:
        yield batch


def _guess_alphabet(inputs: Inputs, batch: list[_Row]) -> Alphabet:
    guess = Guess()
    guess.add(np.frombuffer("".join(row.top + row.bottom for row in batch).encode(), np.uint8))
    inputs.job.note(f"reading {inputs.name} as alignments of {guess.alphabet}")
    return guess.alphabet


def read_pairs(
    inputs: Inputs, estimator_for: Callable[[Alphabet], Estimator], take_distances: bool
) -> AlignedPairs | DistanceMatrix:
    """Every pair of the names must be there. If it is there both ways round, the first counts.

    The composition counts the letters of each sequence once, as its first row shows them.
    With `take_distances`, a column of distances is used if there is one.
    """
    estimator, source = None, inputs.first
    numbers: dict[str, int] = {}
    letters = []
    parts: list[tuple[Integers, Integers, np.ndarray]] = []
    for batch in _batches(inputs):
        if not parts and not (take_distances and batch[0].distance is not None):
            estimator = estimator_for(inputs.alphabet or _guess_alphabet(inputs, batch))
        for query, target, top, bottom, *_ in batch:
            if query == target and top.upper() != bottom.upper():
                raise source.error(f"two different sequences have the name {shown(query)}")
            for name, row in ((query, top), (target, bottom)):
                if name not in numbers:
                    numbers[name] = len(numbers)
                    letters.append(as_bytes(row))
        queries, targets, tops, bottoms, given, cells = zip(*batch, strict=True)
        rows = (np.frombuffer("".join(side).encode(), np.uint8) for side in (tops, bottoms))
        if estimator:
            offsets = offsets_of(list(map(len, tops)))
            found = summarise(estimator, next(rows), next(rows), offsets, np.array(cells))
        elif None not in given:
            found = np.array([given], float)
        else:
            raise source.error("only some of its alignments have a distance; name a --model")
        first, second = (np.array([numbers[name] for name in side]) for side in (queries, targets))
        parts.append((first, second, found))
    if not parts:
        raise source.error("it has no alignments")
    names = list(numbers)
    first, second, found = (np.hstack(field) for field in zip(*parts, strict=True))
    chosen = _each_pair_once(source, names, first, second)
    if not estimator:
        inputs.job.note("using the distances that align estimated (see --model)")
        return DistanceMatrix(names, found[0, chosen])
    composition = sequences_from(names, letters, estimator.alphabet).composition()
    return AlignedPairs(names, estimator, composition, found[:, chosen])


def _each_pair_once(
    source: Source, names: list[str], first: Integers, second: Integers
) -> Integers:
    """The row that counts for each pair of the lower triangle."""
    ordered, seen = np.unique(first * len(names) + second, return_counts=True)
    if seen.max() > 1:
        a, b = (shown(names[at]) for at in divmod(int(ordered[seen.argmax()]), len(names)))
        raise source.error(
            f"{a} and {b} are aligned twice; do two sequences share a name, or are these samples?"
        )
    rows = np.flatnonzero(first != second)
    index = pair_index(first[rows], second[rows])
    order = np.argsort(index, kind="stable")
    rows = rows[order[run_starts(index[order])]]
    if len(rows) < len(names) * (len(names) - 1) // 2:
        partners = np.bincount(np.append(first[rows], second[rows]), minlength=len(names))
        lonely = int(partners.argmin())
        met = {lonely, *second[first == lonely].tolist(), *first[second == lonely].tolist()}
        other = next(name for at, name in enumerate(names) if at not in met)
        raise source.error(
            f"it has no alignment of {shown(names[lonely])} with {shown(other)}; "
            "give align one file, so that it aligns every pair"
        )
    return rows
