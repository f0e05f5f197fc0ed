"""Ways to run bsq, and to make its inputs."""

import contextlib
import fnmatch
import io
import os
import random
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from benchmarks import datasets
from bioseq_cli.cli.app.boundary import run
from bioseq_cli.core.distances.matrix import DistanceMatrix
from bioseq_cli.core.sequences.alphabet import DNA
from bioseq_cli.core.sequences.records import Alignment, sequences_from
from bioseq_cli.core.substitution.site_patterns import patterns_of
from bioseq_cli.formats.trees.newick import parse_trees

ROOT = Path(__file__).parent.parent
DATA, SAMPLES = ROOT / "data", ROOT / "tests" / "samples"
LAMBDA, GLOBINS, PRIMATES = DATA / "lambda.fa", DATA / "globins.fa", DATA / "primates.fa"
# The Debian package of each outside program or library that a test compares with.
PEERS = dict(row.split("\t") for row in (ROOT / "tests/peers.tsv").read_text().splitlines()[1:])
BIN = Path(sys.executable).parent
ENVIRONMENT = {**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}


class Result(NamedTuple):
    """The exit status of a command, its standard output as bytes, and its standard error."""

    status: int
    raw: bytes
    err: str

    @property
    def out(self):
        """The standard output as text."""
        return self.raw.decode(errors="surrogateescape")

    @property
    def rows(self):
        """The rows of the table in the output, each as a dictionary by column name."""
        header, *rows = (line.split("\t") for line in self.out.split("\n")[:-1])
        return [dict(zip(header, row, strict=True)) for row in rows]

    def column(self, name, kind=str):
        """Return one column of that table, converted by `kind`."""
        return [kind(row[name]) for row in self.rows]

    @property
    def counts(self):
        """The count of each k-mer, from the output of `bsq count`."""
        return {row.get("word") or row["canonical"]: int(row["count"]) for row in self.rows}

    @property
    def error(self):
        """The standard error from its error message on, without earlier notes and warnings."""
        return self.err[self.err.index("error: ") :]


@contextlib.contextmanager
def _redirected(descriptor, content=b""):
    """Point a file descriptor at a temporary file that holds `content`, and yield the file."""
    with tempfile.TemporaryFile() as file:
        file.write(content)
        file.seek(0)
        saved = os.dup(descriptor)
        os.dup2(file.fileno(), descriptor)
        try:
            yield file
        finally:
            os.dup2(saved, descriptor)
            os.close(saved)


def bsq(line, *paths, stdin=b"", status=0):
    """Run a command in this process, which is a hundred times quicker than starting one.

    `stdin` is text, bytes or an earlier Result. The exit status must be `status`, unless that is
    None.
    """
    stdin = stdin.raw if isinstance(stdin, Result) else stdin
    stdin = stdin.encode(errors="surrogateescape") if isinstance(stdin, str) else stdin
    with (
        _redirected(0, stdin),
        _redirected(1) as out,
        contextlib.redirect_stdout(io.StringIO()) as printed,
        contextlib.redirect_stderr(io.StringIO()) as err,
    ):
        code = run([*shlex.split(line), *map(str, paths)])
        out.seek(0)
        result = Result(code, out.read() + printed.getvalue().encode(), err.getvalue())
    assert "fault in bsq" not in result.err, result.err
    assert status is None or code == status, result.err
    return result


def shell(line, cwd=ROOT, **settings):
    """Run a pipeline with the installed command."""
    command = ["bash", "-o", "pipefail", "-c", line]
    done = subprocess.run(
        command, cwd=cwd, env=ENVIRONMENT, capture_output=True, timeout=120, **settings
    )
    return Result(done.returncode, done.stdout, done.stderr.decode(errors="replace"))


def shrink_blocks(monkeypatch, width=5):
    """Make the aligner treat any pair as a long one, in tiny blocks with few checkpoints."""
    sizes = {"SHORT_CELLS": 0, "_TRACED_CELLS": 60, "_TRACED_COLUMNS": 4, "_CELLS_PER_LAYOUT": 0}
    sizes |= {"_CHECKPOINT_BYTES": 0, "_FEWEST_CHECKPOINTS": 2, "_NARROWEST": width, "_WIDEST": 9}
    for name, size in sizes.items():
        monkeypatch.setattr(f"bioseq_cli.core.align.stripes.{name}", size)


def large(name):
    """Return the path of a data set of benchmarks/datasets.tsv, or skip the test and name it."""
    try:
        return datasets.dataset_path(name)
    except datasets.MissingDataError as missing:
        pytest.skip(str(missing))


def large_names(pattern):
    """Return the names in the manifest that match a glob pattern, to parametrise a test.

    They do not depend on what this machine has, so a missing file shows as a skip.
    """
    names = fnmatch.filter([dataset.name for dataset in datasets.MANIFEST], pattern)
    assert names, f"nothing in benchmarks/datasets.tsv matches {pattern}"
    return names


def needs(program):
    """Return a mark that skips a test without this program, which tests/peers.tsv must list."""
    assert program in PEERS, f"add {program} to tests/peers.tsv, so that CI installs it"
    reason = f"{program} is not installed (Debian package {PEERS[program]})"
    return pytest.mark.skipif(not shutil.which(program), reason=reason)


def fasta(*rows, names=None):
    """Return these sequences as FASTA text, named s0, s1 and so on unless names are given."""
    names = names or [f"s{number}" for number in range(len(rows))]
    return "".join(f">{name}\n{row}\n" for name, row in zip(names, rows, strict=True))


def letters_of(path):
    """Return the sequences of a plain FASTA file by name, without using bsq's reader."""
    records = (record.split("\n") for record in Path(path).read_text().split(">")[1:])
    return {lines[0].split()[0]: "".join(lines[1:]) for lines in records}


def sequences(*rows, alphabet=DNA):
    """Return these strings as the core's Sequences, named s0, s1 and so on."""
    names = [f"s{number}" for number in range(len(rows))]
    return sequences_from(names, [row.encode() for row in rows], alphabet)


def random_text(length, letters="ACGT", seed=1, weights=None):
    """Return independent random letters, the same for the same seed."""
    return "".join(random.Random(seed).choices(letters, weights, k=length))


def report_of(path):
    """Return the values in a file written by --report, by name."""
    return dict(line.split("\t") for line in Path(path).read_text().splitlines()[1:])


def tree_of(text):
    """Return the one tree in this Newick text."""
    [tree] = parse_trees(None, text, 1)
    return tree


def matrix_of(square):
    """Return a square array as a DistanceMatrix whose taxa are named 0, 1 and so on."""
    names = [str(tip) for tip in range(len(square))]
    return DistanceMatrix(names, square[np.tril_indices(len(square), -1)])


def patterns_from(rows, alphabet=DNA):
    """Return the site patterns of aligned rows given by name, and the pattern of each column."""
    letters = np.array([list(row.encode()) for row in rows.values()], np.uint8)
    return patterns_of(Alignment(list(rows), letters, alphabet))
