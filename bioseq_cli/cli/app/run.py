"""One run of one command: its job, its inputs and its outputs."""

import os
import stat
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from bioseq_cli.cli.app import signals
from bioseq_cli.cli.app.messages import Messages
from bioseq_cli.core.runtime.errors import DataError, UsageError
from bioseq_cli.core.runtime.job import Advance, Job, Piece, Result
from bioseq_cli.core.runtime.resources import available_cpus
from bioseq_cli.core.runtime.shards import WHOLE, Shard
from bioseq_cli.core.runtime.simd import instruction_set
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.formats.io.output import Output
from bioseq_cli.formats.io.source import Inputs, Source

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bioseq_cli.cluster.client import Cluster
    from bioseq_cli.formats.io.table import Column

Item = TypeVar("Item")
MOST_THREADS = 1024


def _identity(path: str, standard: int) -> tuple[int, int] | str | None:
    """Return what two names of one regular file have in common; None for a pipe or a device."""
    try:
        status = os.fstat(standard) if path == "-" else os.stat(path)
    except OSError:
        return os.path.realpath(path)
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def check_paths(inputs: Sequence[str], outputs: Sequence[str]) -> None:
    """Refuse, before any work, what would lose data or wait for ever."""
    if sum(path in ("-", "/dev/stdin") for path in inputs) > 1:
        raise UsageError("standard input can be read only once; name a file for the other input")
    if outputs.count("-") > 1:
        raise UsageError("two outputs cannot both go to standard output; name a file for one")
    read = {_identity(path, 0) for path in inputs if path == "-" or os.path.exists(path)}
    written = set()
    for path in outputs:
        name = "standard output" if path == "-" else path
        if (identity := _identity(path, 1)) and identity in read:
            raise UsageError(f"{name} is also an input, and would be lost; write to another file")
        if identity and identity in written:
            raise UsageError(f"{name} is named for two outputs")
        written.add(identity)


class Destination:
    """A file that an option names for output, or standard output. It is published at the end."""

    def __init__(self, output: Output, messages: Messages) -> None:
        self._output, self._messages, self.name = output, messages, output.name

    def write(self, data: bytes | memoryview) -> None:
        if self._output.is_terminal:
            self._messages.close()  # Bars and data would overwrite each other.
        self._output.write(data)

    def write_all(self, parts: Iterable[bytes | memoryview]) -> None:
        for part in parts:
            self.write(part)


class Run(Job):
    """The `Job` of a command line. It also opens the input, and writes the output and the picture.

    Without `threads` it takes the CPUs that it was given. `alphabet` is the one that the user
    named, and `header` says whether tables get one.
    """

    output: Destination
    picture: Destination | None

    def __init__(
        self,
        messages: Messages,
        threads: int | None,
        seed: int = 1,
        in_format: str | None = None,
        alphabet: Alphabet | None = None,
        header: bool = True,
        shard: Shard | None = None,
    ) -> None:
        if os.environ.get("BSQ_SIMD"):
            instruction_set()  # A mistyped value should fail now, and for every command alike.
        super().__init__(threads or available_cpus(), seed, shard or WHOLE)
        self.is_sharded = shard is not None
        self._messages, self._in_format = messages, in_format
        self.alphabet, self.header = alphabet, header and self.shard.first
        self._cluster: Cluster | None = None

    def note(self, text: str) -> None:
        self._messages.note(text)

    def warn(self, text: str) -> None:
        self._messages.warn(text)

    def progress(self, label: str, total: float | None) -> AbstractContextManager[Advance]:
        return self._messages.progress(label, total)

    def status(self, text: str) -> None:
        self._messages.status(text)

    @contextmanager
    def connected(self, address: str | None) -> Iterator[None]:
        """Inside this block, `spread` uses the Dask scheduler at this address, if there is one."""
        if address is None:
            yield
            return
        try:
            from bioseq_cli.cluster.client import connected
        except ImportError as error:
            raise DataError(
                "--scheduler needs Dask, which is the extra bioseq-cli[cluster]; "
                "run: pip install distributed"
            ) from error
        with connected(self, address) as self._cluster:
            yield

    @property
    def on_cluster(self) -> bool:
        return self._cluster is not None

    def spread(self, work: Callable[[Piece], Result], pieces: Iterable[Piece]) -> Iterator[Result]:
        return (self._cluster or self).map(work, pieces)

    def inputs(self, paths: Sequence[str]) -> Inputs:
        """Return the files of a FILE argument, under any --in-format and --alphabet."""
        return Inputs(self, paths, self._in_format, self.alphabet)

    def side_input(self, path: str) -> Source:
        """Open a model or another file that an option names. --in-format does not apply to it."""
        return Source(self, path)

    @contextmanager
    def writing(self, paths: dict[str, str]) -> Iterator[dict[str, Destination]]:
        """Open these files now, and publish them only if all goes well.

        The one under the key `output` becomes the run's main output.
        """
        outputs = {option: Output(path) for option, path in paths.items()}
        with ExitStack() as stack:
            for output in outputs.values():
                stack.enter_context(signals.on_signal(output.remove_temporary))
                stack.callback(output.discard)
                output.open(signals.uninterrupted)
            found = {name: Destination(each, self._messages) for name, each in outputs.items()}
            if "output" in found:
                self.output = found["output"]
            yield found
            for output in outputs.values():
                output.close()
            with signals.uninterrupted:
                for output in outputs.values():
                    output.publish()

    def write(self, data: bytes | memoryview) -> None:
        self.output.write(data)

    def write_all(self, parts: Iterable[bytes | memoryview]) -> None:
        self.output.write_all(parts)

    def plot(self, draw: Callable[["Figure"], None]) -> None:
        """Draw the picture, if --plot was given. `draw` may use any module of `plots`."""
        if self.picture:
            from bioseq_cli.cli.app.plotting import rendered

            self.picture.write(rendered(draw, self.picture.name))

    def plot_first(
        self, number: int, what: str, item: Item, draw: Callable[[Item, "Figure"], None]
    ) -> None:
        """Draw only the first item of a stream. Call this for each, counted from 0."""
        if number == 0:
            self.plot(partial(draw, item))
        elif number == 1 and self.picture:
            self.warn(f"the picture shows only the first {what}")

    def write_framed(
        self, header: bytes, parts: Iterable[bytes | memoryview], footer: bytes
    ) -> None:
        """Write the parts, with the header in the first shard and the footer in the last."""
        self.write(header * self.shard.first)
        self.write_all(parts)
        self.write(footer * self.shard.last)

    def write_table(
        self,
        header: Sequence[str] | None,
        pieces: Iterable[Piece],
        columns_of: Callable[[Piece], Sequence["Column"]],
    ) -> None:
        """Write TSV to the output. Threads turn the pieces into rows, which stay in order."""
        from bioseq_cli.formats.io.table import write_table

        write_table(self, self.write, header if self.header else None, pieces, columns_of)
