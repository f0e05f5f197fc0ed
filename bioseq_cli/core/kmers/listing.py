"""Turns tallies into the rows of a count table: pooled, or separately for each record or window.

Rows stream in blocks, so a table of any size takes little memory beyond that of its tallies.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.kmers.counter import KmerCounter
from bioseq_cli.core.kmers.counts import KmerCounts, canonical, joined
from bioseq_cli.core.kmers.sources import SequenceKmers
from bioseq_cli.core.kmers.spans import Reading, Spans, spans_of
from bioseq_cli.core.kmers.tally import Tally, TallyKey
from bioseq_cli.core.runtime.arrays import (
    Codes,
    Floats,
    Integers,
    ranks_in_runs,
    run_starts,
    slices,
    weighted_slices,
)
from bioseq_cli.core.runtime.job import Job, Label
from bioseq_cli.core.runtime.kernels import radix
from bioseq_cli.core.sequences.alphabet import Alphabet

# Rows that are formatted at once. More take memory, and fewer spend more time in Python. Chosen ad
# hoc.
ROWS = 1 << 16


@dataclass(frozen=True, eq=False, repr=False)
class CountSettings:
    """Which k-mers to count, within what, and which of them to list.

    Without `lengths`, a count table gives its longest k-mers. Records are pooled, unless each
    record or each `window` of so many letters is counted on its own. `zeros` also lists the absent
    k-mers. The `top` ones come by falling count, and then alphabetically.
    """

    lengths: range | None
    zeros: bool = False
    min_count: int = 0
    top: int | None = None
    per_record: bool = False
    window: int | None = None
    step: int | None = None


class CountRows(NamedTuple):
    """A block of a count table, with one entry in each array for each row.

    A length or 0-based phase may be one number for all the rows. `spans` has the index of the
    record or window that each row counts, and is None for pooled rows.
    """

    lengths: Integers | int
    kmers: Codes
    counts: Integers
    frequencies: Floats
    phases: Integers | int
    spans: Integers | None = None


def _frequencies(counts: Integers, totals: Integers | int) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.divide(counts, totals)


def _possible_kmers(start: int, stop: int, length: int, reading: Reading) -> Codes:
    """Return the k-mers numbered from `start` up to `stop`, or only the canonical ones."""
    kmers = np.arange(start, stop, dtype=np.uint64)
    return kmers[kmers == canonical(kmers, length)] if reading.canonical else kmers


def _with_zeros(job: Job, tally: Tally, reading: Reading) -> Iterator[KmerCounts]:
    """Yield a tally's counts in blocks, with the absent k-mers filled in."""

    def filled(block: KmerCounts, start: int, stop: int) -> Iterator[KmerCounts]:
        for first in range(start, stop, ROWS):
            kmers = _possible_kmers(first, min(first + ROWS, stop), tally.length, reading)
            yield replace(block, kmers=kmers, counts=block.lookup(kmers))

    done = tally.kmers_covered.start
    for block in tally.blocks(job):
        if len(block.kmers):
            start, done = done, int(block.kmers[-1]) + 1
            yield from filled(block, start, done)
    yield from filled(joined(tally.alphabet, tally.length, []), done, tally.kmers_covered.stop)


def _most_frequent(blocks: Iterable[KmerCounts], top: int) -> Iterator[KmerCounts]:
    """Yield one block of the `top` k-mers, by falling count and then alphabetically."""
    best: list[KmerCounts] = []
    for block in blocks:
        if best and len(best[0].kmers) == top:
            best.append(block.select(block.counts > best[0].counts[-1]))
        else:
            best.append(block)
        pool = joined(block.alphabet, block.length, best)
        best = [pool.select(np.argsort(-pool.counts, kind="stable")[:top])]
    return iter(best)


def pooled_rows(
    job: Job, tallies: Iterable[tuple[TallyKey, Tally]], reading: Reading, settings: CountSettings
) -> Iterator[CountRows]:
    """Yield rows by length, phase and k-mer. Frequencies sum to 1 within a length and phase."""
    total = 0

    def blocks_of(parts: Iterable[tuple[object, Tally]]) -> Iterator[KmerCounts]:
        nonlocal total
        for _, tally in parts:
            total = tally.total
            for block in _with_zeros(job, tally, reading) if settings.zeros else tally.blocks(job):
                least = settings.min_count
                yield block.select(block.counts >= least) if least else block

    for (length, phase), parts in groupby(tallies, key=lambda item: item[0]):
        blocks = blocks_of(parts)
        for block in _most_frequent(blocks, settings.top) if settings.top else blocks:
            for part in slices(len(block.kmers), ROWS):
                kmers, counts = block.kmers[part], block.counts[part]
                yield CountRows(length, kmers, counts, _frequencies(counts, total), phase)


