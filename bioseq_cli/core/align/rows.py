"""From the aligner's paths to gapped rows, CIGAR strings and counts of columns."""

from typing import Generic, NamedTuple, TypeVar

from bioseq_cli.core.align.kernels.aligned_rows import add_end_gaps, spell_out, uninitialised
from bioseq_cli.core.align.paths import Paths, Side, find_paths
from bioseq_cli.core.align.scoring import Mode, Scoring
from bioseq_cli.core.align.stripes import LENGTH, SCORE
from bioseq_cli.core.runtime.buffers import ByteBuffer, IntegerBuffer, zeros

Numbers = TypeVar("Numbers", bound=IntegerBuffer, covariant=True)
Text = TypeVar("Text", bound=ByteBuffer, covariant=True)


class Rows(NamedTuple, Generic[Numbers, Text]):
    """Alignments as gapped rows of the input's own letters, in plain buffers or in arrays.

    Alignment t is columns[t] to columns[t + 1] of the two rows, and `cigar_offsets` cut `cigars`
    likewise. Spans are [alignment, start or stop]: 0-based, half-open, and on the strand that is
    aligned.
    """

    query_spans: Numbers
    target_spans: Numbers
    identities: Numbers
    similarities: Numbers
    gaps: Numbers
    columns: Numbers
    query_rows: Text
    target_rows: Text
    cigars: Text
    cigar_offsets: Numbers


AnyRows = Rows[IntegerBuffer, ByteBuffer]


def gapped_rows(
    paths: Paths, queries: Side, targets: Side, scoring: Scoring
) -> Rows[memoryview, memoryview]:
    """Spell out one or more paths. The two sides hold the letters here, in place of codes."""
    count, size = len(paths.ends), sum(paths.column(LENGTH))
    numbers = zeros(count, 2), zeros(count, 2), *map(zeros, (count, count, count, count + 1))
    texts = map(uninitialised, (size, size, 2 * size + count))
    rows = Rows[memoryview, memoryview]._make([*numbers, *texts, zeros(count + 1)])
    spell_out(paths, queries, targets, scoring.plain_likeness, rows)
    return rows


def _best_letters(query: ByteBuffer, target: ByteBuffer, scoring: Scoring) -> tuple[int, ...]:
    """Return the first of the best-scoring pairs of letters, as a row of `Paths.results`."""
    table, rows, columns = scoring.table_rows, bytes(query), bytes(target)
    places = [(rows.index(a), columns.index(b), a, b) for a in set(rows) for b in set(columns)]
    row, column, a, b = max(sorted(places), key=lambda place: table[place[2]][place[3]])
    return table[a][b], row, column, row + 1, column + 1, 1


def aligned_rows(
    queries: Side,
    targets: Side,
    letters: tuple[ByteBuffer, ByteBuffer],
    scoring: Scoring,
    mode: Mode,
    never_empty: bool = False,
) -> tuple[list[float], Rows[memoryview, memoryview]]:
    """Align one or more pairs, and return their true scores and their rows.

    `letters` are the texts that the two sides have as codes. With `never_empty`, a local alignment
    is at least the best pair of letters, whatever that scores.
    """
    paths = find_paths(queries, targets, scoring, mode)
    if mode != Mode.LOCAL:
        add_end_gaps(paths, queries.lengths, targets.lengths, mode != Mode.FIT)
    elif never_empty:
        for pair in [at for at, size in enumerate(paths.column(LENGTH)) if not size]:
            for at, value in enumerate(_best_letters(queries.of(pair), targets.of(pair), scoring)):
                paths.results[pair, at] = value
            paths.operations[paths.ends[pair] - 1] = ord("M")
    texts = queries._replace(codes=letters[0]), targets._replace(codes=letters[1])
    scores = [score / scoring.scale for score in paths.column(SCORE)]
    return scores, gapped_rows(paths, *texts, scoring)
