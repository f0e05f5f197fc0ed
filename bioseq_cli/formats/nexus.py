"""The alignment in a NEXUS file's DATA or CHARACTERS block."""

import re
from collections.abc import Iterator

import numpy as np

from bioseq_cli.core.alphabet import DNA
from bioseq_cli.core.errors import counted, shown
from bioseq_cli.formats.newick import unquoted
from bioseq_cli.formats.nexus_commands import WORD, Command, read_commands
from bioseq_cli.formats.records import Records, checked_records
from bioseq_cli.formats.source import Source

_IUPAC = {"".join(DNA.letters[at] for at in DNA.meanings(code)): code for code in "RYSWKMBDHV"}


def _one_per_column(letters: str, dna: bool) -> str:
    """A set such as {AG} is one column."""

    def code(match: re.Match[str]) -> str:
        members = "".join(sorted(set(match[1].upper().replace("U", "T")) - {","}))
        return _IUPAC.get(members, "?") if dna else "?"

    letters = "".join(letters.split())
    return re.sub(r"[({]([^(){}]*)[)}]", code, letters) if re.search(r"[({]", letters) else letters


def _matrix_rows(
    source: Source, matrix: Command, settings: dict[str, str], count: int, columns: int
) -> tuple[list[str], list[str]]:
    interleaved = settings.get("interleave", "no").lower() not in ("no", "false")
    dna = settings.get("datatype", "").lower() in ("dna", "rna", "nucleotide")
    names: list[str] = []
    parts: list[list[str]] = []
    row, size = -1, columns
    for number, line in enumerate(matrix.bare.split("\n"), matrix.line):
        if not (word := WORD.search(line)):
            continue
        name, letters = unquoted(word[0]), _one_per_column(line[word.end() :], dna)
        if row >= 0 and (not any(parts[row]) or (not interleaved and size < columns)):
            more = _one_per_column(line, dna)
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
    source: Source, matrix: Command, settings: dict[str, str], extra_letters: bytes
) -> Records:
    if refused := {"transpose", "nolabels", "tokens"} & set(settings):
        raise source.error(f"bsq does not read a matrix with {min(refused)}", matrix.line)
    sizes = [settings.get(key, "0") for key in ("ntax", "nchar")]
    if not all(re.fullmatch("[0-9]{1,12}", size) for size in sizes) or not int(sizes[1]):
        raise source.error("the matrix needs 'dimensions' with a number for nchar", matrix.line)
    count, columns = map(int, sizes)
    names, rows = _matrix_rows(source, matrix, settings, count, columns)
    for name, row in zip(names, rows, strict=True):
        if len(row) != columns:
            raise source.error(
                f"row {shown(name)} has {len(row):,} columns, but nchar is {columns:,}"
            )
    if not names or count not in (0, len(names)):
        raise source.error(f"the matrix has {counted(len(names), 'row')}, but ntax is {count:,}")
    same = settings.get("matchchar", "")[:1]
    if same and same in rows[0]:
        raise source.error(f"the first row cannot use the matchchar {shown(same)}", matrix.line)
    own = {settings.get("missing", "?"): "?", settings.get("gap", "-"): "-", same: "."}
    own = {key: value for key, value in own.items() if len(key) == 1 and key not in "NnXx"}
    spelling = str.maketrans({".": "-"} | own)
    rows = [row.translate(spelling) for row in rows]
    records = checked_records(source, names, rows, extra_letters)
    letters = records.letters.reshape(len(names), columns)
    return records._replace(letters=np.where(letters == ord("."), letters[0], letters).ravel())


def read_nexus(source: Source, extra_letters: bytes) -> Iterator[Records]:
    settings: dict[str, str] = {}
    found = None
    for command in read_commands(source):
        if command.block in ("data", "characters", "taxa"):
            if command.name in ("dimensions", "format"):
                settings |= command.settings
            elif command.name == "matrix":
                if found:
                    raise source.error(
                        "a second matrix starts here; give one at a time", command.line
                    )
                found = _alignment(source, command, settings, extra_letters)
    if not found:
        raise source.error("it has no DATA or CHARACTERS block with a matrix")
    yield found
