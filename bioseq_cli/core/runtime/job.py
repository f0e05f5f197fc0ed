"""What long work needs from its caller: threads, a seed, its shard, and somewhere to report.

All parallel work goes through `Job.map` or `Job.spread`. Both keep the order of their input, so
that output does not depend on the number of threads.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from itertools import chain, islice
from typing import TYPE_CHECKING, Generic, TypeVar

from bioseq_cli.core.runtime.shards import WHOLE, Shard

if TYPE_CHECKING:
    from concurrent.futures import Executor

Piece = TypeVar("Piece")
Result = TypeVar("Result")
Label = TypeVar("Label")
Value = TypeVar("Value")
Advance = Callable[[float], None]
_WORKER = "bsq-worker"


class Shared(Generic[Value]):
    """Marks a large value that many pieces or maps refer to, so that a cluster gets it once."""

    def __init__(self, value: Value) -> None:
        self.value = value


class Job:
    """The context of one computation. This class is silent; `Run` adds the user's terminal."""

    def __init__(self, threads: int = 1, seed: int = 1, shard: Shard = WHOLE) -> None:
        self.threads, self.seed, self.shard = threads, seed, shard

    def __reduce__(self) -> tuple[type["Job"], tuple[int, int]]:
        """On a worker of a cluster, any job is silent and has one thread."""
        return Job, (1, self.seed)

    @property
    def on_cluster(self) -> bool:
        """Whether `spread` sends its work to a Dask cluster."""
        return False

    def note(self, text: str) -> None:
        """Report a choice that was made for the user."""

    def warn(self, text: str) -> None:
        """Report a reason to doubt the result."""

    def progress(self, label: str, total: float | None) -> AbstractContextManager[Advance]:
        """Open a task. Call the value with each amount done, from any thread."""
        return nullcontext(lambda amount: None)

    def status(self, text: str) -> None:
        """Show this beside the first open task."""

    def map(self, work: Callable[[Piece], Result], pieces: Iterable[Piece]) -> Iterator[Result]:
        """Yield work(piece) for each piece, in order, computed on this job's threads.

        Cut the pieces without regard to `threads`, so that output does not depend on it. Only about
        two pieces for each thread are in flight at once, so both sides may be streams.
        """
        pieces = iter(pieces)
        # A worker that waited for other workers could leave none free, so inner maps run in place.
        parallel = self.threads > 1 and not threading.current_thread().name.startswith(_WORKER)
        first = list(islice(pieces, 2 if parallel else 0))
        if len(first) < 2:
            yield from map(work, chain(first, pieces))
            return
        pending = deque(self._pool.submit(work, first.pop(0)) for _ in range(2))
        try:
            for piece in pieces:
                pending.append(self._pool.submit(work, piece))
                while pending and (len(pending) > 2 * self.threads or pending[0].done()):
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()

    def spread(self, work: Callable[[Piece], Result], pieces: Iterable[Piece]) -> Iterator[Result]:
        """Do as `map` does, but on the cluster if there is one.

        `work` must change nothing but its piece, and report nothing. It is pickled and sent once,
        so it should hold what is large; pieces and results should hold only what is their own.
        """
        return self.map(work, pieces)

    def spread_labelled(
        self, work: Callable[[Piece], Result], pieces: Iterable[tuple[Label, Piece]]
    ) -> Iterator[tuple[Label, Result]]:
        """Spread the pieces of (label, piece) pairs, and yield (label, result) pairs.

        The labels stay in this process, so they may be large or impossible to pickle.
        """
        labels: deque[Label] = deque()

        def bare() -> Iterator[Piece]:
            for label, piece in pieces:
                labels.append(label)
                yield piece

        return ((labels.popleft(), result) for result in self.spread(work, bare()))

    @cached_property
    def _pool(self) -> "Executor":
        from concurrent.futures import ThreadPoolExecutor

        return ThreadPoolExecutor(self.threads, _WORKER)
