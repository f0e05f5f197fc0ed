"""The one error boundary: every failure becomes a short message and an exit status."""

import os
from collections.abc import Sequence

from bioseq_cli.cli.app.catalogue import COMPLETION
from bioseq_cli.cli.app.messages import Messages
from bioseq_cli.core.runtime.errors import DataError, UsageError


def _dispatch(arguments: Sequence[str], messages: Messages) -> int:
    if arguments and arguments[0] in ("needle", "water") and not os.environ.get(COMPLETION):
        from bioseq_cli.cli.dropin.emboss.direct import run_directly

        if run_directly(arguments[0], arguments[1:], messages):
            return 0
    from bioseq_cli.cli.app.group import run_with_click

    return run_with_click(arguments, messages)


def _explain(error: Exception) -> tuple[int, str]:
    """Return the exit status and the message for an error."""
    if isinstance(error, UsageError):
        return 2, str(error)
    if isinstance(error, DataError):
        return 1, str(error)
    if isinstance(error, MemoryError) or "can't start new thread" in str(error):
        return 1, "out of memory; ask for more, or use fewer threads (-j) or a smaller input"
    if isinstance(error, OSError):
        return 1, ": ".join(str(part) for part in (error.filename, error.strerror or error) if part)
    return 1, (
        f"unexpected {type(error).__name__}: {error}\n"
        "This is a fault in bsq. Please report it, with the traceback from --debug."
    )


def run(arguments: Sequence[str]) -> int:
    """Run one command line, and return its exit status."""
    messages = Messages()
    try:
        return _dispatch(arguments, messages)
    except BrokenPipeError:
        return 141
    except Exception as error:
        messages.close()
        if messages.debug:
            import traceback

            traceback.print_exception(error)
        status, text = _explain(error)
        messages.error(text)
        return status
    finally:
        messages.close()
