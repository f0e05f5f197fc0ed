import ast
import re

import pytest

import bioseq_cli
from tests.support import ROOT

# Each layer, with the libraries that only it may use. All may import the core, and cli any layer.
LAYERS = {
    "cli": ("click", "rich"),
    "cluster": ("cloudpickle", "dask", "distributed"),
    "core": (),
    "formats": ("xopen",),
    "plots": (),
}


def test_every_package_is_a_known_layer():
    assert {x.parent.name for x in (ROOT / "bioseq_cli").glob("*/__init__.py")} == set(LAYERS)


def test_the_public_api_is_the_version():
    assert bioseq_cli.__all__ == ["__version__"]


def forbidden_in(layer):
    others = [other for other in LAYERS if other != layer]
    names = [library for other in others for library in LAYERS[other]]
    if layer != "cli":
        names += [f"bioseq_cli.{other}" for other in others if other != "core"]
    return (*names, *["sys", "matplotlib"] * (layer == "core"))


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    paths = list((ROOT / "bioseq_cli" / layer).rglob("*.py"))
    assert paths
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                names = [prefix + alias.name for alias in node.names]
                assert not [name for name in names if name.startswith(forbidden_in(layer))], path


# Each package of the core imports only from the rows above its own.
CORE_ROWS = [
    ["runtime"],
    ["stats", "sequences"],
    ["trees", "kmers"],
    ["substitution", "markov"],
    ["align", "word_stats", "hmm", "parsimony", "motifs"],
    ["distances", "annotation"],
    ["msa", "likelihood"],
    ["profiles", "conservation", "tree_inference", "coestimation"],
    ["search"],
]
CORE = ROOT / "bioseq_cli" / "core"


def test_every_module_of_the_core_is_in_a_row():
    found = {path.name for path in CORE.iterdir() if any(path.glob("*.py")) or path.suffix == ".py"}
    assert found == {"__init__.py", *(package for row in CORE_ROWS for package in row)}


@pytest.mark.parametrize("package", [package for row in CORE_ROWS for package in row])
def test_the_core_has_no_cycle(package):
    [row] = (at for at, names in enumerate(CORE_ROWS) if package in names)
    allowed = {package, *(name for names in CORE_ROWS[:row] for name in names)}
    for path in (CORE / package).rglob("*.p[yx]*"):
        if path.suffix != ".pyc":
            used = re.findall(
                r"^ *from bioseq_cli\.core(?:\.| import )(\w+)", path.read_text(), re.M
            )
            assert set(used) <= allowed, path


def test_no_folder_is_crowded():
    for marker in (ROOT / "bioseq_cli").rglob("__init__.py"):
        assert len([*marker.parent.glob("*.py"), *marker.parent.glob("*.pyx")]) <= 24, marker.parent
