"""The one way in: a file or pipe, as plain text of a known format."""

import os
import re
import stat
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import cached_property

from bioseq_cli.core.runtime.errors import DataError, counted
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import Growth
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.formats.io import detect, streams
from bioseq_cli.formats.io.registry import FORMATS, Content

# The bytes from which the format is recognised.
_HEAD = 1 << 16
_CHUNKS_PER_BATCH = 8


def as_text(raw: bytes) -> str:
    """Decode UTF-8. Other bytes survive this, and come back out of `as_bytes` unchanged."""
    return raw.decode("utf-8", "surrogateescape")


def as_bytes(text: str) -> bytes:
    """Encode as UTF-8, restoring any other bytes that `as_text` met."""
    return text.encode("utf-8", "surrogateescape")


class EmptyInput(DataError):
    """A file has nothing but blanks."""


class Source:
    """One input, decompressed, as UTF-8 with LF line ends. The path '-' is standard input.

    Making it opens the file and reads its `head`, from which `format` gets a key of `FORMATS`. It
    can be read once, head included, by any one of `chunks`, `line_chunks`, `lines` or `text`.
    """

    def __init__(self, job: Job, path: str, forced_format: str | None = None) -> None:
        self.job, self.path = job, path
        # Whether a FASTA record is named by its whole header, and not only the first word.
        self.whole_titles = False
        # Whether the letters may be the columns of an alignment, so that none may be dropped.
        self.keeps_columns = False
        # The alphabet that the file gives for the records that were read last, if it gives one.
        self.declared: Alphabet | None = None
        self.name = "standard input" if path == "-" else path
        self._chunks = streams.Chunks(self._plain_text())
        self.head = self._chunks.peek(_HEAD)
        if not self.head.strip():
            raise EmptyInput(f"{self.name}: it is empty")
        self.format, self._forced = self._format(forced_format), bool(forced_format)

    def _format(self, forced: str | None) -> str:
        """Recognise the format, or refine a `forced` one: PHYLIP and NEXUS each have two kinds."""
        found = forced or detect.text_format(self.head, len(self.head) < _HEAD)
        if forced == "phylip" and self.head.lstrip().split(b"\n")[0].strip().isdigit():
            return "matrix"
        size = _HEAD
        while found == "nexus":  # A long list of taxa may come before the block that tells.
            start = self._chunks.peek(size)
            kind = next(detect.nexus_kinds(start), None)
            if kind or len(start) < size or size > 256 * _HEAD:
                return kind or found
            size *= 4
        return found

    def reconsider(self, alphabet: Alphabet | None) -> None:
        """Guess the format again: what seemed numbers or prose may be letters of this alphabet."""
        if alphabet and not self._forced and self.format in ("matrix", "text"):
            letters = alphabet.letters.encode()
            if not self.head.translate(None, letters + letters.swapcase() + b" \t\n"):
                self.format = "raw"
            elif re.search("[0-9]", alphabet.letters) and re.match(rb"\s*\d+ +\d+ *\n", self.head):
                self.format = "phylip"

    def prefer_sequences(self) -> None:
        """Turn to the alignment of a NEXUS file, if it has one below its trees."""
        size, growth = _HEAD, Growth(f"reading {self.name} whole")
        while self.format == "nexus-trees":
            start = self._chunks.peek(size)
            if "nexus" in detect.nexus_kinds(start):
                self.format = "nexus"
            elif len(start) < size:
                return
            growth.require(2 * len(start))
            size *= 4

    def _raw(self) -> Iterator[bytes]:
        """Yield the file's own bytes, and report the progress through them."""
        with ExitStack() as stack:
            piped = self.path == "-"
            file = stack.enter_context(open(0 if piped else self.path, "rb", closefd=not piped))
            status = os.fstat(file.fileno())
            size = status.st_size if stat.S_ISREG(status.st_mode) else None
            yield file.read(streams.CHUNK)
            # Only now: a command that waits for another's output should not draw over its bar.
            advance = stack.enter_context(self.job.progress(f"reading {self.name}", size))
            advance(streams.CHUNK)
            while chunk := file.read(streams.CHUNK):
                advance(len(chunk))
                yield chunk

    def _plain_text(self) -> Iterator[bytes]:
        """Yield the decompressed and decoded text, with every failure as a DataError."""
        try:
            chunks = streams.decoded(streams.decompressed(streams.Chunks(self._raw())))
            if what := detect.foreign_kind(chunks.peek(1024)):
                raise self.error(f"it seems to be {what}")
            yield from streams.with_lf(chunks)
        except IsADirectoryError as error:
            raise self.error("it is a folder; name the files in it") from error
        except OSError as error:
            raise self.error(f"cannot read it: {error.strerror}") from error
        except streams.Damaged as error:
            raise self.error(str(error)) from error

    def error(self, cause: str, line: int | None = None) -> DataError:
        """Return, for the caller to raise, an error that names this file and any line."""
        return DataError(f"{self.name}, line {line}: {cause}" if line else f"{self.name}: {cause}")

    def holds(self, *contents: Content) -> bool:
        """Tell whether this format can hold any of these contents."""
        return any(content in FORMATS[self.format].contents for content in contents)

    def require(self, *contents: Content) -> None:
        """Raise a DataError that says what the file seems to be, unless it `holds` one of these."""
        if Content.SEQUENCES in contents and not self.holds(*contents):
            self.prefer_sequences()
        if not self.holds(*contents):
            *others, last = [content.value for content in contents]
            wanted = f"{', '.join(others)} or {last}" if others else last
            raise self.error(f"it seems to be {FORMATS[self.format].description}, not {wanted}")

    def chunks(self) -> Iterator[bytes]:
        """Return the text in chunks that may end anywhere."""
        return self._chunks

    def line_chunks(self) -> Iterator[bytes]:
        """Yield the text in chunks of whole lines, each line with its line end."""
        rest: list[bytes] = []
        for chunk in self._chunks:
            end = chunk.rfind(b"\n") + 1 if len(rest) >= _CHUNKS_PER_BATCH else 0
            if end:
                yield b"".join([*rest, chunk[:end]])
                rest = []
            rest.append(chunk[end:])
        if last := b"".join(rest):
            yield last if last.endswith(b"\n") else last + b"\n"

    def lines(self) -> Iterator[tuple[int, bytes]]:
        """Return the lines without their line ends, each with its number from 1."""
        lines = (line for chunk in self.line_chunks() for line in chunk[:-1].split(b"\n"))
        return enumerate(lines, 1)

    def text(self) -> str:
        """Read the whole text, for formats that cannot stream, while there is memory for it."""
        chunks, size, growth = [], 0, Growth(f"reading {self.name} whole")
        for chunk in self._chunks:
            chunks.append(chunk)
            growth.require(4 * (size := size + len(chunk)))
        return as_text(b"".join(chunks))


