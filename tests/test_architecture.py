import ast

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
