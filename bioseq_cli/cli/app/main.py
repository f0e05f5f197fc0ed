"""The entry point."""

import gc
import os
import sys
from contextlib import suppress
from typing import NoReturn


def main() -> NoReturn:
    """Run the command line of this process, and end the process with its status."""
    # Idle BLAS threads cost CPU time on a shared node. This must come before numpy is imported.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, os.environ.get("OMP_NUM_THREADS", "1"))
    # Collecting while modules load finds nothing, and takes a tenth of a short job's time.
    gc.set_threshold(100_000)

    from bioseq_cli.cli.app import signals

    signals.install()

    from bioseq_cli.cli.app.boundary import run
    from bioseq_cli.cli.app.catalogue import DROP_INS

    # A link with the name of a program that bsq replaces runs that command.
    called = os.path.basename(sys.argv[0])
    status = run([called] * (called in DROP_INS) + sys.argv[1:])
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, AttributeError):
            stream.flush()
    # All is written. Taking Python apart only costs time, and after an error it would wait for a
    # worker that may be deep in a compiled loop.
    os._exit(status)
