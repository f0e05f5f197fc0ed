import ast

import pytest

from tests.support import ROOT

FORBIDDEN = {
    "core": ("bioseq_cli.cli", "bioseq_cli.formats", "bioseq_cli.plots", "click", "rich", "sys"),
    "formats": ("bioseq_cli.cli", "bioseq_cli.plots", "click", "rich"),
    "plots": ("bioseq_cli.cli", "bioseq_cli.formats", "click", "rich"),
}


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_imports_point_one_way(layer):
    paths = list((ROOT / "bioseq_cli" / layer).rglob("*.py"))
    assert paths
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                names = [prefix + alias.name for alias in node.names]
                assert not [name for name in names if name.startswith(FORBIDDEN[layer])], path
