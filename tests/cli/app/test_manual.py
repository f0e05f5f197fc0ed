"""The help, the man pages, the README and the tutorial say what the program does."""

import re

import click
import pytest

from bioseq_cli import __version__
from bioseq_cli.cli.app import catalogue, group
from tests.support import DATA, ROOT, bsq, large, needs, shell
from tools import man_pages

COMMANDS = {
    name: group.bsq.get_command(click.Context(group.bsq), name) for name in catalogue.SUMMARIES
}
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


# The one input of the tutorial that is not in data/.
GENOME = "ecoli.fna.gz"


def fields_of(text, convert):
    """Split text at white space, and pass its decimal numbers through `convert`."""
    return [convert(x) if re.fullmatch(r"-?\d+\.\d+(e-\d+)?", x) else x for x in text.split()]


def console_steps(page):
    """Return each command line in the page's console blocks, with the output that is shown."""
    text = (ROOT / page).read_text()
    steps = re.findall(r"^\$ (.*(?:\n> .*)*)\n([^$`]*)", text, re.MULTILINE)
    assert len(steps) >= text.count("```console") > 0
    return [(line.replace("\n> ", "\n"), output) for line, output in steps]


def assert_real_output(steps, folder):
    assert steps
    (folder / "data").symlink_to(DATA)
    for line, output in steps:
        result = shell(line, cwd=folder)
        assert result.status == 0, result.err
        # Rounding differs between instruction sets.
        shown = fields_of(output, lambda x: pytest.approx(float(x), rel=1e-4, abs=0))
        assert fields_of(result.out, float) == shown, line


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_the_pages_show_real_output(tmp_path, page):
    steps = [(line, output) for line, output in console_steps(page) if GENOME not in line]
    assert_real_output(steps, tmp_path)


def test_the_tutorial_shows_real_output_for_e_coli(tmp_path):
    (tmp_path / GENOME).symlink_to(large("genomes/ecoli_NC_000913.3.fna.gz"))
    steps = [(line, output) for line, output in console_steps("docs/tutorial.md") if GENOME in line]
    assert_real_output(steps, tmp_path)


def test_every_page_is_listed_and_every_link_leads_somewhere():
    pages = list((ROOT / "docs").glob("*.md"))
    assert all(f"(docs/{page.name})" in (ROOT / "README.md").read_text() for page in pages)
    for page in [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *pages]:
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / (path or page.name)
            assert target.exists(), (page, path)
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings]


def test_every_path_that_a_page_or_a_docstring_names_exists():
    package = ROOT / "bioseq_cli"
    texts = [
        *ROOT.glob("*.md"),
        *ROOT.glob("docs/*.md"),
        *package.rglob("*.py"),
        *package.rglob("*.pyx"),
    ]
    folders = "bioseq_cli|core|cli|formats|plots|tests|benchmarks|tools|docs"
    for text in texts:
        for name in re.findall(
            rf"(?<![\w/.])(?:{folders})/[a-z_/]+(?:\.\w+|(?=`))", text.read_text()
        ):
            assert (ROOT / name).exists() or (package / name).exists(), (text, name)


def test_man_pages_are_fresh():
    stored = {path.name: path.read_text() for path in man_pages.FOLDER.iterdir()}
    assert stored == man_pages.pages(), "run: make man"


@needs("mandoc")
def test_man_pages_are_well_formed():
    result = shell("mandoc -Tlint man/*.1")
    assert (result.status, result.out) == (0, "")


def test_version_names_the_instruction_set(simd):
    assert bsq("--version").out == f"bsq {__version__} ({simd})\n"


def test_an_unknown_instruction_set_is_refused():
    result = shell("BSQ_SIMD=mmx bsq align data/globins.fa")
    assert (result.status, result.raw) == (2, b"")
    assert "baseline" in result.error
