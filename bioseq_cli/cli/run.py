"""One run of one command: its job, its inputs and its outputs."""

import os
import stat
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import TYPE_CHECKING

from bioseq_cli.cli import signals
from bioseq_cli.cli.messages import Messages
from bioseq_cli.core.alphabet import Alphabet
from bioseq_cli.core.errors import DataError, UsageError
from bioseq_cli.core.job import Advance, Job, Piece, Result
from bioseq_cli.core.shards import WHOLE, Shard
from bioseq_cli.formats import table
from bioseq_cli.formats.output import Output
from bioseq_cli.formats.source import Inputs, Source

if TYPE_CHECKING:
    from bioseq_cli.cluster.client import Cluster


def _identity(path: str, standard: int) -> tuple[int, int] | str | None:
    """What two names of one regular file have in common. Pipes and devices may be shared."""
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


class Run(Job):
    def __init__(
        self,
        messages: Messages,
        threads: int,
        seed: int,
        in_format: str | None,
        alphabet: Alphabet | None,
        header: bool,
        shard: Shard = WHOLE,
    ) -> None:
        super().__init__(threads, seed, shard)
        self._messages, self._in_format = messages, in_format
        self.alphabet, self.header = alphabet, header and shard.first
        self._cluster: Cluster | None = None
        self._outputs: dict[str, Output] = {}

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
        return Inputs(self, paths, self._in_format, self.alphabet)

    def side_input(self, path: str) -> Source:
        """A model or another file that an option names. --in-format is not about these."""
        return Source(self, path)

    @contextmanager
    def writing(self, paths: dict[str, str]) -> Iterator[None]:
        """Open the outputs of these options now, and publish them only if all goes well."""
        outputs = self._outputs = {option: Output(path) for option, path in paths.items()}
        with ExitStack() as stack:
            for output in outputs.values():
                stack.enter_context(signals.on_signal(output.remove_temporary))
                stack.callback(output.discard)
                output.open(signals.uninterrupted)
            yield
            for output in outputs.values():
                output.close()
            with signals.uninterrupted:
                for output in outputs.values():
                    output.publish()

    def wants(self, option: str) -> bool:
        """Whether the user gave this output option, such as 'report'."""
        return option in self._outputs

    def path_of(self, option: str) -> str | None:
        return self._outputs[option].name if self.wants(option) else None

    def write(self, data: bytes | memoryview, option: str = "output") -> None:
        output = self._outputs[option]
        if output.is_terminal:
            self._messages.close()  # Bars and data would overwrite each other.
        output.write(data)

    def write_all(self, parts: Iterable[bytes | memoryview], option: str = "output") -> None:
        for part in parts:
            self.write(part, option)

    def write_framed(
        self, header: bytes, parts: Iterable[bytes | memoryview], footer: bytes
    ) -> None:
        """The first shard writes the header, and the last the footer."""
        self.write(header * self.shard.first)
        self.write_all(parts)
        self.write(footer * self.shard.last)

    def write_table(
        self,
        header: Sequence[str] | None,
        pieces: Iterable[Piece],
        columns_of: Callable[[Piece], Sequence[table.Column]],
    ) -> None:
        table.write_table(self, self.write, header if self.header else None, pieces, columns_of)
