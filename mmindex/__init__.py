"""Exact, fast search of tandem mass spectra from a memory-mapped index.

Names load on first use, so that `mmindex --help` does not wait for numpy.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from mmindex.moved import MovedModules

__version__ = "1.2.0"

if TYPE_CHECKING:
    from mmindex.annotation.checks.table import Problems as Problems
    from mmindex.annotation.samples.table import Occurrences as Occurrences
    from mmindex.annotation.table import Annotations as Annotations
    from mmindex.api.denovo import compose as compose
    from mmindex.api.denovo import denovo as denovo
    from mmindex.api.identify import digest as digest
    from mmindex.api.identify import identify as identify
    from mmindex.api.index import Index as Index
    from mmindex.api.index import open as open
    from mmindex.api.networks import consensus as consensus
    from mmindex.api.networks import network as network
    from mmindex.api.reference import run as run
    from mmindex.api.report import write_report as write_report
    from mmindex.api.submass import read_fasta as read_fasta
    from mmindex.api.submass import submass as submass
    from mmindex.api.verifying import verify as verify
    from mmindex.api.writing import add as add
    from mmindex.api.writing import build as build
    from mmindex.api.writing import compact as compact
    from mmindex.api.writing import remove as remove
    from mmindex.api.writing import upgrade as upgrade
    from mmindex.errors import BadIndexError as BadIndexError
    from mmindex.errors import ClusterError as ClusterError
    from mmindex.errors import DataWarning as DataWarning
    from mmindex.errors import Error as Error
    from mmindex.errors import InputError as InputError
    from mmindex.errors import OutputError as OutputError
    from mmindex.errors import UsageError as UsageError
    from mmindex.formats import read as read
    from mmindex.networks.consensus import Consensus as Consensus
    from mmindex.networks.network import Network as Network
    from mmindex.peptides.denovo.compositions import Composition as Composition
    from mmindex.peptides.denovo.engine import Answer as Answer
    from mmindex.peptides.denovo.results import Answers as Answers
    from mmindex.peptides.denovo.results import Compositions as Compositions
    from mmindex.peptides.identify.matches import Match as Match
    from mmindex.peptides.identify.results import Identifications as Identifications
    from mmindex.peptides.identify.sightings.table import Sightings as Sightings
    from mmindex.peptides.proteins import Proteins as Proteins
    from mmindex.peptides.submass.results import RankedProtein as RankedProtein
    from mmindex.peptides.submass.results import Submass as Submass
    from mmindex.peptides.submass.results import Submasses as Submasses
    from mmindex.query.candidates import Candidates as Candidates
    from mmindex.search.find import Finds as Finds
    from mmindex.search.hits import Hit as Hit
    from mmindex.search.hits import Pair as Pair
    from mmindex.search.table import Hits as Hits
    from mmindex.spectra.spectrum import Spectrum as Spectrum
    from mmindex.tables.frame import Frame as Frame

_MODULES = {
    "api.denovo": "compose denovo",
    "api.identify": "digest identify",
    "api.index": "Index open",
    "api.reference": "run",
    "api.report": "write_report",
    "api.submass": "read_fasta submass",
    "api.writing": "remove upgrade add build compact",
    "api.verifying": "verify",
    "annotation.checks.table": "Problems",
    "errors": "BadIndexError ClusterError DataWarning Error InputError OutputError UsageError",
    "formats": "read",
    "peptides.denovo.compositions": "Composition",
    "peptides.denovo.engine": "Answer",
    "peptides.denovo.results": "Answers Compositions",
    "peptides.identify.matches": "Match",
    "peptides.identify.results": "Identifications",
    "peptides.identify.sightings.table": "Sightings",
    "peptides.proteins": "Proteins",
    "peptides.submass.results": "RankedProtein Submass Submasses",
    "query.candidates": "Candidates",
    "search.hits": "Hit Pair",
    "search.table": "Hits",
    "tables.frame": "Frame",
    "annotation.table": "Annotations",
    "annotation.samples.table": "Occurrences",
    "search.find": "Finds",
    "api.networks": "consensus network",
    "networks.network": "Network",
    "networks.consensus": "Consensus",
    "spectra.spectrum": "Spectrum",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}
_COMMANDS_OF_AN_INDEX = ("annotate", "export", "find", "info")  # query and search are also packages
__all__ = sorted(_HOMES)
sys.meta_path.append(MovedModules())

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            message = f"module 'mmindex' has no attribute {name!r}"
            if name in _COMMANDS_OF_AN_INDEX:
                message += f"; it is a method of an index: mmindex.open(INDEX).{name}(...)"
            raise AttributeError(message)
        globals()[name] = value = getattr(import_module(f"mmindex.{_HOMES[name]}"), name)
        return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
