"""Reads UCSC's Multiple Alignment Format (MAF) as one alignment, with a row for each species.

`read_maf` lays the blocks side by side in the file's order, and `read_anchored_maf` sorts them
along a reference. Both hold the whole file in memory. Biopython's reader is several times slower,
drops a last block that no blank line follows, and refuses some 'a' lines.
"""

import re
from collections.abc import Callable, Collection, Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.conservation.anchored import ABSENT, AnchoredAlignment
from bioseq_cli.core.runtime.arrays import Bytes
from bioseq_cli.core.runtime.errors import counted, name_list, shown
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.alphabet import DNA_GAP_SIGNS, Alphabet, reverse_complement
from bioseq_cli.core.sequences.records import Alignment
from bioseq_cli.formats.io.source import Source
from bioseq_cli.formats.sequences.alphabet_guess import AlphabetGuess
from bioseq_cli.formats.sequences.records import Records, checked_records, require_equal_rows

_GAPS = DNA_GAP_SIGNS.decode()
_NUMBER = re.compile("[0-9]{1,15}")
# Lines that say more about a block: UCSC's, and LAST's probabilities and counts.
_OTHER_LINES = ("i", "e", "q", "r", "p", "c", "track", "browser")
_GENOME = re.compile(
    r"[A-Z]{1,6}_?[A-Z]*\d+\.\d+(?=\.|$)"  # An accession with its version: GCA_01.2
    r"|[A-Z]\.[a-z]{3,}(?=\.)"  # A short binomial: E.coli
    r"|[^.]*(?:\.\d+)+(?=\.\D)"  # A name with a version or a haplotype: Zm_v4.0
    r"|[^.]*"
)


class _Component(NamedTuple):
    """One 's' line of a block, with MAF's own names for its fields.

    `src` is the sequence, such as hg38.chr1, and `src_size` its whole length. `start` and `stop`
    are 0-based and half-open, and count along the `strand`, which is 1 or -1.
    """

    src: str
    strand: int
    start: int
    stop: int
    src_size: int
    letters: str


def _ungapped_length(row: str) -> int:
    return len(row) - sum(map(row.count, _GAPS))


def _block(
    source: Source, line: int, rows: list[list[str]], extra_letters: bytes
) -> list[_Component]:
    """Check the fields of a block's 's' lines, and resolve the dots in their letters."""
    names, texts = [row[1] for row in rows], [row[6] for row in rows]
    require_equal_rows(source, names, [len(text) for text in texts], line)
    checked_records(source, names, texts, extra_letters)
    components: list[_Component] = []
    for _, name, start, size, strand, src_size, text in rows:
        if strand not in ("+", "-") or not all(map(_NUMBER.fullmatch, (start, size, src_size))):
            cause = f"{shown(name)} needs a start, a size, a strand and a length before its letters"
            raise source.error(cause, line)
        # Dots are unaligned stretches in some files, and repeat the first row in others.
        if "." in text and int(size) == _ungapped_length(text):
            text = text.replace(".", "-")
        elif "." in text and not components:
            cause = "a dot repeats the first row's letter, so that row cannot have one"
            raise source.error(cause, line)
        elif "." in text:
            first = components[0].letters
            text = "".join(a if b == "." else b for a, b in zip(first, text, strict=True))
        span = int(start), int(start) + int(size), int(src_size)
        components.append(_Component(name, 1 if strand == "+" else -1, *span, text))
    return components


def _blocks(source: Source, extra_letters: bytes) -> Iterator[tuple[int, list[_Component]]]:
    """Yield the rows of each block, with the number of its 'a' line."""
    rows: list[list[str]] = []
    first = 0
    for number, line in enumerate([*source.text().split("\n"), "a"], 1):
        fields = (
            line.replace("\x1a", " ").split() if line.isascii() else re.findall(r"[^ \t]+", line)
        )
        if fields[:1] == ["s"]:
            if len(fields) != 7:
                raise source.error("an 's' line has 7 fields; is the file truncated?", number)
            rows.append(fields)
        elif fields[:1] == ["a"]:
            if rows:
                yield first, _block(source, first, rows, extra_letters)
            rows, first = [], number
        elif fields and fields[0] not in _OTHER_LINES and fields[0][0] != "#":
            raise source.error(f"a line of MAF cannot start with {shown(fields[0])}", number)


# The number of a block's 'a' line, and its rows.
_Block = tuple[int, list[_Component]]
_Namer = Callable[[str], str]


