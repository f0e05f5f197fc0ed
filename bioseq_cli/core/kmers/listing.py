"""The rows of a count table: pooled, or separately for each span."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.kmers.counter import Counter
from bioseq_cli.core.kmers.counts import WordCounts, canonical, joined
from bioseq_cli.core.kmers.spans import Reading, Spans
from bioseq_cli.core.kmers.tally import Tally
from bioseq_cli.core.runtime.arrays import (
    Codes,
    Floats,
    Integers,
    ranks_in_runs,
    run_starts,
    slices,
    weighted_slices,
)
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.core.runtime.job import Job, Label
from bioseq_cli.core.runtime.kernels import radix
from bioseq_cli.core.sequences.alphabet import Alphabet

# Rows that are formatted at once.
ROWS = 1 << 16
_MOST_ZEROS = 1 << 32


class Selection(NamedTuple):
    """Which words to list. The `top` ones come by falling count, and then alphabetically."""

    zeros: bool = False
    min_count: int = 0
    top: int | None = None


class CountRows(NamedTuple):
    """A length or 0-based phase is one for all rows, or one for each. Pooled rows have no spans."""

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


def _with_zeros(job: Job, tally: Tally, reading: Reading) -> Iterator[WordCounts]:
    def filled(block: WordCounts, start: int, stop: int) -> Iterator[WordCounts]:
        for first in range(start, stop, ROWS):
            words = _possible_words(first, min(first + ROWS, stop), tally.length, reading)
            yield replace(block, words=words, counts=block.lookup(words))

    done = tally.words_covered.start
    for block in tally.blocks(job):
        if len(block.words):
            start, done = done, int(block.words[-1]) + 1
            yield from filled(block, start, done)
    yield from filled(joined(tally.alphabet, tally.length, []), done, tally.words_covered.stop)


def _most_frequent(blocks: Iterable[WordCounts], top: int) -> Iterator[WordCounts]:
    best: list[WordCounts] = []
    for block in blocks:
        if best and len(best[0].words) == top:
            best.append(block.select(block.counts > best[0].counts[-1]))
        else:
            best.append(block)
        pool = joined(block.alphabet, block.length, best)
        best = [pool.select(np.argsort(-pool.counts, kind="stable")[:top])]
    return iter(best)


def pooled_rows(
    job: Job,
    tallies: Iterable[tuple[tuple[int, int], Tally]],
    reading: Reading,
    selection: Selection,
) -> Iterator[CountRows]:
    """Rows by length, then phase, then word. Frequencies are of all words of a length and phase."""
    total = 0

    def blocks_of(parts: Iterable[tuple[object, Tally]]) -> Iterator[WordCounts]:
        nonlocal total
        for _, tally in parts:
            total = tally.total
            for block in _with_zeros(job, tally, reading) if selection.zeros else tally.blocks(job):
                least = selection.min_count
                yield block.select(block.counts >= least) if least else block

    for (length, phase), parts in groupby(tallies, key=lambda item: item[0]):
        blocks = blocks_of(parts)
        for block in _most_frequent(blocks, selection.top) if selection.top else blocks:
            for part in slices(len(block.words), ROWS):
                counts = block.counts[part]
                yield CountRows(length, block.words[part], counts, _shares(counts, total), phase)


def naming_every_length(
    rows: Iterable[CountRows], alphabet: Alphabet, lengths: Sequence[int], reading: Reading
) -> Iterator[CountRows]:
    """Give a row with the count 0 to each length that has no words, if any other has.

    Otherwise a shard's table would look as if it had been counted with another -k.
    """
    seen = set()
    for block in rows:
        seen.add(block.lengths)
        yield block
    for length in [n for n in lengths if n not in seen] if seen else ():
        # The last word, unlike the first, shows a protein table for what it is.
        word = 0 if reading.canonical else len(alphabet) ** length - 1
        yield CountRows(
            length, np.array([word], np.uint64), np.zeros(1, np.int64), np.array([np.nan]), 0
        )


def _count_each(
    spans: Spans,
    alphabet: Alphabet,
    length: int,
    phase: int,
    reading: Reading,
    selection: Selection,
) -> tuple[Integers, Codes, Integers, Floats]:
    """The span, word, count and frequency of each row, for many short spans at once."""
    scanner = reading.scanner(alphabet, length, phase)
    words, totals = scanner.extract(spans.letters, spans.bounds(length, reading.period))
    owners = np.repeat(np.arange(len(totals)), totals)
    space = len(alphabet) ** length
    if selection.zeros:
        table = np.bincount(owners * space + words.view(np.int64), minlength=len(totals) * space)
        words = _possible_words(0, space, length, reading)
        counts = table.reshape(-1, space)[:, words].ravel()
        owners, words = np.repeat(np.arange(len(totals)), len(words)), np.tile(words, len(totals))
    else:
        if space * len(totals) < 1 << 64:
            first_keys = owners.view(np.uint64) * np.uint64(space)
            words += first_keys
            radix.sort(words)
            words -= first_keys
        else:
            words = words[np.lexsort([words, owners])]
        starts = run_starts(owners, words)
        counts = np.diff(starts, append=len(words))
        owners, words = owners[starts], words[starts]
    kept = np.flatnonzero(counts >= selection.min_count)
    if selection.top:
        kept = kept[np.lexsort([-counts[kept], owners[kept]])]
        kept = kept[ranks_in_runs(owners[kept]) < selection.top]
    owners, words, counts = owners[kept], words[kept], counts[kept]
    return owners, words, counts, _shares(counts, totals[owners])


def _rows_of_group(
    alphabet: Alphabet, lengths: Sequence[int], reading: Reading, selection: Selection, spans: Spans
) -> CountRows:
    kinds = [(length, phase) for length in lengths for phase in range(reading.period)]
    parts = [_count_each(spans, alphabet, *kind, reading, selection) for kind in kinds]
    owners, words, counts, shares = (np.concatenate(field) for field in zip(*parts, strict=True))
    order = np.argsort(owners, kind="stable")
    row_lengths, phases = np.repeat(kinds, [len(part[0]) for part in parts], axis=0)[order].T
    return CountRows(row_lengths, words[order], counts[order], shares[order], phases, owners[order])


def separate_rows(
    job: Job,
    labelled: Iterable[tuple[Label, Spans]],
    alphabet: Alphabet,
    lengths: Sequence[int],
    reading: Reading,
    selection: Selection,
) -> Iterator[tuple[Label, Spans, CountRows]]:
    """Rows for each span in turn, ordered within it as pooled rows are, with the spans they are of.

    Short spans are counted many at a time; a long one gets a counter of its own.
    """
    zeros = selection.zeros * sum(len(alphabet) ** length for length in lengths) * reading.period

    def groups() -> Iterator[tuple[bool, Label, Spans]]:
        for label, spans in labelled:
            work = spans.lengths * len(lengths) + 1 + zeros
            for group in weighted_slices(work, 4 * ROWS):
                yield bool(work[group.start] > 4 * ROWS), label, spans.select(group)

    count_group = partial(_rows_of_group, alphabet, lengths, reading, selection)
    for long, run in groupby(groups(), key=lambda group: group[0]):
        if not long:
            pieces = (((label, spans), spans.compact(lengths[-1])) for _, label, spans in run)
            for (label, spans), rows in job.spread_labelled(count_group, pieces):
                yield label, spans, rows
            continue
        for _, label, span in run:
            counter = Counter(job, alphabet, lengths, reading)
            counter.add_spans([span])
            for rows in pooled_rows(job, counter.tallies.items(), reading, selection):
                yield label, span, rows._replace(spans=np.zeros(len(rows.words), np.int64))
