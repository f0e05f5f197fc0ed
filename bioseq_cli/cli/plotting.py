"""The --plot seam: the option, and a matplotlib that takes no settings and leaves no files."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, chdir, contextmanager
from functools import partial
from importlib import import_module
from importlib.util import find_spec

import click

from bioseq_cli.cli import options, signals
from bioseq_cli.cli.run import Run
from bioseq_cli.core.errors import DataError


def _kind(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower()


def _check(context: click.Context, _: click.Parameter, path: str | None) -> str | None:
    if path is not None and not context.resilient_parsing:
        if _kind(path) not in ("png", "svg", "pdf"):
            raise click.BadParameter("the name must end in .png, .svg or .pdf.")
        if not find_spec("matplotlib"):
            raise DataError(
                "--plot needs matplotlib, which is the extra bioseq-cli[plot]; "
                "run: pip install matplotlib"
            )
    return path


def option(what: str) -> Callable[[options.Function], options.Function]:
    text = f"Also draw {what}, as .png, .svg or .pdf."
    return click.option("--plot", type=options.OUTPUT, metavar="FILE", callback=_check, help=text)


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


def plot(run: Run, picture: str, *data: object) -> None:
    """Draw with the module `picture` of `bioseq_cli.plots`, if the user asked for a plot."""
    if path := run.path_of("plot"):
        with _without_cache():
            _import_matplotlib()
            from bioseq_cli.plots.canvas import render

            draw = import_module(f"bioseq_cli.plots.{picture}").draw
            run.write(render(partial(draw, *data), _kind(path)), "plot")


def plot_first(run: Run, number: int, picture: str, *data: object) -> None:
    """Call this for each item of a stream, counted from 0."""
    if number == 0:
        plot(run, picture, *data)
    elif number == 1 and run.wants("plot"):
        run.warn(f"the picture shows only the first {picture}")
