"""The entry point."""

import gc
import os
import sys
from contextlib import suppress
from typing import NoReturn


def main() -> NoReturn:
    # Idle BLAS threads cost CPU time on a shared node. This must come before numpy is imported.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, os.environ.get("OMP_NUM_THREADS", "1"))
    # Collecting while modules load finds nothing, and takes a tenth of a short job's time.
    gc.set_threshold(100_000)

    from bioseq_cli.cli import signals

    signals.install()

    from bioseq_cli.cli.boundary import run

    status = run(sys.argv[1:])
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, AttributeError):
            stream.flush()
    # After an error, a worker may still be deep in a compiled loop. Nothing needs to wait for it.
    if status:
        os._exit(status)
    gc.freeze()
    sys.exit(0)
