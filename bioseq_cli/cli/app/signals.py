"""Stops at once on Ctrl-C or SIGTERM, whatever the program is doing.

Python runs a signal handler only when the main thread returns to Python, which a compiled loop may
not do for minutes. It also writes the signal to a pipe at once, so a thread waits on that instead.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_cleanups: list[Callable[[], None]] = []
# Hold this over a step that a signal must not cut in two. It must not be one that can block.
uninterrupted = threading.Lock()


@contextmanager
def on_signal(cleanup: Callable[[], None]) -> Iterator[None]:
    """Run `cleanup` if a signal ends the program inside this block. The newest runs first."""
    _cleanups.append(cleanup)
    try:
        yield
    finally:
        _cleanups.remove(cleanup)


def _wait(pipe: int) -> None:
    number = os.read(pipe, 1)[0]
    with uninterrupted:
        for cleanup in _cleanups[::-1]:
            with suppress(Exception):
                cleanup()
        os._exit(128 + number)


def install() -> None:
    """Start the thread that waits for a signal. Call this once, before any file is opened."""
    for standard in range(3):  # A closed standard stream must not be mistaken for a later file.
        try:
            os.fstat(standard)
        except OSError:
            os.open(os.devnull, os.O_RDONLY)
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    signal.set_wakeup_fd(writing)
    threading.Thread(target=_wait, args=(reading,), daemon=True).start()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda number, frame: None)
