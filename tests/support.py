"""Ways to run bsq, and to make its inputs."""

import contextlib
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

from bioseq_cli.cli.app.boundary import run
from bioseq_cli.core.distances.matrix import DistanceMatrix
from bioseq_cli.core.sequences.alphabet import DNA
from bioseq_cli.core.sequences.records import Alignment, sequences_from
from bioseq_cli.core.substitution.site_patterns import patterns_of
from bioseq_cli.formats.trees.newick import parse_trees

ROOT = Path(__file__).parent.parent
DATA, SAMPLES = ROOT / "data", ROOT / "tests" / "samples"
LAMBDA, GLOBINS, PRIMATES = DATA / "lambda.fa", DATA / "globins.fa", DATA / "primates.fa"
LARGE_DATA = Path(os.environ.get("BSQ_DATA", ROOT.parent / "shared" / "data"))
BIN = Path(sys.executable).parent
ENVIRONMENT = {**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}


class Result(NamedTuple):
    status: int
    raw: bytes
    err: str

    @property
    def out(self):
        return self.raw.decode(errors="surrogateescape")

    @property
    def rows(self):
        header, *rows = (line.split("\t") for line in self.out.split("\n")[:-1])
        return [dict(zip(header, row, strict=True)) for row in rows]

    def column(self, name, kind=str):
        return [kind(row[name]) for row in self.rows]

    @property
    def counts(self):
        return {row.get("word") or row["canonical"]: int(row["count"]) for row in self.rows}

    @property
    def error(self):
        return self.err[self.err.index("error: ") :]


@contextlib.contextmanager
def _redirected(descriptor, content=b""):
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
    """Run a command in this process, which is a hundred times quicker than starting one."""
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


def large(name):
    if not (LARGE_DATA / name).exists():
        pytest.skip(f"{name} is not on this machine")
    return LARGE_DATA / name


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def fasta(*rows, names=None):
    names = names or [f"s{number}" for number in range(len(rows))]
    return "".join(f">{name}\n{row}\n" for name, row in zip(names, rows, strict=True))


def letters_of(path):
    """The sequences of a plain FASTA file, by name."""
    records = (record.split("\n") for record in Path(path).read_text().split(">")[1:])
    return {lines[0].split()[0]: "".join(lines[1:]) for lines in records}


def sequences(*rows, alphabet=DNA):
    names = [f"s{number}" for number in range(len(rows))]
    return sequences_from(names, [row.encode() for row in rows], alphabet)


def random_text(length, letters="ACGT", seed=1, weights=None):
    return "".join(random.Random(seed).choices(letters, weights, k=length))


def report_of(path):
    return dict(line.split("\t") for line in Path(path).read_text().splitlines()[1:])


def tree_of(text):
    [tree] = parse_trees(None, text, 1)
    return tree


def matrix_of(square):
    """With its taxa named by numbers."""
    names = [str(tip) for tip in range(len(square))]
    return DistanceMatrix(names, square[np.tril_indices(len(square), -1)])


def patterns_from(rows, alphabet=DNA):
    """The patterns of some rows by name, and the pattern of each column."""
    letters = np.array([list(row.encode()) for row in rows.values()], np.uint8)
    return patterns_of(Alignment(list(rows), letters, alphabet))
