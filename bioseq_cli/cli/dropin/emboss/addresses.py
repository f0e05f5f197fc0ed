"""EMBOSS's Uniform Sequence Addresses (USAs), such as format::file:entry[10:50] or @list."""

import os
import re
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

from bioseq_cli.core.runtime.errors import DataError, UsageError, shown
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.formats.io.registry import FORMATS, Content
from bioseq_cli.formats.io.source import Source, as_bytes, as_text
from bioseq_cli.formats.sequences.records import Records, read_records, records_from

_FORMATS = {name: name for name, known in FORMATS.items() if Content.SEQUENCES in known.contents}
_FORMATS |= {"pearson": "fasta", "ncbi": "fasta", "gb": "genbank", "ddbj": "genbank", "em": "embl"}
_FORMATS |= {"swiss": "embl", "sw": "embl", "swissprot": "embl"}
_FORMATS |= {"aln": "clustal", "pfam": "stockholm"}
_FORMATS |= {"plain": "raw", "text": "raw", "fastq-sanger": "fastq", "fastq-illumina": "fastq"}
_DEEPEST_LIST = 16
_NOT_IN_NAMES = str.maketrans("/\\,", "___")
_ACCESSION = r"[A-Z]{1,6}_?[0-9]{5,}"


class Region(NamedTuple):
    """The part of a record to align, 1-based and inclusive, and perhaps its reverse complement.

    0 is the record's own end, and a negative number counts from the end.
    """

    begin: int = 0
    end: int = 0
    reverse: bool = False


class Address(NamedTuple):
    """A file with perhaps an entry in it, or else the letters themselves."""

    path: str | None
    letters: str
    format: str | None
    entry: str | None
    region: Region


class Batch(NamedTuple):
    """Some records of one address. Their alphabet is not yet known."""

    records: Records
    descriptions: Sequence[str]
    region: Region

    def take(self, chosen: Sequence[int]) -> "Batch":
        names, letters, offsets, _ = self.records
        rows = [bytes(letters[offsets[at] : offsets[at + 1]]) for at in chosen]
        records = records_from([names[at] for at in chosen], rows)
        return Batch(records, [self.descriptions[at] for at in chosen], self.region)


def _format_named(name: str | None) -> str | None:
    if name and name.lower() not in _FORMATS:
        raise UsageError(f"the sequence format {shown(name)} is not supported")
    return name and _FORMATS[name.lower()]


def addresses(
    job: Job, text: str, format: str | None, region: Region, depth: int = 0
) -> Iterator[Address]:
    """Yield the address that `text` spells, or each one in the list file that it names.

    `format` and `region` come from the qualifiers, such as -sformat and -sbegin.
    """
    if (
        text.endswith("]")
        and not os.path.exists(text)
        and (part := re.fullmatch(r"(.*)\[(-?\d{0,15}):(-?\d{0,15})(:r?)?\]", text))
    ):
        begin, end = (int(number.rstrip("-") or 0) for number in (part[2], part[3]))
        text = part[1]  # The qualifiers override the address.
        region = Region(region.begin or begin, region.end or end, region.reverse or part[4] == ":r")
    if text[:5].lower() == "asis:":
        yield Address(None, text[5:].removeprefix(":"), None, None, region)
    elif text.startswith(("@", "list:")) and (listed := re.fullmatch(r"(?:@|list::?)(.+)", text)):
        if depth > _DEEPEST_LIST:
            raise DataError(f"{listed[1]}: the lists name each other without end")
        for _, line in Source(job, "-" if listed[1] == "stdin" else listed[1]).lines():
            if line.strip() and not line.lstrip().startswith(b"#"):
                yield from addresses(job, as_text(line.strip()), format, region, depth + 1)
    else:
        if "::" in text and not os.path.exists(text):
            format, text = text.split("::", 1)
        path, entry = (
            text.rsplit(":", 1) if ":" in text and not os.path.exists(text) else (text, None)
        )
        yield Address("-" if path == "stdin" else path, "", _format_named(format), entry, region)


def _identity(title: str) -> tuple[str, str, str]:
    """Return the name, accession and description that EMBOSS takes from a FASTA header."""
    if title.isalnum():
        return title, "", ""
    word, description = [*title.split(None, 1), "", ""][:2]
    word = word.translate(_NOT_IN_NAMES)
    if "|" not in word:
        return word.rpartition(":")[2], "", description.strip()
    fields = word.split("|")
    name = "".join(fields[1:]) if fields[0] == "pdb" else fields[-1] or fields[-2]
    accession = fields[-2].partition(".")[0]
    if accession == name or not (fields[0] in ("sp", "tr") or re.fullmatch(_ACCESSION, accession)):
        accession = ""
    return name, accession, f"{accession} {description}".strip()


def _entry_identity(name: str) -> tuple[str, str, str]:
    """EMBOSS names a database entry without its version, and finds it by either."""
    return re.sub(r"\.\d+$", "", name), name, ""


def _is_entry(entry: str, name: str, accession: str) -> bool:
    from fnmatch import fnmatchcase

    known = name, accession, name.partition(".")[0]
    return any(fnmatchcase(each.lower(), entry.lower()) for each in known)


def batches(job: Job, address: Address) -> Iterator[Batch]:
    """Read the records that an address names, in batches of which none is empty."""
    if address.path is None:
        typed = re.sub(r"[\s\d]", "", address.letters)
        if not re.fullmatch(r"[A-Za-z*?.~-]+", typed):
            raise DataError(f"asis:{address.letters} is not a sequence")
        yield Batch(records_from(["asis"], [as_bytes(typed)]), [""], address.region)
        return
    source, found, unnamed = Source(job, address.path, address.format), False, count(1)
    source.whole_titles, entry = True, address.entry
    for titles, letters, offsets, _ in read_records(source):
        identity = _entry_identity if source.format in ("genbank", "embl") else _identity
        given, accessions, descriptions = zip(*map(identity, titles), strict=True)
        named = source.format != "raw"
        names = [name if name and named else f"EMBOSS_{next(unnamed):03d}" for name in given]
        batch = Batch(Records(names, letters, offsets), descriptions, address.region)
        if entry:
            chosen = [at for at, name in enumerate(names) if _is_entry(entry, name, accessions[at])]
            if not chosen:
                continue
            batch = batch.take(chosen)
        found = True
        yield batch
    if not found:
        raise source.error(f"it has no entry {shown(entry or '')}")
