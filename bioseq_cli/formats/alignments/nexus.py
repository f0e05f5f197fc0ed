"""Reads the alignment in a NEXUS file's DATA or CHARACTERS block."""

import re
from collections.abc import Iterator

import numpy as np

from bioseq_cli.core.runtime.errors import counted, shown
from bioseq_cli.formats.alignments.nexus_columns import kept_columns
from bioseq_cli.formats.alignments.nexus_format import Symbols
from bioseq_cli.formats.io.source import Source
from bioseq_cli.formats.sequences.records import Records, aligned_records, with_dots_filled
from bioseq_cli.formats.trees.newick import unquoted
from bioseq_cli.formats.trees.nexus_commands import WORD, Command, read_commands


def _matrix_rows(
    source: Source, matrix: Command, symbols: Symbols, interleaved: bool, count: int, columns: int
) -> tuple[list[str], list[str]]:
    """Return the names and the joined rows of a MATRIX command.

    `count` and `columns` are ntax and nchar; a `count` of 0 means that the file does not say.
    """
    names: list[str] = []
    parts: list[list[str]] = []
    row, size = -1, columns
    for number, line in enumerate(matrix.bare.split("\n"), matrix.line):
        if not (word := WORD.search(line)):
            continue
        name, letters = unquoted(word[0]), symbols.one_per_column(line[word.end() :])
        if row >= 0 and (not any(parts[row]) or (not interleaved and size < columns)):
            more = symbols.one_per_column(line)
            # If the line would overfill a short row, it is the next row.
            if interleaved or size + len(more) <= columns or not letters:
                parts[row].append(more)
                size += len(more)
                continue
        row, size = row + 1, len(letters)
        if interleaved and names and (row == count or (not count and name == names[0])):
            row, count = 0, len(names)
        if row == len(names):
            names.append(name)
            parts.append([])
        elif name.replace("_", " ").lower() != names[row].replace("_", " ").lower():
            raise source.error(f"expected row {shown(names[row])}, but found {shown(name)}", number)
        parts[row].append(letters)
    return names, ["".join(row) for row in parts]


def _alignment(
    source: Source, matrix: Command, above: list[Command], extra_letters: bytes
) -> Records:
    """Read and check a matrix, by the DIMENSIONS, FORMAT and TAXLABELS commands `above` it."""
    described = [command for command in above if command.name in ("dimensions", "format")]
    settings = {key: value for command in described for key, value in command.settings.items()}
    switched_on = {key for key, value in settings.items() if value.lower() not in ("no", "false")}
    if refused := {"transpose", "nolabels", "tokens"} & switched_on:
        raise source.error(f"bsq does not read a matrix with {min(refused)}", matrix.line)
    sizes = [settings.get(key, "0") for key in ("ntax", "nchar")]
    if not all(re.fullmatch("[0-9]{1,12}", size) for size in sizes) or not int(sizes[1]):
        raise source.error("the matrix needs 'dimensions' with a number for nchar", matrix.line)
    count, columns = map(int, sizes)
    symbols = Symbols(source, [command for command in above if command.name == "format"])
    names, rows = _matrix_rows(source, matrix, symbols, "interleave" in switched_on, count, columns)
    for name, row in zip(names, rows, strict=True):
        if len(row) != columns:
            raise source.error(
                f"row {shown(name)} has {len(row):,} columns, but nchar is {columns:,}"
            )
    if not names or count not in (0, len(names)):
        raise source.error(f"the matrix has {counted(len(names), 'row')}, but ntax is {count:,}")
    rows = symbols.respelled(rows)
    source.declared = symbols.alphabet(rows, extra_letters)
    if source.declared:
        extra_letters += source.declared.letters.encode()
    return with_dots_filled(aligned_records(source, _taxa(names, above), rows, extra_letters))


def _taxa(names: list[str], above: list[Command]) -> list[str]:
    """Replace each row name that is a taxon's number by its label, unless it is a label too."""
    lists = [command.bare for command in above if command.name == "taxlabels"]
    labels = [unquoted(word) for word in WORD.findall("".join(lists[-1:]))]
    known = {str(n): label for n, label in enumerate(labels, 1)} | {x: x for x in labels}
    return [known.get(name, name) for name in names]


def read_nexus(source: Source, extra_letters: bytes) -> Iterator[Records]:
    """Read the file's one matrix, without the columns that the file itself excludes."""
    commands = [command for command in read_commands(source) if command.block != "trees"]
    own = [command for command in commands if command.block in ("data", "characters", "taxa")]
    matrices = [at for at, command in enumerate(own) if command.name == "matrix"]
    if not matrices:
        raise source.error("it has no DATA or CHARACTERS block with a matrix")
    if matrices[1:]:
        raise source.error("a second matrix starts here; give one at a time", own[matrices[1]].line)
    records = _alignment(source, own[matrices[0]], own[: matrices[0]], extra_letters)
    names, rows = records.names, records.matrix()
    rows = rows.compress(kept_columns(source, commands, rows.shape[1]), axis=1)
    yield Records(names, rows.ravel(), np.arange(len(names) + 1) * rows.shape[1])
