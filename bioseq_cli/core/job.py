"""What long work needs from its caller: threads, a seed, and somewhere to report."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from itertools import chain, islice
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Executor

Piece = TypeVar("Piece")
Result = TypeVar("Result")
Advance = Callable[[float], None]
_WORKER = "bsq-worker"


class Job:
    """A silent job. The command line overrides the reporting methods."""

    def __init__(self, threads: int = 1, seed: int = 1) -> None:
        self.threads = threads
        self.seed = seed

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
        """The one ordered map: results come in the order of the pieces, whoever computes them.

        Cut the pieces without regard to `threads`, so that output does not depend on it. Only a
        few pieces are in flight at once, so both sides may be streams.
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

    @cached_property
    def _pool(self) -> "Executor":
        from concurrent.futures import ThreadPoolExecutor

        return ThreadPoolExecutor(self.threads, _WORKER)
