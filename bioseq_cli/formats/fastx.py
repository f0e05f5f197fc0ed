"""FASTA, FASTQ and bare sequences, in batches of whole records."""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from bioseq_cli.core.arrays import Bytes
from bioseq_cli.core.errors import counted
from bioseq_cli.core.kernels.fastx import FastaParser, FastqParser, Malformed, Parser
from bioseq_cli.core.resources import Growth
from bioseq_cli.formats.records import Records
from bioseq_cli.formats.source import Source, as_bytes

BARE_NAME = "sequence"
BATCH_LETTERS = 1 << 20
_LINE = 60


def _batches(source: Source, parser: Parser, chunks: Iterator[bytes]) -> Iterator[Records]:
    parser.whole_titles = source.whole_titles
    growth = Growth(f"the rest of a record in {source.name}")
    try:
        for chunk in chain(filter(None, chunks), [b""]):
            if chunk:
                parser.feed(chunk)
                if parser.held < BATCH_LETTERS:
                    continue
            names, letters, offsets = parser.take(final=not chunk)
            if names:
                yield Records(names, np.frombuffer(letters, np.uint8), np.array(offsets, np.int64))
            else:
                growth.require(parser.held // 2)
    except Malformed as error:
        raise source.error(error.args[1], error.args[0]) from None


def _title_size(source: Source) -> int:
    """The bytes above the first header. They must not be the end of a sequence."""
    header = re.search(rb"(?m)^[ \t]*>", source.head)
    title = source.head[: header.start()] if header else b""
    skipped = 0
    for number, line in enumerate(title.split(b"\n"), 1):
        if re.fullmatch(rb"\s*(?:(?i:[ACGTUN\s-]{4,})|[A-Z*-]{20,}|[a-z*-]{30,})\s*", line) and (
            line.strip(b" \t-")
        ):
            raise source.error("a sequence comes before the first '>' header; add one", number)
        skipped += line.strip()[:1] not in b";#"
    if skipped:
        source.job.note(f"{source.name}: skipped {counted(skipped, 'line')} above the first header")
    return len(title)


def _is_jellyfish_dump(head: bytes) -> bool:
    if not re.match(rb"(?:>[0-9]{1,12}\n[ACGT]{1,32}\n){3}", head):
        return False
    counts, words = zip(*re.findall(rb"(?m)^>([0-9]{1,12})\n([ACGT]+)$", head[:400]), strict=True)
    numbers = set(map(int, counts))
    numbered = len(numbers) == len(counts) == max(numbers) - min(numbers) + 1
    return len(set(map(len, words[:-1]))) == 1 and not numbered


def read_fasta(source: Source, extra_letters: bytes) -> Iterator[Records]:
    chunks, skip = source.chunks(), _title_size(source)
    if _is_jellyfish_dump(source.head):
        source.job.warn(
            f"{source.name} is read as sequences, but looks like a dump of Jellyfish, whose counts "
            "would be lost; dump it with -c"
        )
    parser = FastaParser(extra_letters, 1 + source.head.count(b"\n", 0, skip))
    return _batches(source, parser, chain([next(chunks)[skip:]], chunks))


def read_raw(source: Source, extra_letters: bytes) -> Iterator[Records]:
    header = f">{BARE_NAME}\n".encode()
    return _batches(source, FastaParser(extra_letters, 0), chain([header], source.chunks()))


def read_fastq(source: Source, extra_letters: bytes) -> Iterator[Records]:
    return _batches(source, FastqParser(extra_letters), source.chunks())


def fasta_text(name: str | None, letters: Bytes) -> bytes:
    """A record in lines of 60; with no name, its continuation after a whole number of lines."""
    whole = len(letters) - len(letters) % _LINE
    lines = np.full((whole // _LINE, _LINE + 1), ord("\n"), np.uint8)
    lines[:, :_LINE] = letters[:whole].reshape(-1, _LINE)
    header = b"" if name is None else as_bytes(f">{name}\n")
    return header + lines.tobytes() + letters[whole:].tobytes() + b"\n" * (whole < len(letters))
