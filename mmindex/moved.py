"""Modules that earlier releases had under other names.

Their pickles name those modules, and programs may import them. An old name leads to the module
that has its content now.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "api.graphs": "api.networks",
    "cli.service": "service",
    "cli.service.app": "service.app",
    "cli.service.guard": "service.guard",
    "formats.user_tables": "samples.sample_table",
    "peptides.identify.mztab": "peptides.identify.exports.mztab",
    "peptides.identify.output": "peptides.identify.exports.pin",
    "search.annotating": "annotation.table",
    "search.finding": "search.find",
    "search.found": "search.kernel_hits",
    "search.further": "search.extra_columns",
    "search.graph": "networks",
    "search.graph.consensus": "networks.consensus",
    "search.graph.network": "networks.network",
    "spectra.options": "options",
}


class MovedModules:
    """A finder and loader for `sys.meta_path`. It is asked only for what no other one finds."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        return ModuleSpec(name, self) if package == "mmindex" and old in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.partition(".")[2]
        new = import_module(f"mmindex.{MOVED[old]}")
        if hasattr(new, "__path__"):  # an empty path, or its modules would be loaded twice
            module.__path__ = []
        else:
            sys.modules[module.__name__] = new