def _species_among(known: Collection[str]) -> _Namer:
    """Return a function that gives the species of a sequence: 'hg38' for 'hg38.chr1'.

    A species may have dots of its own, so the longest of the `known` names that fits is preferred.
    """

    @cache
    def species(src: str) -> str:
        start = src
        while start and start not in known:
            start = start.rpartition(".")[0]
        return start or _GENOME.findall(src)[0]

    return species


def _row_naming(source: Source, blocks: list[_Block], species: _Namer) -> tuple[_Namer, list[str]]:
    """Return a function from a `src` to the name of its row, and all those names in order."""
    by_species = all(len({species(p.src) for p in block}) == len(block) for _, block in blocks)
    if not by_species:
        source.job.warn(f"{source.name}: a block has a species twice, so each sequence is a row")
    name_of: _Namer = species if by_species else str
    return name_of, list(dict.fromkeys(name_of(p.src) for _, block in blocks for p in block))


def _blank_rows(source: Source, blocks: list[_Block], shape: tuple[int, int], blank: str) -> Bytes:
    """Allocate the alignment, filled with `blank`. No block may have one sequence twice."""
    for line, block in blocks:
        if len({each.src for each in block}) < len(block):
            raise source.error("a sequence occurs twice in this block; keep one copy", line)
    require_memory(shape[0] * shape[1], f"the alignment in {source.name}")
    return np.full(shape, ord(blank), np.uint8)


def read_maf(source: Source, extra_letters: bytes) -> Iterator[Records]:
    """Read the blocks side by side, with gaps where a block lacks a species."""
    blocks = list(_blocks(source, extra_letters))
    name_of, names = _row_naming(source, blocks, _species_among(()))
    row_of = {name: row for row, name in enumerate(names)}
    columns = sum(len(block[0].letters) for _, block in blocks)
    rows = _blank_rows(source, blocks, (len(names), columns), "-")
    column, breaks = 0, []
    last: dict[int, tuple[str, int, int]] = {}
    for _, block in blocks:
        for src, strand, start, stop, _, letters in block:
            row = row_of[name_of(src)]
            rows[row, column : column + len(letters)] = np.frombuffer(letters.encode(), np.uint8)
            if last.get(row, (src, strand, start)) != (src, strand, start):
                breaks.append(row * columns + column)
            last[row] = src, strand, stop
        column += len(block[0].letters)
    offsets = np.arange(len(names) + 1) * columns
    yield Records(names, rows.ravel(), offsets, np.array(sorted(breaks), np.int64))


class _ReferenceBlock(NamedTuple):
    """A block on the forward strand of its reference, with the letters of each row by name."""

    record: int
    start: int
    stop: int
    line: int
    rows: dict[str, bytes]


def _in_order(
    source: Source, placed: list[_ReferenceBlock], reference: str
) -> list[_ReferenceBlock]:
    """Sort blocks along the reference. Of two that overlap, the earlier keeps the columns."""
    kept: list[_ReferenceBlock] = []
    lines, lost = [], 0
    for block in sorted(placed, key=lambda block: (block.record, block.start, block.line)):
        if kept and kept[-1].record == block.record and block.start < kept[-1].stop:
            repeated = min(kept[-1].stop, block.stop) - block.start
            lines.append(block.line)
            lost += repeated
            if block.stop <= kept[-1].stop:
                continue
            overlap = rb"^(?:[%b]*+.){%d}" % (re.escape(DNA_GAP_SIGNS), repeated)
            cut = len(re.findall(overlap, block.rows[reference])[0])
            rows = {name: letters[cut:] for name, letters in block.rows.items()}
            block = block._replace(start=kept[-1].stop, rows=rows)
        kept.append(block)
    if lines:
        source.job.warn(
            f"{source.name}: the reference is aligned twice at {counted(lost, 'position')}, as in "
            f"the block at line {lines[0]}; the earlier block counts"
        )
    return kept


def _without_paralogues(source: Source, blocks: list[_Block], species: _Namer) -> list[_Block]:
    """Keep the first row of each species in a block, unless the file has only one species."""
    kept, lines = [], []
    for line, block in blocks:
        firsts = {species(each.src): each for each in reversed(block)}
        kept.append((line, [each for each in block if firsts[species(each.src)] is each]))
        lines += [line] if len(firsts) < len(block) else []
    if not lines or all(len(block) == 1 for _, block in kept):
        return blocks
    source.job.warn(
        f"{source.name}: a species occurs twice in {counted(len(lines), 'block')}, as at line "
        f"{lines[0]}; its first row counts"
    )
    return kept


