"""Coloured messages and progress bars, for when standard error is a terminal."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from bioseq_cli.cli.app import signals
from bioseq_cli.core.runtime.job import Advance

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_DELAY_SECONDS = 1.0
_REFRESH_SECONDS = 0.1


class _Task:
    def __init__(self, label: str, total: float | None) -> None:
        self.label, self.total, self.began = label, total, time.monotonic()
        self.done, self.status = 0.0, ""
        self.bar: TaskID | None = None


def _has_colour() -> bool:
    return not os.environ.get("NO_COLOR") and os.environ.get("TERM") not in ("dumb", "unknown")


class Terminal:
    """A thread of its own draws the bars, so that they move while a compiled loop runs.

    rich takes as long to import as a small job takes to run, so it comes only with the first bar.
    """

    def __init__(self) -> None:
        self._tasks: list[_Task] = []
        self._bars: Progress | None = None
        self._lock = threading.RLock()
        self._closed = threading.Event()
        self._stack = ExitStack()
        self._stack.enter_context(signals.on_signal(self._take_down))
        threading.Thread(target=self._draw, daemon=True).start()

    def say(self, prefix: str, style: str, text: str) -> None:
        """Write a line above any bars. `style` is the ANSI code for the prefix, such as '1;31'."""
        line = f"\x1b[{style}m{prefix}\x1b[0m{text}" if _has_colour() else prefix + text
        with self._lock:
            if self._bars:
                from rich.text import Text

                self._bars.console.print(Text.from_ansi(line))
            else:
                print(line, file=sys.stderr, flush=True)

    @contextmanager
    def task(self, label: str, total: float | None) -> Iterator[Advance]:
        """Open a progress bar, and yield the function that adds to the amount done."""
        task = _Task(label, total)

        def advance(amount: float) -> None:
            with self._lock:
                task.done += amount

        with self._lock:
            self._tasks.append(task)
        try:
            yield advance
        finally:
            with self._lock:
                self._tasks.remove(task)
                if self._bars and task.bar is not None:
                    self._bars.remove_task(task.bar)
                    self._bars.refresh()

    def status(self, text: str) -> None:
        """Show this text beside the oldest open bar."""
        with self._lock:
            for task in self._tasks[:1]:
                task.status = f" ({text})"

    def _new_bars(self) -> "Progress":
        from rich import progress
        from rich.console import Console

        class SteadyConsole(Console):
            def show_cursor(self, show: bool = True) -> bool:
                """Leave the cursor alone: a job that is killed or suspended cannot restore it."""
                return False

        bars = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=SteadyConsole(stderr=True, soft_wrap=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        bars.start()
        return bars

    def _draw(self) -> None:
        began = time.monotonic()
        while not self._closed.wait(_REFRESH_SECONDS):
            with self._lock:
                if self._closed.is_set() or time.monotonic() - began < _DELAY_SECONDS:
                    continue
                for task in self._tasks:
                    if time.monotonic() - task.began > 2 * _REFRESH_SECONDS:
                        self._bars = self._bars or self._new_bars()
                        if task.bar is None:
                            task.bar = self._bars.add_task(task.label, total=task.total)
                        text = task.label + task.status
                        self._bars.update(
                            task.bar, completed=task.done, description=text, refresh=True
                        )

    def _take_down(self) -> None:
        self._closed.set()
        if self._lock.acquire(timeout=0.3):  # A terminal that is stuck must not hold up Ctrl-C.
            try:
                if self._bars:
                    self._bars.stop()
                self._bars = None
            finally:
                self._lock.release()

    def close(self) -> None:
        self._take_down()
        self._stack.close()
