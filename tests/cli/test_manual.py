"""The help, the man pages and the README say what the program does."""

import re
import subprocess
import sys

import click
import pytest

from bioseq_cli import __version__
from bioseq_cli.cli import group
from tests.support import DATA, LAMBDA, ROOT, bsq, needs, shell
from tools import man_pages

COMMANDS = {name: group.bsq.get_command(click.Context(group.bsq), name) for name in group.SUMMARIES}
EXAMPLES = {*group.EXAMPLES, *(line for command in COMMANDS.values() for line in command.examples)}


@pytest.mark.parametrize("example", sorted(EXAMPLES))
def test_examples_run(tmp_path, example):
    (tmp_path / "data").symlink_to(DATA)
    result = shell(example, cwd=tmp_path)
    assert result.status == 0, result.err
    assert result.raw or len(list(tmp_path.iterdir())) > 1


@pytest.mark.parametrize("name", COMMANDS)
def test_help_ends_with_examples(name):
    examples = bsq(f"{name} -h").out.split("Examples:\n")[1].splitlines()
    assert 2 <= len(examples) <= 3
    assert all(f"bsq {name}" in example for example in examples)


def test_help_groups_the_commands_by_task():
    assert re.search(r"Distances and trees:\n +distance +Estimate", bsq("--help").out)


def test_the_readme_shows_real_output():
    sessions = re.findall(r"```console\n\$ (.*)\n([^`]*)```", (ROOT / "README.md").read_text())
    assert sessions
    for line, output in sessions:
        assert shell(line).out.split() == output.split()


def test_man_pages_are_fresh():
    stored = {path.name: path.read_text() for path in man_pages.FOLDER.iterdir()}
    assert stored == man_pages.pages(), "run: make man"


@needs("mandoc")
def test_man_pages_are_well_formed():
    result = shell("mandoc -Tlint -Wwarning man/*.1")
    assert (result.status, result.out) == (0, "")


def test_version_names_the_instruction_set(simd):
    assert bsq("--version").out == f"bsq {__version__} ({simd})\n"


def test_an_unknown_instruction_set_is_refused():
    result = shell("BSQ_SIMD=mmx bsq align data/globins.fa")
    assert (result.status, result.raw) == (2, b"")
    assert "baseline" in result.error


def test_a_command_loads_only_what_it_needs():
    code = (
        "import sys; from bioseq_cli.cli.boundary import run;"
        f"run(['count', '-k', '2', '-o', '/dev/null', '{LAMBDA}']); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "bioseq_cli.cli.commands.count" in loaded
    assert not re.findall(r"\b(Bio|scipy|rich|xopen|matplotlib|commands\.(?!count)\w+)\b", loaded)
