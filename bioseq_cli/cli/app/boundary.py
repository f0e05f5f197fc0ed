"""The one error boundary: every failure becomes a short message and an exit status."""

import os
import sys
from collections.abc import Sequence

import click
from click.exceptions import Exit, NoArgsIsHelpError

from bioseq_cli.cli.app.group import bsq
from bioseq_cli.cli.app.messages import Messages
from bioseq_cli.core.runtime.errors import DataError, UsageError

_COMPLETION = "_BSQ_COMPLETE"


def _dispatch(arguments: Sequence[str], messages: Messages) -> int:
    if instruction := os.environ.get(_COMPLETION):
        from click.shell_completion import shell_complete

        return shell_complete(bsq, {}, "bsq", _COMPLETION, instruction)
    # Not bsq.main(): it exits with 1 for a closed pipe, and calls a truncated gzip "Aborted!".
    with bsq.make_context("bsq", list(arguments), obj=messages) as context:
        bsq.invoke(context)
    return 0


def _explain(error: Exception, program: str) -> tuple[int, str]:
    """Return the exit status and the message for an error."""
    if isinstance(error, click.UsageError):
        return 2, f"{error.format_message()}\nTry '{program} --help'."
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
    except Exit as done:
        return done.exit_code
    except NoArgsIsHelpError as bare:
        print(bare.format_message(), file=sys.stderr)
        return 2
    except BrokenPipeError:
        return 141
    except Exception as error:
        messages.close()
        if messages.debug:
            import traceback

            traceback.print_exception(error)
        status, text = _explain(error, messages.program)
        messages.error(text)
        return status
    finally:
        messages.close()
