"""Known labels along sequences, from BED, GFF, GTF or the table that segment writes."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np

from bioseq_cli.core.arrays import States
from bioseq_cli.core.errors import counted, shown
from bioseq_cli.core.hmm.model import MAX_STATES
from bioseq_cli.core.sequences import Sequences, require_distinct
from bioseq_cli.formats import sheets
from bioseq_cli.formats.source import Source, as_text

UNCOVERED, _UNNAMED = "background", "feature"
_MANY_LABELS = 16
# GFF's rows for a whole record.
_WHOLE = ("region", "source", "chromosome", "contig", "databank_entry")


class Interval(NamedTuple):
    """0-based and half-open."""

    record: str
    start: int
    stop: int
    label: str
    line: int
    gff: bool


def _whole_numbers(cells: Sequence[str]) -> bool:
    return len(cells) == 2 and all(re.fullmatch("[0-9]{1,18}", cell) for cell in cells)


def _is_gff(cells: Sequence[str]) -> bool:
    return len(cells) >= 7 and _whole_numbers(cells[3:5]) and not _whole_numbers(cells[1:3])


def _intervals(source: Source) -> Iterator[Interval]:
    separator, one_based, unread = None, False, 0
    for number, raw in source.lines():
        line = as_text(raw)
        if line.startswith((">", "##FASTA")) and separator:
            return
        if sheets.is_blank(line) or sheets.is_comment(line) or re.match(r"(track|browser) ", line):
            continue
        if ours := sheets.find_header(line, lambda cells: cells[:3] == ["record", "start", "end"]):
            separator, one_based = ours[0], True
            continue
        found = sheets.find_header(line, lambda cells: _whole_numbers(cells[1:3]) or _is_gff(cells))
        if not found and not separator and unread < 3:  # a title, or a header
            unread += 1
            continue
        if not found:
            raise source.error("expected BED (record, start, end, label) or GFF", number)
        separator, cells = found
        if gff := _is_gff(cells):
            record, label = (unquote(cells[at], errors="surrogateescape") for at in (0, 2))
            start, stop = int(cells[3]) - 1, int(cells[4])
        else:
            record, label = cells[0], "".join(cells[3:4])
            start, stop = int(cells[1]) - one_based, int(cells[2])
        if not 0 <= start <= stop:
            raise source.error("the interval starts after its end, or before the record", number)
        yield Interval(record, start, stop, _UNNAMED if label in ("", ".") else label, number, gff)


def _chosen(source: Source, features: Collection[str]) -> list[Interval]:
    every = list(_intervals(source))
    present = dict.fromkeys(each.label for each in every)
    if lacking := [feature for feature in features if feature not in present]:
        raise source.error(f"it has no {shown(lacking[0])}, but {shown(', '.join(present), 90)}")
    if not features and any(each.gff for each in every):
        features = ["CDS"] if "CDS" in present else [x for x in present if x not in _WHOLE]
        if len(features) < len(present):
            source.job.note(
                f"{source.name}: using the rows of {', '.join(features)} (see --feature)"
            )
    every = [each for each in every if not features or each.label in features]
    if not every:
        raise source.error("it has no intervals")
    gaps = [b.start - a.stop for a, b in pairwise(every) if a.record == b.record]
    if set(gaps) == {1} and every[0].start == 1 and not every[0].gff:
        raise source.error(
            "it seems to count from 1, and BED counts from 0; add the header "
            "'record start end state'"
        )
    return every


def read_labels(
    source: Source, sequences: Sequences, features: Collection[str], wanted: Sequence[str] | None
) -> tuple[Sequence[str], States]:
    """The labels, and the number of one for each letter. They must be any that are `wanted`."""
    require_distinct(sequences.names, "labels go by name")
    records = {name: record for record, name in enumerate(sequences.names)}
    every = _chosen(source, features)
    own = [each for each in every if each.record in records]
    if not own:
        raise source.error(
            f"it is about {shown(every[0].record)}, and the input has "
            f"{shown(sequences.names[0])}; rename one"
        )
    if len(own) < len(every):
        other = next(each.record for each in every if each.record not in records)
        source.job.warn(
            f"{source.name}: skipped {counted(len(every) - len(own), 'interval')} on "
            f"records that the input lacks, such as {shown(other)}"
        )
    numbers = {label: number for number, label in enumerate(wanted or ())}
    labels = np.full(len(sequences.letters), MAX_STATES, np.uint16)
    for name, start, stop, label, line, _ in own:
        origin, length = sequences.offsets[records[name]], sequences.lengths[records[name]]
        if stop > length:
            raise source.error(
                f"the interval ends at {stop:,}, and {shown(name)} has {length:,} letters", line
            )
        if label not in numbers and (wanted or len(numbers) == MAX_STATES - 1):
            cause = f"the model has no label {shown(label)}" if wanted else "it has too many labels"
            raise source.error(cause, line)
        number, part = (
            numbers.setdefault(label, len(numbers)),
            labels[origin + start : origin + stop],
        )
        if len(clashes := np.flatnonzero((part != number) & (part != MAX_STATES))):
            other = list(numbers)[part[clashes[0]]]
            raise source.error(
                f"this {shown(label)} overlaps a {shown(other)}; choose labels with --feature", line
            )
        part[:] = number
    if len(numbers) > _MANY_LABELS and not wanted:
        source.job.warn(
            f"{source.name}: each of its {len(numbers):,} names becomes a state; for one "
            "state, keep only three columns"
        )
    if uncovered := int(np.count_nonzero(labels == MAX_STATES)):
        if wanted and UNCOVERED not in numbers:
            raise source.error(
                f"it leaves {counted(uncovered, 'letter')} without a label, and the model has "
                f"no '{UNCOVERED}'"
            )
        labels[labels == MAX_STATES] = numbers.setdefault(UNCOVERED, len(numbers))
        source.job.note(
            f"taking the {counted(uncovered, 'letter')} without a label as '{UNCOVERED}'"
        )
    return list(numbers), labels
