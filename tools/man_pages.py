"""Writes man/ from the commands. click-man would leave out the examples and the option groups."""

import inspect
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path

import click

from bioseq_cli import __version__
from bioseq_cli.cli.app.catalogue import SECTIONS, SUMMARIES
from bioseq_cli.cli.app.command import Command
from bioseq_cli.cli.app.group import EXAMPLES, bsq

FOLDER = Path(__file__).parent.parent / "man"
# That of the version, so that the pages do not change from day to day.
DATE = "2026-12-21"
_STATUSES = {
    "0": "Done.",
    "1": "Bad data, or a failure to read or write.",
    "2": "Bad usage.",
    "130": "Interrupted.",
    "141": "The reader of the output closed the pipe.",
}
_ENVIRONMENT = {
    "BSQ_SIMD": "baseline, avx2 or avx512: the instruction set to use instead of the fastest.",
    "SLURM_CPUS_PER_TASK": "An upper limit on the default number of threads.",
}


def _escaped(line: str) -> str:
    """Escape a line of text for roff."""
    line = line.replace("\\", r"\e").replace("-", r"\-").replace("'", r"\(aq")
    return rf"\&{line}" if line.startswith(".") else line


def _filled(text: str) -> Iterator[str]:
    """Yield the lines of roff for paragraphs of text."""
    for number, paragraph in enumerate(inspect.cleandoc(text).split("\n\n")):
        if number:
            yield ".PP"
        yield from map(_escaped, textwrap.wrap(paragraph, 60, break_on_hyphens=False))


def _list(items: Iterable[tuple[str, str]]) -> Iterator[str]:
    """Yield the lines of roff for a list of terms, each with its description."""
    for term, text in items:
        yield from (".TP", rf"\fB{_escaped(term)}\fR", *_filled(" ".join(text.split())))


def _option(option: click.Option, context: click.Context) -> tuple[str, str]:
    """Return an option's flags with their argument, and its help with its default."""
    term = ", ".join(option.opts + option.secondary_opts)
    if not option.is_flag:
        term += f" {option.make_metavar(context)}"
    shows_default = option.show_default and option.default is not None
    return term, f"{option.help}{f' Default: {option.default}.' if shows_default else ''}"


def _page(
    name: str, summary: str, usage: str, text: str, body: list[str], examples: list[str], see: str
) -> str:
    lines = [f'.TH {name.upper()} 1 {DATE} "bsq {__version__}" "bsq manual"', ".SH NAME"]
    lines += [rf"{_escaped(name)} \- {summary[0].lower()}{summary[1:-1]}"]
    lines += [".SH SYNOPSIS", _escaped(usage), ".SH DESCRIPTION", *_filled(text), *body]
    lines += [".SH EXAMPLES", ".nf", *map(_escaped, examples), ".fi"]
    return "\n".join([*lines, ".SH SEE ALSO", f".BR {_escaped(see)} (1)", ""])


def pages() -> dict[str, str]:
    """Return the text of each manual page, by file name."""
    root = click.Context(bsq, info_name="bsq", **bsq.context_settings)
    body = []
    for title, commands in SECTIONS.items():
        body += [f".SS {title}", *_list((f"bsq-{name}(1)", x) for name, x in commands.items())]
    body += [".SH ENVIRONMENT", *_list(_ENVIRONMENT.items())]
    body += [".SH EXIT STATUS", *_list(_STATUSES.items())]
    usage, summary = "bsq COMMAND [OPTIONS] [FILE]...", "Biological sequence analysis."
    found = {"bsq.1": _page("bsq", summary, usage, bsq.help or "", body, EXAMPLES, "bsq-count")}
    for name, summary in SUMMARIES.items():
        command = bsq.get_command(root, name)
        assert isinstance(command, Command)
        context, body = click.Context(command, root, name), []
        for title, group in command.sections(context).items():
            body += [f".SH {title.upper()}", *_list(_option(option, context) for option in group)]
        usage = " ".join(["bsq", name, *command.collect_usage_pieces(context)])
        found[f"bsq-{name}.1"] = _page(
            f"bsq-{name}", summary, usage, command.help or "", body, command.examples, "bsq"
        )
    return found


if __name__ == "__main__":
    for stale in FOLDER.glob("*.1"):
        stale.unlink()
    for file_name, page in pages().items():
        (FOLDER / file_name).write_text(page, encoding="utf-8")