def _rows_by_position(blocks: list[_Block], tips: Collection[str]) -> list[str] | None:
    """Return a name for each place in a block, if only its place says which genome a row is of.

    That is so where the first rows are bare names of several chromosomes, as LAST writes them.
    """
    species = _species_among(tips)
    names = [[species(each.src) for each in block] for _, block in blocks]
    if len(set(map(len, names))) != 1 or len(names[0]) < 2:
        return None
    if any(block[0].src != own[0] for (_, block), own in zip(blocks, names, strict=True)):
        return None
    places = [set(place) for place in zip(*names, strict=True)]
    every = set.union(*places)
    # Two genomes may both have a chr1, but species that change places are species.
    repeated = any(len(set(own)) < len(own) for own in names)
    apart = len(places[0]) > 1 and sum(map(len, places)) == len(every)
    if not (repeated or apart) or every <= set(tips):
        return None
    if len(tips) == len(places) == 2:  # Two tips are alike to a reversible model.
        return list(tips)
    return [f"row{place + 1}" for place in range(len(places))] if repeated else names[0]


def read_anchored_maf(
    source: Source, reference: str | None, alphabet: Alphabet | None, tips: Collection[str]
) -> AnchoredAlignment:
    """Read the blocks that have the species `reference`, in order along its chromosomes.

    The reference is by default the first row, and `alphabet` is guessed if it is None. `tips` are
    the names in a given tree, which show where a species' name ends.
    """
    blocks, chosen = list(_blocks(source, b"")), reference is not None
    known = {*tips, reference or ""}
    if not chosen and (by_place := _rows_by_position(blocks, tips)):
        source.job.warn(
            f"{source.name}: the names have no species, so rows are matched by their places in "
            "the blocks; name them as in hg38.chr1 if that is wrong"
        )
        known = set(by_place)
        for _, block in blocks:
            named = zip(by_place, block, strict=True)
            block[:] = [each._replace(src=f"{row}.{each.src}") for row, each in named]
    species = _species_among(known)
    blocks = _without_paralogues(source, blocks, species)
    name_of, names = _row_naming(source, blocks, species)
    if not names:
        raise source.error("it has no sequence")
    reference = names[0] if reference is None else reference
    records: dict[str, int] = {}
    placed = []
    for line, block in blocks:
        for src, strand, start, stop, size, letters in block:
            if name_of(src) == reference and stop > start:
                if stop - start != _ungapped_length(letters):
                    raise source.error(f"the size of {shown(src)} is not its letters'", line)
                if strand < 0 and stop > size:
                    raise source.error(f"{shown(src)} runs past its own end", line)
                record = records.setdefault(src[len(reference) + 1 :] or src, len(records))
                span = (start, stop) if strand > 0 else (size - stop, size - start)
                turned = reverse_complement if strand < 0 else bytes
                own = {name_of(each.src): turned(each.letters.encode()) for each in block}
                placed.append(_ReferenceBlock(record, *span, line, own))
    if not placed:
        raise source.error(f"it has no letters of {shown(reference)}; it has {name_list(names)}")
    lacking = [at for at, block in blocks if all(name_of(p.src) != reference for p in block)]
    # A species that the user chose is expected to be absent in places.
    if lacking and (not chosen or reference in records):
        source.job.warn(
            f"{source.name}: left out {counted(len(lacking), 'block')} without the reference "
            f"{shown(reference)}, as at line {lacking[0]}; rows need names like hg38.chr1, with "
            "the species first (see --reference)"
        )
    placed = _in_order(source, placed, reference)
    jumps = [True] + [(a.record, a.stop) != (b.record, b.start) for a, b in pairwise(placed)]
    widths = np.array([len(block.rows[reference]) for block in placed])
    stops = np.cumsum(widths + jumps) - 1
    rows = _blank_rows(source, blocks, (len(names), int(stops[-1])), ABSENT)
    row_of = {name: row for row, name in enumerate(names)}
    for each, stop in zip(placed, stops.tolist(), strict=True):
        for name, text in each.rows.items():
            rows[row_of[name], stop - len(text) : stop] = np.frombuffer(text, np.uint8)
    guess = AlphabetGuess()
    guess.add(rows[row_of[reference]])
    numbers, origins = np.array([(block.record, block.start) for block in placed])[jumps].T
    alignment = Alignment(names, rows, alphabet or guess.alphabet)
    firsts = (stops - widths)[jumps]
    return AnchoredAlignment(alignment, row_of[reference], list(records), firsts, numbers, origins)