class Inputs:
    """The files of one argument, opened in turn, with the user's --in-format and --alphabet.

    No paths at all mean standard input.
    """

    def __init__(
        self,
        job: Job,
        paths: Sequence[str],
        forced_format: str | None = None,
        alphabet: Alphabet | None = None,
    ) -> None:
        self.job, self.paths = job, list(paths) or ["-"]
        self.forced_format, self.alphabet = forced_format, alphabet

    @cached_property
    def first(self) -> Source:
        """The first file, opened once, so that a command can look at its format before reading."""
        return Source(self.job, self.paths[0], self.forced_format)

    @property
    def name(self) -> str:
        """What a message calls these files together."""
        return self.first.name if len(self.paths) == 1 else "the input"

    def __iter__(self) -> Iterator[Source]:
        yield self.first
        for path in self.paths[1:]:
            yield Source(self.job, path, self.forced_format)

    def non_empty(self) -> Iterator[Source]:
        """Yield the files that are not empty, and warn of the others. There must be one.

        The output of a shard may rightly be empty.
        """
        empty: list[str] = []
        for path in self.paths:
            try:
                source = Source(self.job, path, self.forced_format)
            except EmptyInput:
                empty.append(path)
                if len(empty) == len(self.paths):
                    raise
            else:
                yield source
        if empty:
            self.job.warn(f"skipped {counted(len(empty), 'empty file')}, such as {empty[0]}")

    def reopened(self, alphabet: Alphabet) -> "Inputs | None":
        """Return the same files for a silent second reading, or None if one is a pipe."""
        if "-" in self.paths or not all(map(os.path.isfile, self.paths)):
            return None
        return Inputs(Job(), self.paths, self.forced_format, alphabet)

    def only(self) -> Source:
        """Return the one file, and refuse several, for a format that cannot be combined."""
        if len(self.paths) > 1:
            what = FORMATS[self.first.format].description
            raise self.first.error(
                f"it is {what}, which cannot be combined with other files; join shards with cat"
            )
        return self.first
