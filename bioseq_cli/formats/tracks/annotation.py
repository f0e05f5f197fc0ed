"""Reads known labels along sequences, from BED, GFF, GTF or the table that segment writes."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np

from bioseq_cli.core.hmm.defaults import MAX_STATES
from bioseq_cli.core.runtime.arrays import States
from bioseq_cli.core.runtime.errors import counted, shown
from bioseq_cli.core.sequences.records import Sequences, require_distinct
from bioseq_cli.formats.io import sheets
from bioseq_cli.formats.io.source import Source, as_text

UNCOVERED, _UNNAMED = "background", "feature"
_MANY_LABELS = 16
# GFF's rows for a whole record.
_WHOLE = ("region", "source", "chromosome", "contig", "databank_entry")


# What --feature calls the blocks of a BED row, and their thick parts.
_EXON, _CDS = "exon", "CDS"
Span = tuple[int, int]


class Interval(NamedTuple):
    """One row of an annotation, 0-based and half-open. Its `blocks` are the parts with the label.

    `thick` is BED's coding part, and `circular` is GFF's mark on the row of a whole record.
    """

    record: str
    start: int
    stop: int
    label: str
    line: int
    gff: bool
    blocks: Sequence[Span]
    thick: Span | None
    reverse: bool
    circular: bool

    def thick_blocks(self) -> list[Span]:
        """Return the parts of the blocks that lie in the thick part."""
        left, right = self.thick or (0, 0)
        parts = ((max(start, left), min(stop, right)) for start, stop in self.blocks)
        return [(start, stop) for start, stop in parts if start < stop]


def _whole_numbers(cells: Sequence[str]) -> bool:
    return len(cells) == 2 and all(re.fullmatch("[0-9]{1,18}", cell) for cell in cells)


def _is_gff(cells: Sequence[str]) -> bool:
    return len(cells) >= 7 and _whole_numbers(cells[3:5]) and not _whole_numbers(cells[1:3])


def _is_row(cells: Sequence[str]) -> bool:
    return _whole_numbers(cells[1:3]) or _is_gff(cells)


def _cells(line: str) -> list[str] | None:
    """Return the cells of a row, or None.

    BED and GFF have no quoting, so a lone quote is a letter.
    """
    # A blank in the name means that the line was cut at the commas of BED12's lists.
    if found := sheets.find_header(
        line, lambda cells: _is_row(cells) and len(cells[0].split()) < 2
    ):
        return found[1]
    cells = [cell.strip() for cell in line.split("\t")]
    return cells if _is_row(cells) else None


def _numbers(cell: str) -> list[int]:
    """Return the numbers of a list such as '4,4,', or none if it is something else."""
    listed = re.fullmatch("[0-9]{1,18}(, ?[0-9]{1,18})*,?", cell)
    return [int(number) for number in re.findall("[0-9]+", cell)] if listed else []


def _bed_blocks(cells: Sequence[str], start: int, stop: int) -> list[Span] | None:
    """Return the blocks of BED12, or else the whole interval; None if they contradict the row."""
    count, sizes, offsets = map(_numbers, [*cells[9:12], "", "", ""][:3])
    blocks = [(start + at, start + at + size) for at, size in zip(offsets, sizes, strict=False)]
    # Other formats add their own numbers to BED9, and a single block is the whole interval.
    if not blocks or "," not in cells[10] + cells[11]:
        return [(start, stop)]
    fitting = count == [len(sizes)] == [len(offsets)] and max(end for _, end in blocks) <= stop
    return blocks if fitting else None


def _bed_thick(cells: Sequence[str], start: int, stop: int) -> Span | None:
    """Return the thick part, if there is one.

    An empty one, wherever it is, marks a noncoding gene.
    """
    if not _whole_numbers(cells[6:8]):
        return None
    left, right = int(cells[6]), int(cells[7])
    return (left, right) if left == right or start <= left < right <= stop else None


def _intervals(source: Source) -> Iterator[Interval]:
    """Yield the rows of the file, each read as BED or GFF by its own columns."""
    begun, one_based, unread, broken_lines = False, False, 0, []
    for number, raw in source.lines():
        line = as_text(raw)
        if line.startswith((">", "##FASTA")) and begun:
            break
        if sheets.is_blank(line) or sheets.is_comment(line) or re.match(r"(track|browser) ", line):
            continue
        if sheets.find_header(line, lambda cells: cells[:3] == ["record", "start", "end"]):
            begun = one_based = True
            continue
        cells = _cells(line)
        if not cells and not begun and unread < 3:  # a title, or a header
            unread += 1
            continue
        if not cells:
            raise source.error("expected BED (record, start, end, label) or GFF", number)
        begun = True
        if gff := _is_gff(cells):
            record, label = (unquote(cells[at], errors="surrogateescape") for at in (0, 2))
            start, stop = int(cells[3]) - 1, int(cells[4])
        else:
            record, label = cells[0], "".join(cells[3:4])
            start, stop = int(cells[1]) - one_based, int(cells[2])
        if not 0 <= start <= stop:
            raise source.error("the interval starts after its end, or before the record", number)
        bed_cells = [] if gff or one_based else cells
        if not (blocks := _bed_blocks(bed_cells, start, stop)):
            broken_lines.append(number)
        yield Interval(
            record,
            start,
            stop,
            _UNNAMED if label in ("", ".") else label,
            number,
            gff,
            blocks or [(start, stop)],
            _bed_thick(bed_cells, start, stop),
            reverse=(cells[6:7] if gff else cells[5:6]) == ["-"],
            circular=gff and bool(re.search(r"(?i)(^|;) *Is_circular=true\b", ";".join(cells[8:]))),
        )
    if broken_lines:
        source.job.warn(
            f"{source.name}: in {counted(len(broken_lines), 'row')}, the first on line "
            f"{broken_lines[0]}, the blocks do not fit their count or the interval, so all of the "
            "interval is labelled; check columns 10 to 12"
        )


def _gene_parts(every: list[Interval], features: Collection[str]) -> list[Interval]:
    """Return the exons and CDS that BED rows imply, where `features` asks and no row is one."""
    asked = {_EXON, _CDS} & set(features) - {each.label for each in every}
    genes = [each for each in every if each.thick]
    exons = [each._replace(label=_EXON) for each in genes if _EXON in asked]
    coding = (each._replace(label=_CDS, blocks=each.thick_blocks()) for each in genes)
    return exons + [each for each in coding if _CDS in asked and each.blocks]


def _chosen(source: Source, every: list[Interval], features: Collection[str]) -> list[Interval]:
    """Return the rows that have one of the `features`.

    In GFF, the default is CDS if there is any.
    """
    if not features and any(x.thick and x.thick_blocks() not in ([], x.blocks) for x in every):
        source.job.note(
            f"{source.name}: using whole blocks; --feature {_CDS} takes only their thick parts"
        )
    every = every + _gene_parts(every, features)
    present = dict.fromkeys(each.label for each in every)
    if lacking := [feature for feature in features if feature not in present]:
        raise source.error(f"it has no {shown(lacking[0])}, but {shown(', '.join(present), 90)}")
    if not features and any(each.gff for each in every):
        whole = {*_WHOLE, *(each.label for each in every if each.circular)}
        features = [_CDS] if _CDS in present else [x for x in present if x not in whole]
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
    if any(each.reverse for each in every):
        source.job.note(f"{source.name}: strands are ignored, so a label has one state for both")
    return every


def _spans(source: Source, row: Interval, length: int, circle: int | None) -> Sequence[Span]:
    """Return the labelled parts of a record of `length` letters, which GFF may call a `circle`.

    GFF3 writes a feature that crosses the origin with an end beyond the length.
    """
    if row.stop <= length:
        return row.blocks
    if circle == length and row.stop <= min(row.start, length) + length:
        start, stop = row.start - length, row.stop - length
        return [(start, stop)] if start >= 0 else [(row.start, length), (0, stop)]
    cause = f"the interval ends at {row.stop:,}, and {shown(row.record)} has {length:,} letters"
    if row.gff and circle is None:
        cause += "; if it is circular, give its region row Is_circular=true"
    elif row.gff and circle != length:
        cause += f", but the annotation is of a circle of {circle:,}"
    raise source.error(cause, row.line)


def read_labels(
    source: Source, sequences: Sequences, features: Collection[str], wanted: Sequence[str] | None
) -> tuple[Sequence[str], States]:
    """Return the names of the labels, and for each letter of `sequences` its label's index.

    Only rows with one of the `features` count, if any are given. If a model's labels are `wanted`,
    they are the names, and any other is an error. Letters that no row covers are UNCOVERED.
    """
    require_distinct(sequences.names, "labels go by name")
    records = {name: record for record, name in enumerate(sequences.names)}
    rows = list(_intervals(source))
    circles = {each.record: each.stop for each in rows if each.circular}
    every = _chosen(source, rows, features)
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
    for row in own:
        record, label, line = records[row.record], row.label, row.line
        origin, length = sequences.offsets[record], int(sequences.lengths[record])
        spans = _spans(source, row, length, circles.get(row.record))
        if label not in numbers and (wanted or len(numbers) == MAX_STATES - 1):
            cause = f"the model has no label {shown(label)}" if wanted else "it has too many labels"
            raise source.error(cause, line)
        number = numbers.setdefault(label, len(numbers))
        for start, stop in spans:
            part = labels[origin + start : origin + stop]
            if len(clashes := np.flatnonzero((part != number) & (part != MAX_STATES))):
                other = list(numbers)[part[clashes[0]]]
                raise source.error(
                    f"this {shown(label)} overlaps a {shown(other)}; choose labels with --feature",
                    line,
                )
            part[:] = number
    if len(numbers) > _MANY_LABELS and not wanted:
        advice = f"give --feature {_EXON} or {_CDS}" if own[0].thick else "keep only three columns"
        source.job.warn(
            f"{source.name}: each of its {len(numbers):,} names becomes a state; for one "
            f"state, {advice}"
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
