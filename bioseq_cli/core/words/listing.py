"""The rows of a count table: pooled, or separately for each span."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.alphabet import Alphabet
from bioseq_cli.core.arrays import Codes, Floats, Integers, run_starts, slices, weighted_slices
from bioseq_cli.core.errors import UsageError
from bioseq_cli.core.job import Job
from bioseq_cli.core.words.counter import Counter
from bioseq_cli.core.words.counts import WordCounts, canonical
from bioseq_cli.core.words.spans import Reading, Spans

# Rows that are formatted at once.
ROWS = 1 << 16
_MOST_ZEROS = 1 << 32


class Selection(NamedTuple):
    """Which words to list."""

    zeros: bool = False


class CountRows(NamedTuple):
    """Rows of one phase. `spans` is empty for pooled counts."""

    lengths: Integers | int
    words: Codes
    counts: Integers
    frequencies: Floats
    phases: Integers | int
    spans: Integers | None = None


def _shares(counts: Integers, totals: Integers | int) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.divide(counts, totals)


def _possible_words(start: int, stop: int, length: int, reading: Reading) -> Codes:
    words = np.arange(start, stop, dtype=np.uint64)
    return words[words == canonical(words, length)] if reading.canonical else words


def require_listable(alphabet: Alphabet, length: int, selection: Selection) -> None:
    if selection.zeros and len(alphabet) ** length > _MOST_ZEROS:
        raise UsageError(
            f"--zeros would list {len(alphabet)}^{length} words, and the limit is "
            f"{_MOST_ZEROS:,}; use a smaller -k"
        )


def _with_zeros(
    blocks: Iterable[WordCounts], alphabet: Alphabet, length: int, reading: Reading
) -> Iterator[WordCounts]:
    def filled(block: WordCounts, start: int, stop: int) -> Iterator[WordCounts]:
        for first in range(start, stop, ROWS):
            words = _possible_words(first, min(first + ROWS, stop), length, reading)
            yield WordCounts(alphabet, length, words, block.lookup(words))

    done = 0
    for block in blocks:
        if len(block.words):
            start, done = done, int(block.words[-1]) + 1
            yield from filled(block, start, done)
    nothing = WordCounts(alphabet, length, np.zeros(0, np.uint64), np.zeros(0, np.int64))
    yield from filled(nothing, done, len(alphabet) ** length)


def pooled_rows(counter: Counter, selection: Selection) -> Iterator[CountRows]:
    """Rows by length, then phase, then word. Frequencies sum to 1 within a length and phase."""
    for (length, phase), tally in counter.tallies.items():
        blocks = tally.blocks(counter.job)
        if selection.zeros:
            blocks = _with_zeros(blocks, counter.alphabet, length, counter.reading)
        for block in blocks:
            for part in slices(len(block.words), ROWS):
                counts = block.counts[part]
                yield CountRows(
                    length, block.words[part], counts, _shares(counts, tally.total), phase
                )


def _count_each(
    spans: Spans, alphabet: Alphabet, length: int, phase: int, reading: Reading, zeros: bool
) -> tuple[Integers, Codes, Integers, Floats]:
    """The span, word, count and frequency of each row, for many short spans at once."""
    scanner = reading.scanner(alphabet, length, phase)
    words, totals = scanner.extract(spans.letters, spans.bounds(length, reading.period))
    owners = np.repeat(np.arange(len(totals)), totals)
    space = len(alphabet) ** length
    if zeros:
        table = np.bincount(owners * space + words.view(np.int64), minlength=len(totals) * space)
        words = _possible_words(0, space, length, reading)
        counts = table.reshape(-1, space)[:, words].ravel()
        owners, words = np.repeat(np.arange(len(totals)), len(words)), np.tile(words, len(totals))
    else:
        if space * len(totals) < 1 << 64:
            first_keys = owners.view(np.uint64) * np.uint64(space)
            words = np.sort(first_keys + words) - first_keys
        else:
            words = words[np.lexsort([words, owners])]
        starts = run_starts(owners, words)
        counts = np.diff(starts, append=len(words))
        owners, words = owners[starts], words[starts]
    return owners, words, counts, _shares(counts, totals[owners])


def _rows_of_group(
    spans: Spans,
    alphabet: Alphabet,
    lengths: Sequence[int],
    reading: Reading,
    selection: Selection,
    group: slice,
) -> CountRows:
    kinds = [(length, phase) for length in lengths for phase in range(reading.period)]
    chosen = spans.select(group)
    parts = [_count_each(chosen, alphabet, *kind, reading, selection.zeros) for kind in kinds]
    owners, words, counts, shares = (np.concatenate(field) for field in zip(*parts, strict=True))
    order = np.argsort(owners, kind="stable")
    row_lengths, phases = np.repeat(kinds, [len(part[0]) for part in parts], axis=0)[order].T
    return CountRows(
        row_lengths, words[order], counts[order], shares[order], phases, owners[order] + group.start
    )


def separate_rows(
    job: Job,
    spans: Spans,
    alphabet: Alphabet,
    lengths: Sequence[int],
    reading: Reading,
    selection: Selection,
) -> Iterator[CountRows]:
    """Rows for each span in turn, ordered within it as pooled rows are."""
    work = spans.lengths * len(lengths) + 1
    if selection.zeros:
        work += sum(len(alphabet) ** length for length in lengths) * reading.period
    # Short spans are counted many at a time; a long one gets a counter of its own.
    long = work > 4 * ROWS
    edges = [*run_starts(long).tolist(), len(long)]
    count_group = partial(_rows_of_group, spans, alphabet, lengths, reading, selection)
    for start, stop in pairwise(edges):
        if not long[start]:
            groups = weighted_slices(work[start:stop], 4 * ROWS)
            yield from job.map(
                count_group, (slice(start + g.start, start + g.stop) for g in groups)
            )
            continue
        for span in range(start, stop):
            counter = Counter(job, alphabet, lengths, reading)
            counter.add_spans([spans.select(slice(span, span + 1))])
            for rows in pooled_rows(counter, selection):
                yield rows._replace(spans=np.full(len(rows.words), span))
