"""Draws with a matplotlib that takes none of the user's settings, and leaves no files."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, chdir, contextmanager
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

from bioseq_cli.cli.app import signals

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@contextmanager
def _without_cache() -> Iterator[None]:
    """matplotlib would write a list of fonts under the home folder, which jobs may not touch."""
    import shutil
    import tempfile

    with ExitStack() as stack:
        if "MPLCONFIGDIR" not in os.environ:
            with signals.uninterrupted:
                folder = os.environ["MPLCONFIGDIR"] = tempfile.mkdtemp(prefix="bsq-")
                remove = partial(shutil.rmtree, folder, ignore_errors=True)
                stack.enter_context(signals.on_signal(remove))
            stack.callback(remove)
            stack.callback(os.environ.pop, "MPLCONFIGDIR")
            os.environ.setdefault("MPL_IGNORE_SYSTEM_FONTS", "1")
        yield


def _import_matplotlib() -> None:
    """Hide the user's settings, which matplotlib reads as it loads, and may fail on.

    A notebook, for one, hands its commands a backend that only the notebook's Python has.
    """
    with ExitStack() as stack:
        for variable in ("MPLBACKEND", "MATPLOTLIBRC"):
            if variable in os.environ:
                stack.callback(os.environ.__setitem__, variable, os.environ.pop(variable))
        os.environ["MATPLOTLIBRC"] = os.devnull
        stack.callback(os.environ.pop, "MATPLOTLIBRC")
        if os.path.exists("matplotlibrc"):  # One in the working folder outranks the variable.
            stack.enter_context(chdir(os.path.dirname(__file__)))
        import_module("matplotlib")


def rendered(draw: Callable[["Figure"], None], path: str) -> bytes:
    """Return the picture as PNG, SVG or PDF, whichever the suffix of its path asks for."""
    with _without_cache():
        _import_matplotlib()
        from bioseq_cli.plots.canvas import render

        return render(draw, os.path.splitext(path)[1][1:].lower())
