"""The options that every command has, and those that several share."""

import os
import re
from importlib.util import find_spec
from typing import Any

import click

from bioseq_cli.cli.app.run import MOST_THREADS
from bioseq_cli.cli.options.groups import Declared, Options, flag, option
from bioseq_cli.cli.options.rules import Without
from bioseq_cli.cli.options.values import OUTPUT, Parsed, whole
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.shards import Shard
from bioseq_cli.core.sequences.alphabet import Alphabet, alphabet_named
from bioseq_cli.formats.io.registry import READABLE

_WHOLE_JOB = Without("--shard", why="which sees only a part")


class InputOptions(Options, title="Input"):
    format: str | None = option(
        "--in-format",
        type=click.Choice(READABLE, case_sensitive=False),
        metavar="FORMAT",
        help=f"Do not guess the format: {', '.join(READABLE)}.",
    )
    alphabet: Alphabet | None = option(
        "--alphabet",
        type=Parsed("alphabet", alphabet_named),
        metavar="dna|protein|LETTERS",
        help="Do not guess the alphabet.",
    )


class OutputOptions(Options, title="Output"):
    no_header: bool = flag("--no-header", help="Leave out a table's header row.")
    escape_formulas: bool = flag(
        "--escape-formulas",
        help="In TSV, put ' before a name that a spreadsheet would run as a formula.",
    )


class RunningOptions(Options, title="Running"):
    threads: int | None = option(
        "-j",
        "--threads",
        type=whole(1, MOST_THREADS),
        help="Threads; by default the CPUs that this job was given.",
    )
    quiet: bool = flag("-q", "--quiet", help="Show errors only.")
    debug: bool = flag("--debug", help="Show the traceback of an error.")


def report_option(help: str = "Write the log-likelihood, BIC and fitted values to FILE.") -> Any:
    """Declare --report, as a field of the type `Destination | None`."""
    return option("--report", type=OUTPUT, metavar="FILE", only=_WHOLE_JOB, help=help)


def _check_plot(context: click.Context, _: click.Parameter, path: str | None) -> str | None:
    if path is not None and not context.resilient_parsing:
        if os.path.splitext(path)[1].lower() not in (".png", ".svg", ".pdf"):
            raise click.BadParameter("the name must end in .png, .svg or .pdf.")
        if not find_spec("matplotlib"):
            raise DataError(
                "--plot needs matplotlib, which is the extra bioseq-cli[plot]; "
                "run: pip install matplotlib"
            )
    return path


def plot_option(picture: str) -> Declared:
    text = f"Also draw {picture}, as .png, .svg or .pdf."
    settings = {"type": OUTPUT, "metavar": "FILE", "callback": _check_plot, "help": text}
    return Declared(("--plot",), settings, _WHOLE_JOB)


def _shard(text: str) -> Shard:
    found = re.fullmatch("([0-9]{1,9})/([0-9]{1,9})", text)
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        raise ValueError(f"'{text}' is not I/N with I from 1 to N, such as 3/10")
    return Shard(int(found[1]), int(found[2]))


def _address(text: str) -> str:
    found = re.fullmatch(r"(?:(?:tcp|tls)://)?[^\s/]+:([0-9]{1,5})", text)
    if not found or not 0 < int(found[1]) < 1 << 16:
        raise ValueError(f"'{text}' is not an address such as tcp://HOST:8786 or tls://HOST:8786")
    return text


def shard_option(work: str) -> Declared:
    text = f"For a job array: do only share I, from 1 to N, of {work}."
    settings = {"type": Parsed("shard", _shard), "metavar": "I/N", "help": text}
    return Declared(("--shard",), settings, ())


SCHEDULER = Declared(
    ("--scheduler",),
    {
        "type": Parsed("address", _address),
        "help": "Do the work on the Dask cluster whose scheduler is at ADDRESS.",
    },
    (),
)
OUTPUT_FILE = Declared(
    ("-o", "--output"),
    {
        "type": OUTPUT,
        "default": "-",
        "metavar": "FILE",
        "help": "Write to FILE, compressed if it ends in .gz, .bz2, .xz or .zst.",
    },
    (),
)
SEED = Declared(
    ("--seed",),
    {"type": whole(0), "default": 1, "show_default": True, "help": "Seed for all that is random."},
    (),
)
