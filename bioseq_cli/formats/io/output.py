"""The one way out: standard output, or a file that appears only when it is complete."""

import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any, BinaryIO, Literal, cast

from bioseq_cli.core.runtime.errors import DataError

_Compression = Literal["gz", "bz2", "xz", "zst"]
_COMPRESSIONS: dict[str, _Compression] = {".gz": "gz", ".bz2": "bz2", ".xz": "xz", ".zst": "zst"}
_BUFFER = 1 << 16


def _descriptor_of(path: str) -> int | None:
    """Return the descriptor that a name such as /dev/stdout stands for, if it is such a name."""
    folder, _, number = path.rpartition("/")
    if folder in ("/dev/fd", "/proc/self/fd") and number.isdecimal():
        return int(number)
    return {"-": 1, "/dev/stdout": 1, "/dev/stderr": 2}.get(path)


def _compressing(file: BinaryIO, compression: _Compression) -> BinaryIO:
    """Wrap an open file so that what is written to it is compressed."""
    if compression != "zst":
        from xopen import xopen

        return xopen(file, "wb", format=compression, threads=0)
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd

    # Only in zstd is the checksum optional, and xopen leaves it out.
    options: dict[int, int] = {zstd.CompressionParameter.checksum_flag: 1}
    return cast(BinaryIO, zstd.ZstdFile(file, "wb", options=options))


class _Sink(io.RawIOBase):
    """Writes all that it is given, or nothing once its descriptor has been taken away."""

    descriptor: int | None = None

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        while rest and self.descriptor is not None:
            try:
                rest = rest[os.write(self.descriptor, rest) :]
            except BlockingIOError:  # Some parents hand over a non-blocking pipe.
                import select

                select.select([], [self.descriptor], [])
        return size


class Output:
    """One output, compressed as its name's ending says. The path '-' is standard output.

    A regular file is written under a temporary name, and renamed into place. Call `open`, `write`,
    `close` and `publish` in turn, and `discard` in any case.
    """

    def __init__(self, path: str) -> None:
        self.path = path
        self.name = "standard output" if path == "-" else path
        self.is_terminal = False
        self._temporary: str | None = None
        self._sink = _Sink()
        self._buffer = io.BufferedWriter(self._sink, _BUFFER)
        self._file: BinaryIO = self._buffer

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Turn an OSError into a DataError that names this output. A closed pipe passes."""
        try:
            yield
        except BrokenPipeError:
            raise
        except OSError as error:
            raise DataError(f"cannot write {self.name}: {error.strerror}") from error

    def _open_descriptor(self, guard: AbstractContextManager[Any]) -> int:
        """Open a pipe or a device itself, and for a regular file a temporary one beside it."""
        if (inherited := _descriptor_of(self.path)) is not None:
            return os.dup(inherited)
        try:
            old = os.stat(self.path)
        except FileNotFoundError:
            old = None
        if self.path.endswith(os.sep) or (old and not stat.S_ISREG(old.st_mode)):
            return os.open(self.path, os.O_WRONLY)  # a pipe or a device
        if old:
            os.close(os.open(self.path, os.O_WRONLY))  # A read-only file is not to be replaced.
        self.path = os.path.realpath(self.path)
        folder = os.path.dirname(self.path)
        with guard:
            self._temporary = os.path.join(folder, f".bsq-{os.urandom(8).hex()}.part")
            descriptor = os.open(self._temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        if old:
            with suppress(OSError):  # Some file systems have no modes.
                os.fchmod(descriptor, stat.S_IMODE(old.st_mode))
        return descriptor

    def open(self, guard: AbstractContextManager[Any]) -> None:
        """Open the output, or raise DataError.

        `guard` is held while the temporary file is made, so that a clean-up cannot miss it.
        """
        compression = _COMPRESSIONS.get(os.path.splitext(self.path)[1].lower())
        with self._reporting():
            self._sink.descriptor = self._open_descriptor(guard)
            self.is_terminal = os.isatty(self._sink.descriptor)
            self._file = _compressing(self._buffer, compression) if compression else self._buffer

    def write(self, data: bytes | memoryview) -> None:
        with self._reporting():
            self._file.write(data)
            if self.is_terminal:
                self._file.flush()

    def close(self) -> None:
        """Flush and close. A regular file keeps its temporary name until `publish`."""
        with self._reporting():
            self._file.close()
            self._buffer.close()
            descriptor, self._sink.descriptor = self._sink.descriptor, None
            if descriptor is not None:
                os.close(descriptor)  # A network file system may report a full disk only here.

    def publish(self) -> None:
        """Give the closed file its name, replacing any older file atomically."""
        if self._temporary:
            with self._reporting():
                os.replace(self._temporary, self.path)
            self._temporary = None

    def remove_temporary(self) -> None:
        """Delete the unpublished file. This is all that the handler of a signal needs to do."""
        if self._temporary:
            with suppress(OSError):
                os.unlink(self._temporary)

    def discard(self) -> None:
        """Drop whatever has not been published, without writing any more of it."""
        descriptor, self._sink.descriptor = self._sink.descriptor, None
        with suppress(OSError, ValueError):
            self._file.close()
        if descriptor is not None:
            with suppress(OSError):
                os.close(descriptor)
        self.remove_temporary()
