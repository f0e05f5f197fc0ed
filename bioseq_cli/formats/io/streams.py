"""Turns raw bytes into plain text with LF line ends. Nothing here seeks, so pipes work."""

import codecs
import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

CHUNK = 1 << 17
_COMPRESSIONS = {
    b"\x1f\x8b": "gzip",
    b"BZh": "bzip2",
    b"\xfd7zXZ\x00": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\x50\x2a\x4d\x18": "zstd",  # pzstd starts with a skippable frame
}
_MOST_LAYERS = 3


class Damaged(Exception):
    """The bytes are not what their own header says."""


class Chunks(Iterator[bytes]):
    """Non-empty chunks of bytes, whose beginning can be looked at before it is read."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._ahead = filter(None, chunks), b""

    def peek(self, size: int) -> bytes:
        parts, found = [self._ahead], len(self._ahead)
        while found < size and (chunk := next(self._chunks, b"")):
            parts.append(chunk)
            found += len(chunk)
        self._ahead = b"".join(filter(None, parts))
        return self._ahead[:size]

    def take(self, size: int) -> bytes:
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
    for _ in range(_MOST_LAYERS):
        start = chunks.peek(6)
        kinds = [kind for magic, kind in _COMPRESSIONS.items() if start.startswith(magic)]
        if not kinds or (kinds == ["bzip2"] and not start[3:4].isdigit()):
            break
        chunks = Chunks(_decompress(chunks, kinds[0]))
    return chunks


def _wide_encoding(start: bytes) -> str | None:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for encoding, zeros, others in (
        ("le", start[1::2], start[::2]),
        ("be", start[::2], start[1::2]),
    ):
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
    """UTF-16 and UTF-32 become UTF-8, with no byte-order mark. Other bytes stay as they are."""
    if encoding := _wide_encoding(chunks.peek(64)):
        chunks = Chunks(_transcode(chunks, encoding))
    while chunks.peek(3) == codecs.BOM_UTF8:
        chunks.take(3)
    return chunks


def with_lf(chunks: Chunks) -> Iterator[bytes]:
    after_cr = False
    for chunk in chunks:
        start = after_cr and chunk.startswith(b"\n")
        after_cr = chunk.endswith(b"\r")
        text = chunk[start:]
        yield text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text
