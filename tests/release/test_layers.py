"""The one-way imports of docs/architecture.md, and that packages keep to each other's interfaces."""

import ast
import functools
import re

import pytest

from support import ROOT

BASE = ("_native", "moved", "errors", "native", "notes", "system", "files", "parallel", "tables")
LAYERS = (
    *BASE,
    "option_values",
    "options",
    "job_options",
    "question",
    "spectra",
    "index",
    "formats",
    "query",
    "samples",
    "report",
    "search",
    "annotation",
    "networks",
    "peptides",
    "cluster",
    "synthetic",
    "api",
    "service",
    "cli",
    "__main__",
)
# The service is a front end, and knows spectra and files only through the API.
OF_SERVICE = {"errors", "options", "api", "service"}
SOURCES = [
    path for path in (ROOT / "mmindex").rglob("*.py") if path != ROOT / "mmindex/__init__.py"
]
SCRIPTS = [*ROOT.glob("benchmarks/*.py"), *ROOT.glob("training/*.py"), *ROOT.glob("docs/*.py")]
OF_NAMED_TUPLES = {"_replace", "_asdict", "_fields", "_make", "_field_defaults"}


@functools.cache
def nodes_of(path):
    return list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def layer_of(path):
    return path.relative_to(ROOT).parts[1].removesuffix(".py")


def imported_layers(path):
    """Also those that a string names, as for `import_module`."""
    for node in nodes_of(path):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                parts = f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".")
                if parts[0] == "mmindex" and parts[-1] != "__version__":
                    yield parts[1] if len(parts) > 1 else "api"
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            named = re.fullmatch(r"mmindex\.(\w+)[\w.]*", node.value)
            if named and named[1] in LAYERS:
                yield named[1]


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_a_layer_imports_only_from_those_before_it(layer):
    own = [path for path in SOURCES if layer_of(path) == layer]
    allowed = OF_SERVICE if layer == "service" else set(LAYERS[: LAYERS.index(layer) + 1])
    assert own
    assert [
        (path.name, other)
        for path in own
        for other in imported_layers(path)
        if other not in allowed
    ] == []


def test_every_module_has_a_layer():
    assert {layer_of(path) for path in SOURCES} <= set(LAYERS)


def is_private(name):
    return name.startswith("_") and not name.endswith("_") and name not in OF_NAMED_TUPLES


@functools.cache
def defined_names(path):
    return set(_defined_names(path))


def _defined_names(path):
    for node in nodes_of(path):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.attr


@pytest.mark.parametrize("layer", [*LAYERS[1:], "scripts"])
def test_no_package_reads_the_private_fields_of_another(layer):
    own = SCRIPTS if layer == "scripts" else [path for path in SOURCES if layer_of(path) == layer]
    foreign = {name for path in SOURCES if path not in own for name in defined_names(path)}
    foreign -= {name for path in own for name in defined_names(path)}
    assert [
        f"{path.name}:{node.lineno}: {ast.unparse(node)}"
        for path in own
        for node in nodes_of(path)
        if isinstance(node, ast.Attribute)
        and is_private(node.attr)
        and node.attr in foreign
        and ast.unparse(node.value) not in ("self", "cls", "super()")
    ] == []
