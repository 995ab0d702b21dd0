"""The one-way imports of docs/architecture.md."""

import ast

import pytest

from support import ROOT

BASE = ("_native", "errors", "native", "notes", "files", "buffers", "memory", "parallel", "tables")
LAYERS = (
    *BASE,
    "spectra",
    "formats",
    "index",
    "query",
    "search",
    "peptides",
    "cluster",
    "report",
    "synthetic",
    "api",
    "cli",
    "__main__",
)
SOURCES = [
    path for path in (ROOT / "mmindex").rglob("*.py") if path != ROOT / "mmindex/__init__.py"
]


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                parts = f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".")
                if parts[0] == "mmindex" and parts[-1] != "__version__":
                    yield parts[1] if len(parts) > 1 else "api"


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_a_layer_imports_only_from_those_before_it(layer):
    own = [path for path in SOURCES if path.relative_to(ROOT).parts[1].removesuffix(".py") == layer]
    allowed = set(LAYERS[: LAYERS.index(layer) + 1]) - ({"formats"} if layer == "index" else set())
    assert own
    assert [
        (path.name, other)
        for path in own
        for other in imported_layers(path)
        if other not in allowed
    ] == []


def test_every_module_has_a_layer():
    assert {path.relative_to(ROOT).parts[1].removesuffix(".py") for path in SOURCES} <= set(LAYERS)
