"""Reads FASTA, FASTQ and bare sequences in batches of whole records, and writes FASTA."""

import re
from collections.abc import Iterator
from itertools import chain

from bioseq_cli.core.runtime.buffers import ByteBuffer, integers
from bioseq_cli.core.runtime.errors import counted, shown
from bioseq_cli.core.runtime.resources import Growth
from bioseq_cli.formats.io.source import Source, as_bytes
from bioseq_cli.formats.sequences import hh_suite
from bioseq_cli.formats.sequences.kernels.fastx import (
    FastaParser,
    FastqParser,
    Malformed,
    Parser,
    wrapped,
)
from bioseq_cli.formats.sequences.records import Records

BARE_NAME = "sequence"
# Chosen ad hoc: larger batches spread the cost of Python over more letters, but take more memory.
BATCH_LETTERS = 1 << 20
_LINE_WIDTH = 60
# Bases, capitals or a long run of lower case, perhaps in numbered blocks: not a remark.
_LIKE_LETTERS = (
    rb"[#;]+(?:[\s\d]*(?:(?i:[ACGTUN*?.-]{4,})|[A-Z*?.-]{10,}|[a-z*?.-]{20,})"
    rb"(?:[\s\d]+[A-Za-z*?.-]{10})*(?:[\s\d]+(?:[A-Z*?.-]*|[acgtun]*))?"
    rb"|(?i:[ACGTUN*?.\s-]{8,})|[A-Z*?.-]+|[acgtun]+)[\s\d]*"
)


class _SkippedTextWarner:
    """Warns, once for each cause, when what the FASTA parser skips may be part of a sequence."""

    def __init__(self, source: Source, parser: FastaParser) -> None:
        self._source, self._parser = source, parser
        self._told_comment = self._told_digits = False
        self._disabled_line = -1  # the last line of a record that is commented out whole

    def check(self) -> None:
        """Judge the comments and digits that the parser has skipped since the last call."""
        source, parser = self._source, self._parser
        for line, text in [] if self._told_comment else parser.comments:
            if re.match(rb"[#;]+\s*>", text) or line == self._disabled_line + 1:
                self._disabled_line = line
            elif re.search(rb"[A-Za-z]", text) and re.fullmatch(_LIKE_LETTERS, text):
                source.job.warn(
                    f"{source.name}, line {line}: it looks like letters, but is skipped as a "
                    f"comment; to keep them, remove the '{chr(text[0])}'"
                )
                self._told_comment = True
                break
        strays = (stray for stray in parser.stray_digits if not hh_suite.is_annotation(stray[1]))
        if not self._told_digits and (stray := next(strays, None)):
            fate = "count as unknown letters" if parser.keeps_columns else "are skipped"
            source.job.warn(
                f"{source.name}, line {stray[0]}: digits among the letters of {shown(stray[1])} "
                f"{fate}; if they are letters, list them with --alphabet"
            )
            self._told_digits = True
        parser.comments.clear()
        parser.stray_digits.clear()


def _batches(source: Source, parser: Parser, chunks: Iterator[bytes]) -> Iterator[Records]:
    """Feed the parser, and yield its complete records whenever it holds `BATCH_LETTERS`."""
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
                yield Records(names, memoryview(letters), integers(offsets))
            else:
                growth.require(parser.held // 2)
    except Malformed as error:
        line, cause = error.args
        raise source.error(cause, line) from None


def _fasta_batches(
    source: Source, extra_letters: bytes, first_line: int, chunks: Iterator[bytes]
) -> Iterator[Records]:
    """Parse FASTA whose first line has the number `first_line`, with warnings of skipped text."""
    parser = FastaParser(extra_letters, first_line)
    parser.keeps_columns = source.keeps_columns
    skipped = _SkippedTextWarner(source, parser)

    def checked_chunks() -> Iterator[bytes]:
        for chunk in chain(chunks, [b"\n"]):
            yield chunk
            skipped.check()

    return _batches(source, parser, checked_chunks())


def _title_size(source: Source) -> int:
    """Return how many bytes stand above the first header. A sequence there is an error."""
    if source.head.startswith(b">"):
        return 0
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
    """Tell whether the records are k-mers named by their counts, as jellyfish dump writes."""
    if not head[1:2].isdigit() or not re.match(rb"(?:>[0-9]{1,12}\n[ACGT]{1,32}\n){3}", head):
        return False
    counts, words = zip(*re.findall(rb"(?m)^>([0-9]{1,12})\n([ACGT]+)$", head[:400]), strict=True)
    numbers = set(map(int, counts))
    numbered = len(numbers) == len(counts) == max(numbers) - min(numbers) + 1
    return len(set(map(len, words[:-1]))) == 1 and not numbered


def read_fasta(source: Source, extra_letters: bytes) -> Iterator[Records]:
    """Read FASTA, without any title above it or HH-suite's rows of annotation."""
    chunks, skip = source.chunks(), _title_size(source)
    if _is_jellyfish_dump(source.head):
        source.job.warn(
            f"{source.name} is read as sequences, but looks like a dump of Jellyfish, whose counts "
            "would be lost; dump it with -c"
        )
    first_line = 1 + source.head.count(b"\n", 0, skip)
    below_title = chain([next(chunks)[skip:]], chunks)
    batches = _fasta_batches(source, extra_letters, first_line, below_title)
    if not hh_suite.has_annotation(source):
        return batches
    source.job.note(f"{source.name}: skipping HH-suite's rows of annotation, such as ss_pred")
    return (batch for batch in map(hh_suite.without_annotation, batches) if batch.names)


def read_raw(source: Source, extra_letters: bytes) -> Iterator[Records]:
    """Read letters that have no header, as one record named `BARE_NAME`."""
    header = f">{BARE_NAME}\n".encode()
    return _fasta_batches(source, extra_letters, 0, chain([header], source.chunks()))


def read_fastq(source: Source, extra_letters: bytes) -> Iterator[Records]:
    """Read FASTQ, which may be wrapped. Qualities are checked for length, and dropped."""
    return _batches(source, FastqParser(extra_letters), source.chunks())


def fasta_text(name: str | None, letters: ByteBuffer | bytes) -> bytes:
    """Write a record in lines of 60 letters.

    With no name there is no header, to continue a record after a whole number of lines.
    """
    header = b"" if name is None else as_bytes(f">{name}\n")
    return header + wrapped(letters, _LINE_WIDTH)
