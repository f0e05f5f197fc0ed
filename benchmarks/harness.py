"""Timing whole processes, and printing each figure beside its target."""

import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from benchmarks.datasets import MissingDataError
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.trees.tree import Tree
from bioseq_cli.formats.io.source import Inputs
from bioseq_cli.formats.sequences.reader import SequenceReader
from bioseq_cli.formats.trees.reader import read_one_tree

ROOT = Path(__file__).parent.parent
BSQ = str(Path(sys.executable).with_name("bsq"))

Command = Sequence[str | Path]
Value = TypeVar("Value")

# A child's peak memory starts from its parent's, so a small process does the measuring.
_MEASURE = """
import os, sys, time
began = time.perf_counter()
quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
child = os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ, file_actions=quiet)
_, status, usage = os.wait4(child, 0)
print(time.perf_counter() - began, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(status != 0)
"""


class MissingPeerError(Exception):
    """A program or library to compare with is not on this machine."""


class Cost(NamedTuple):
    """Wall-clock time, and peak resident memory; the memory is 0 where it was not measured."""

    seconds: float
    megabytes: float


def program(name: str) -> str:
    """Return the path of a program to compare with, or raise MissingPeerError."""
    if not (path := shutil.which(name)):
        raise MissingPeerError(f"{name} is not installed")
    return path


def peer(name: str) -> Any:
    """Import a Python library to compare with, or raise MissingPeerError."""
    if not find_spec(name.partition(".")[0]):
        raise MissingPeerError(f"{name} is not installed")
    return import_module(name)


def read_sequences(path: Path, *, keep_gaps: bool = False) -> Sequences:
    """Return all the records of a sequence file."""
    return SequenceReader(Inputs(Job(), [str(path)]), keep_gaps=keep_gaps).read_all()


def read_tree(path: Path) -> Tree:
    """Return the one tree of a file."""
    return read_one_tree(Inputs(Job(), [str(path)]).first)


def read_report(path: Path) -> dict[str, str]:
    """Return the values in a file written by --report, by name."""
    return dict(line.split("\t") for line in path.read_text().splitlines())


def run_parts(scratch: Path, *parts: Callable[[Path], None]) -> None:
    """Run each part with the scratch folder, and name the peer or data set of any that skips."""
    for part in parts:
        try:
            part(scratch)
        except (MissingPeerError, MissingDataError) as reason:
            print(f"skipped: {reason}")


def run_once(command: Command) -> Cost:
    """Run a command, discard its standard output, and return its cost. It must succeed."""
    done = subprocess.run(
        [sys.executable, "-S", "-c", _MEASURE, *command], capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stderr}")
    seconds, peak = map(float, done.stdout.split())
    return Cost(seconds, peak / 1e6)


def measure(
    *commands: Command, rounds: int = 3, fresh: Sequence[Path] = (), least: bool = False
) -> list[Cost]:
    """Return the median cost of each command, or the `least`, which is steadier for short ones.

    They take turns, so that a busy spell hits all alike. The `fresh` files are removed before each
    round, so that no command pays to replace one.
    """
    costs = []
    for _ in range(rounds):
        for path in fresh:
            path.unlink(missing_ok=True)
        costs.append([run_once(command) for command in commands])
    summary: Callable[[Sequence[float]], float] = min if least else statistics.median
    return [Cost(*map(summary, zip(*each, strict=True))) for each in zip(*costs, strict=True)]


def measure_calls(*works: Callable[[], Value], rounds: int = 3) -> list[tuple[Cost, Value]]:
    """Return the best time of each function in this process, and its result. They take turns."""
    runs = []
    for work in works * rounds:
        began, result = time.perf_counter(), work()
        runs.append((Cost(time.perf_counter() - began, 0), result))
    return [min(runs[at :: len(works)], key=lambda run: run[0]) for at in range(len(works))]


def show(work: str, figure: str, target: str, met: bool) -> None:
    """Print a figure beside its target, after `met` or `MISSED`."""
    print(f"{'met   ' if met else 'MISSED'} {work}: {figure} (target: {target})", flush=True)


def show_speedup(work: str, ours: Cost, peer: str, theirs: Cost, least: float) -> None:
    """Print how many times as fast as the peer bsq is, which should be at least `least`."""
    ratio = theirs.seconds / ours.seconds
    figure = f"{ratio:.2f} times as fast as {peer}, {ours.seconds:.3f} s to {theirs.seconds:.3f} s"
    show(work, figure, f"at least {least:g}", ratio >= least)


def show_slowdown(work: str, ours: Cost, peer: str, theirs: Cost, most: float) -> None:
    """Print how many times as long as the peer bsq takes, which should be at most `most`."""
    ratio = ours.seconds / theirs.seconds
    figure = f"{ratio:.2f} times as long as {peer}, {ours.seconds:.3f} s to {theirs.seconds:.3f} s"
    show(work, figure, f"at most {most:g}", ratio <= most)


def require_same(what: str, ours: object, theirs: object) -> None:
    """Stop the benchmark if two results differ: a fast wrong answer is no result."""
    if ours != theirs:
        raise RuntimeError(f"bsq and its peer disagree on {what}")
