"""Exact, fast search of tandem mass spectra from a memory-mapped index.

Names load on first use, so that `mmindex --help` does not wait for numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from mmindex.api import Index as Index
    from mmindex.api import build as build
    from mmindex.api import open as open
    from mmindex.errors import BadIndexError as BadIndexError
    from mmindex.errors import DataWarning as DataWarning
    from mmindex.errors import Error as Error
    from mmindex.errors import InputError as InputError
    from mmindex.errors import OutputError as OutputError
    from mmindex.errors import UsageError as UsageError
    from mmindex.formats import read as read
    from mmindex.query.candidates import Candidates as Candidates
    from mmindex.reference import run as run
    from mmindex.search.hits import Hit as Hit
    from mmindex.search.hits import Pair as Pair
    from mmindex.spectra.spectrum import Spectrum as Spectrum

_MODULES = {
    "api": "Index build open",
    "errors": "BadIndexError DataWarning Error InputError OutputError UsageError",
    "formats": "read",
    "query.candidates": "Candidates",
    "reference": "run",
    "search.hits": "Hit Pair",
    "spectra.spectrum": "Spectrum",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}
__all__ = sorted(_HOMES)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'mmindex' has no attribute {name!r}")
        globals()[name] = value = getattr(import_module(f"mmindex.{_HOMES[name]}"), name)
        return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
