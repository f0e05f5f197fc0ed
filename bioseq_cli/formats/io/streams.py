"""Turns raw bytes into plain text with LF line ends. Nothing here seeks, so pipes work."""

import codecs
import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

# Bytes read at a time, chosen ad hoc: larger chunks mean fewer calls, but outgrow the cache.
CHUNK = 1 << 17
_COMPRESSIONS = {
    b"\x1f\x8b": "gzip",
    b"BZh": "bzip2",
    b"\xfd7zXZ\x00": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\x50\x2a\x4d\x18": "zstd",  # pzstd starts with a skippable frame
}
# A download may have been compressed again on its way.
_MOST_LAYERS = 3


class Damaged(Exception):
    """The bytes are not what their own header says."""


class Chunks(Iterator[bytes]):
    """Non-empty chunks of bytes, whose beginning can be looked at before it is read."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._ahead = filter(None, chunks), b""

    def peek(self, size: int) -> bytes:
        """Return the next `size` bytes, or all that are left, without consuming them."""
        parts, found = [self._ahead], len(self._ahead)
        while found < size and (chunk := next(self._chunks, b"")):
            parts.append(chunk)
            found += len(chunk)
        self._ahead = b"".join(filter(None, parts))
        return self._ahead[:size]

    def take(self, size: int) -> bytes:
        """Return and consume the next `size` bytes."""
        taken = self.peek(size)
        self._ahead = self._ahead[size:]
        return taken

    def __next__(self) -> bytes:
        chunk, self._ahead = self._ahead, b""
        return chunk or next(self._chunks)


class _File(io.RawIOBase):
    """Chunks as a file, for libraries that want one."""

    def __init__(self, chunks: Chunks) -> None:
        self._chunks, self._rest = chunks, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        rest = self._rest or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(rest))
        buffer[:size], self._rest = rest[:size], rest[size:]
        return size


def _members(chunks: Chunks, decompressor: Callable[[], Any]) -> Iterator[bytes]:
    """Decompress the members of a bzip2 or xz file in turn, with a new decompressor for each."""
    # The standard library's bzip2 and xz files end in silence at a later member that is corrupt.
    data = b""
    while data or (data := next(chunks, b"")):
        if not (data := data.lstrip(b"\0")):  # padding
            continue
        member = decompressor()
        while not member.eof:
            if member.needs_input and not (data or (data := next(chunks, b""))):
                raise EOFError
            yield member.decompress(data, CHUNK)
            data = b""
        data = member.unused_data


def _decompress(chunks: Chunks, kind: str) -> Iterator[bytes]:
    """Yield the data inside one layer of compression, or raise Damaged."""
    try:
        if kind == "bzip2":
            import bz2

            yield from _members(chunks, bz2.BZ2Decompressor)
        elif kind == "xz":
            import lzma

            yield from _members(chunks, lzma.LZMADecompressor)
        else:
            from xopen import xopen

            raw = io.BufferedReader(_File(chunks))
            with xopen(raw, "rb", format="gz" if kind == "gzip" else "zst", threads=0) as file:
                yield from iter(partial(file.read, CHUNK), b"")
    except EOFError as error:
        raise Damaged(f"the {kind} data is truncated; download or copy it again") from error
    except (Damaged, MemoryError, ImportError):
        raise
    except Exception as error:  # Each library has its own.
        if isinstance(error, OSError) and error.errno:
            raise
        raise Damaged(f"the {kind} data is corrupt ({error}); download or copy it again") from error


def decompressed(chunks: Chunks) -> Chunks:
    """Undo any gzip, bzip2, xz or zstd compression, which is recognised by its magic number."""
    for _ in range(_MOST_LAYERS):
        start = chunks.peek(6)
        kinds = [kind for magic, kind in _COMPRESSIONS.items() if start.startswith(magic)]
        if not kinds or (kinds == ["bzip2"] and not start[3:4].isdigit()):
            break
        chunks = Chunks(_decompress(chunks, kinds[0]))
    return chunks


def _wide_encoding(start: bytes) -> str | None:
    """Recognise UTF-16 or UTF-32 by its byte-order mark, or UTF-16 by its zero bytes."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[::2], start[1::2]
    for encoding, zeros, others in (("le", odd, even), ("be", even, odd)):
        if len(start) >= 4 and all(others) and zeros.count(0) > 0.7 * len(zeros):
            return f"utf-16-{encoding}"
    return None


def _transcode(chunks: Chunks, encoding: str) -> Iterator[bytes]:
    try:
        for text in codecs.iterdecode(chunks, encoding):
            yield text.encode()
    except UnicodeError as error:
        raise Damaged(f"the {encoding.upper()} text is truncated or corrupt") from error


def decoded(chunks: Chunks) -> Chunks:
    """Turn UTF-16 and UTF-32 into UTF-8, and drop byte-order marks. Other bytes stay."""
    if encoding := _wide_encoding(chunks.peek(64)):
        chunks = Chunks(_transcode(chunks, encoding))
    while chunks.peek(3) == codecs.BOM_UTF8:
        chunks.take(3)
    return chunks


def with_lf(chunks: Chunks) -> Iterator[bytes]:
    """Turn CRLF and CR into LF, even where a chunk ends between CR and LF."""
    after_cr = False
    for chunk in chunks:
        text = chunk.removeprefix(b"\n") if after_cr else chunk
        after_cr = chunk.endswith(b"\r")
        yield text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text
