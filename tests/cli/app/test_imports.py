"""Each path through the program leaves the slow imports that it does not need alone."""

import os
import pty
import re
import subprocess
import sys

import pytest

from benchmarks.startup import TINY_RUNS, write_inputs
from bioseq_cli.cli.app.catalogue import SUMMARIES
from tests.support import DATA, ENVIRONMENT

LISTING = """
import sys
from bioseq_cli.cli.app.boundary import run
status = run(sys.argv[2:])
open(sys.argv[1], "w").write(" ".join([str(status), *sys.modules]))
"""
LIBRARIES = ["Bio", "distributed", "matplotlib", "pyhmmer", "rich", "scipy", "xopen"]
NOT_FOR_HELP = [*LIBRARIES, "numpy", "scoring_matrices"]
NOT_FOR_EMBOSS = [*NOT_FOR_HELP, "click", "concurrent", "dataclasses", "inspect", "pathlib"]
NOT_FOR_TINY_INPUT = [*LIBRARIES, "numpy.ma", "scoring_matrices"]


@pytest.fixture
def imports(tmp_path):
    """Runs a command line among tiny files, and returns which of some packages it imported."""
    write_inputs(tmp_path)
    (tmp_path / "data").symlink_to(DATA)

    def run(line, unwanted, status=0, stderr=subprocess.DEVNULL, **environment):
        subprocess.run(
            [sys.executable, "-c", LISTING, "modules", *line.split()],
            cwd=tmp_path,
            env=ENVIRONMENT | environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=stderr,
            check=True,
        )
        found, *modules = (tmp_path / "modules").read_text().split()
        assert int(found) == status
        return [name for name in unwanted if any(re.fullmatch(name, x) for x in modules)]

    return run


def test_the_check_sees_imports(imports):
    assert imports("count -k 2 dna.fa", ["click", "numpy", "rich"]) == ["click", "numpy"]


@pytest.mark.parametrize("line", ["--version", "--help", *(f"{name} --help" for name in SUMMARIES)])
def test_help_needs_no_numpy(imports, line):
    assert not imports(line, NOT_FOR_HELP)


@pytest.mark.parametrize(
    "line",
    [
        "",
        "cuont",
        "count -k x dna.fa",
        "count --step 2 dna.fa",
        "align --match 1 dna.fa",
        "align --paired dna.fa",
        "distance --model none dna.fa",
        "tree --method nj --fast dna.fa",
        "segment dna.fa",
        "simulate",
        "tree-compare --paired trees.nwk",
        "needle -gapfoo 1",
        "needle -j 0 one.fa one.fa",
        "rmes -s one.fa --gauss -o words",
    ],
)
def test_a_usage_error_needs_no_numpy(imports, line):
    assert not imports(line, NOT_FOR_HELP, status=2)


@pytest.mark.parametrize("typed", ["bsq ", "bsq tree --", "bsq distance --model "])
def test_completion_needs_no_numpy(imports, typed):
    words = {"COMP_WORDS": typed, "COMP_CWORD": str(typed.count(" "))}
    assert not imports("", NOT_FOR_HELP, _BSQ_COMPLETE="bash_complete", **words)


@pytest.mark.parametrize("program", ["needle", "water"])
@pytest.mark.parametrize(
    "arguments",
    [
        "data/globins.fa:HBB_HUMAN data/globins.fa -gapopen 10 -gapextend 0.5 -outfile report",
        "one.fa dna.fa -auto -nobrief -q -j 2",
        "one.fa[5:50] asis:ACGT -sreverse2 -auto -stdout -aformat sam --threads=1",
        "one.fa dna.fa -auto -aformat fasta -supper",
        "one.fa dna.fa -auto -aformat markx10",
        "data/lambda.fa data/lambda.fa -auto -aformat score",
    ],
)
def test_needle_and_water_need_neither_click_nor_numpy(imports, program, arguments):
    assert not imports(f"{program} {arguments}", NOT_FOR_EMBOSS)


@pytest.mark.parametrize(("line", "library"), TINY_RUNS.items())
def test_a_command_imports_only_the_libraries_that_do_its_work(imports, line, library):
    own = line.split()[0].replace("-", "_")
    others = rf"bioseq_cli\.cli\.commands\.(?!{own}$)\w+"
    unwanted = [name for name in NOT_FOR_TINY_INPUT if name != library]
    assert not imports(line, [*unwanted, others])


@pytest.mark.parametrize(
    ("command", "unwanted"),
    [
        ("align", ["distances.matrix", "substitution"]),
        ("distance", ["align.pair_hmm", "align.paths", "distances.minhash", "trees"]),
        ("tree", ["likelihood", "align.pair_hmm"]),
    ],
)
def test_aligned_input_and_plain_alignment_load_no_other_method(imports, command, unwanted):
    assert not imports(f"{command} dna.fa", [f"bioseq_cli.core.{name}" for name in unwanted])


@pytest.mark.parametrize(("environment", "coloured"), [({}, True), ({"NO_COLOR": "1"}, False)])
def test_a_note_on_a_terminal_needs_no_rich(imports, environment, coloured):
    ours, theirs = pty.openpty()
    try:
        settings = {"TERM": "xterm", "NO_COLOR": ""} | environment
        assert not imports("count -k 2 dna.fa", ["rich"], stderr=theirs, **settings)
        shown = os.read(ours, 1000)
    finally:
        os.close(ours)
        os.close(theirs)
    assert b"reading dna.fa as DNA" in shown
    assert shown.startswith(b"\x1b[36mbsq count: note: \x1b[0m") == coloured