def naming_every_length(
    rows: Iterable[CountRows], alphabet: Alphabet, lengths: range, reading: Reading
) -> Iterator[CountRows]:
    """Pass the rows on, adding one of count 0 for each length that has none, if another has.

    Otherwise a shard's table would look as if it had been counted with another -k.
    """
    seen = set()
    for block in rows:
        seen.add(block.lengths)
        yield block
    for length in [n for n in lengths if n not in seen] if seen else ():
        # The last k-mer, unlike the first, shows a protein table for what it is.
        kmer = 0 if reading.canonical else len(alphabet) ** length - 1
        yield CountRows(
            length, np.array([kmer], np.uint64), np.zeros(1, np.int64), np.array([np.nan]), 0
        )


def _count_each(
    spans: Spans, alphabet: Alphabet, reading: Reading, settings: CountSettings, kind: TallyKey
) -> tuple[Integers, Codes, Integers, Floats]:
    """Return the span, k-mer, count and frequency of each row, for many short spans at once."""
    length, phase = kind
    scanner = reading.scanner(alphabet, length, phase)
    kmers, totals = scanner.extract(spans.letters, spans.bounds(length, reading.period))
    owners = np.repeat(np.arange(len(totals)), totals)
    space = len(alphabet) ** length
    if settings.zeros:
        table = np.bincount(owners * space + kmers.view(np.int64), minlength=len(totals) * space)
        kmers = _possible_kmers(0, space, length, reading)
        counts = table.reshape(-1, space)[:, kmers].ravel()
        owners, kmers = np.repeat(np.arange(len(totals)), len(kmers)), np.tile(kmers, len(totals))
    else:
        if space * len(totals) < 1 << 64:
            first_keys = owners.view(np.uint64) * np.uint64(space)
            kmers += first_keys
            radix.sort(kmers)
            kmers -= first_keys
        else:
            kmers = kmers[np.lexsort([kmers, owners])]
        starts = run_starts(owners, kmers)
        counts = np.diff(starts, append=len(kmers))
        owners, kmers = owners[starts], kmers[starts]
    kept = np.flatnonzero(counts >= settings.min_count)
    if settings.top:
        kept = kept[np.lexsort([-counts[kept], owners[kept]])]
        kept = kept[ranks_in_runs(owners[kept]) < settings.top]
    owners, kmers, counts = owners[kept], kmers[kept], counts[kept]
    return owners, kmers, counts, _frequencies(counts, totals[owners])


def _rows_of_group(
    alphabet: Alphabet, lengths: range, reading: Reading, settings: CountSettings, spans: Spans
) -> CountRows:
    """Return the rows of every length and phase for these spans, span by span."""
    kinds = [(length, phase) for length in lengths for phase in range(reading.period)]
    parts = [_count_each(spans, alphabet, reading, settings, kind) for kind in kinds]
    owners, kmers, counts, frequencies = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(owners, kind="stable")
    row_lengths, phases = np.repeat(kinds, [len(part[0]) for part in parts], axis=0)[order].T
    return CountRows(
        row_lengths, kmers[order], counts[order], frequencies[order], phases, owners[order]
    )


def separate_rows(
    source: SequenceKmers,
    lengths: range,
    settings: CountSettings,
    label_of: Callable[[Sequence[str]], Label],
) -> Iterator[tuple[Label, Spans, CountRows]]:
    """Yield the rows of each record or window in turn, ordered within it as pooled rows are.

    Each block comes with the label of its batch's names and with the spans that it counts. Short
    spans are counted many at a time, and a long one gets a counter of its own.
    """
    job, alphabet, reading = source.job, source.alphabet, source.reading
    zeros = sum(len(alphabet) ** n for n in lengths) * reading.period if settings.zeros else 0

    def groups() -> Iterator[tuple[bool, Label, Spans]]:
        window, step = settings.window, settings.step
        for batch, stretch in source.own.within(source.batches):
            label = label_of(batch.names)
            for each in spans_of(batch, lengths[-1], reading.circular, window, step):
                spans = each.select(each.owned(batch, stretch))
                work = spans.lengths * len(lengths) + 1 + zeros
                for group in weighted_slices(work, 4 * ROWS):
                    yield bool(work[group.start] > 4 * ROWS), label, spans.select(group)

    count_group = partial(_rows_of_group, alphabet, lengths, reading, settings)
    for long, run in groupby(groups(), key=lambda group: group[0]):
        if not long:
            pieces = (((label, spans), spans.compact(lengths[-1])) for _, label, spans in run)
            for (label, spans), rows in job.spread_labelled(count_group, pieces):
                yield label, spans, rows
            continue
        for _, label, span in run:
            counter = KmerCounter(job, alphabet, lengths, reading)
            counter.add_spans([span])
            for rows in pooled_rows(job, counter.tallies.items(), reading, settings):
                yield label, span, rows._replace(spans=np.zeros(len(rows.kmers), np.int64))
