"""Starts needle or water without click, which takes longer to import than EMBOSS takes to run."""

from collections.abc import Sequence

from bioseq_cli.cli.app.messages import Messages
from bioseq_cli.cli.app.run import MOST_THREADS, Run
from bioseq_cli.cli.dropin.emboss.arguments import parse, split_words
from bioseq_cli.cli.dropin.emboss.program import run_program


def _threads(words: Sequence[str]) -> int | None:
    """Return N if the words are one spelling of --threads N, and N is allowed."""
    flag = "-j" if words[0].startswith("-j") else "--threads"
    text = " ".join(words).removeprefix(flag)
    text = text.removeprefix(" " if len(words) > 1 else "=" if flag == "--threads" else "")
    plain = text.isascii() and text.isdigit() and len(text) < 10
    return int(text) if plain and 1 <= int(text) <= MOST_THREADS else None


def run_directly(program: str, words: Sequence[str], messages: Messages) -> bool:
    """Run the program, or return False to leave it to click: for help, or for an odd --threads."""
    ours, theirs = split_words(words)
    others = [word for word in ours if word not in ("-q", "--quiet", "--debug")]
    threads = _threads(others) if others else None
    if others and not threads:
        return False
    messages.program = f"bsq {program}"
    messages.quiet, messages.debug = "-q" in ours or "--quiet" in ours, "--debug" in ours
    arguments = parse(theirs, end_gaps=program == "needle")
    if arguments.flag("help"):
        return False
    run_program(Run(messages, threads), program, arguments)
    return True
