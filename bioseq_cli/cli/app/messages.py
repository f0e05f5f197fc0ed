"""Notes, warnings, errors and progress, all on standard error."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from bioseq_cli.core.runtime.job import Advance

if TYPE_CHECKING:
    from bioseq_cli.cli.app.terminal import Terminal

_STYLES = {"note": "36", "warning": "33", "error": "1;31"}  # cyan, yellow and bold red


def _printable(text: str) -> str:
    """Names come from files, and must not be able to drive the terminal."""
    if text.isprintable():
        return text
    return re.sub(
        "[\x00-\x08\x0b-\x1f\x7f-\x9f\udc80-\udcff]", lambda m: f"\\x{ord(m[0]) & 255:02x}", text
    )


class Messages:
    """Writes one line for each message, in colour on a terminal. If `quiet`, only errors show."""

    def __init__(self) -> None:
        self.program = "bsq"
        self.quiet = self.debug = False
        self._terminal: Terminal | None = None

    def _on_terminal(self) -> "Terminal | None":
        if self._terminal is None and sys.stderr and sys.stderr.isatty():
            from bioseq_cli.cli.app.terminal import Terminal

            self._terminal = Terminal()
        return self._terminal

    def _say(self, kind: str, text: str) -> None:
        with suppress(OSError):  # Nowhere is left to report it.
            if terminal := self._on_terminal():
                terminal.say(f"{self.program}: {kind}: ", _STYLES[kind], _printable(text))
            elif sys.stderr:
                sys.stderr.write(f"{self.program}: {kind}: {_printable(text)}\n")
                sys.stderr.flush()

    def note(self, text: str) -> None:
        if not self.quiet:
            self._say("note", text)

    def warn(self, text: str) -> None:
        if not self.quiet:
            self._say("warning", text)

    def error(self, text: str) -> None:
        self._say("error", text)

    @contextmanager
    def progress(self, label: str, total: float | None) -> Iterator[Advance]:
        if self.quiet or not (terminal := self._on_terminal()):
            yield lambda amount: None
        else:
            with terminal.task(_printable(label), total) as advance:
                yield advance

    def status(self, text: str) -> None:
        if self._terminal:
            self._terminal.status(text)

    def close(self) -> None:
        """Take the progress bars down for good."""
        if self._terminal:
            self._terminal.close()
