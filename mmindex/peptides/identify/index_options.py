"""The options that a peptide index records, and their agreement with those of a search."""

from collections.abc import Iterable
from typing import Any

from mmindex.errors import UsageError
from mmindex.peptides.identify.options import PeptideOptions
from mmindex.peptides.identify.peptide_index import PeptideIndex
from mmindex.peptides.identify.settings import IdentifySettings, from_keywords
from mmindex.peptides.modifications import Modification


def recorded_options(given: dict[str, Any]) -> dict[str, Any]:
    """Every option of the peptides, as JSON can hold it."""
    every = {name: given.get(name, one.default) for name, one in PeptideOptions.declared.items()}
    return {
        k: list(v) if isinstance(v, Iterable) and not isinstance(v, str) else v
        for k, v in every.items()
    }


def _rounded(settings: IdentifySettings) -> IdentifySettings:
    """So that C+57.0215 is Carbamidomethyl, which also names the rare U."""

    def plain(some: tuple[Modification, ...]) -> tuple[Modification, ...]:
        own = (m._replace(mass=round(m.mass, 4), residues=m.residues.strip("U")) for m in some)
        return tuple(sorted(own, key=str))

    return settings._replace(
        fixed=plain(settings.fixed), variable=plain(settings.variable), variable_as_given=()
    )


def agreed_options(index: PeptideIndex, given: dict[str, Any]) -> dict[str, Any]:
    """The given options, completed by those of the index. A contradiction is an error."""
    own = index.options
    for name in given.keys() & own.keys():
        if _rounded(from_keywords(own | {name: given[name]})) != _rounded(from_keywords(own)):
            flag = PeptideOptions.declared[name].flag
            value = ", ".join(map(str, own[name])) if isinstance(own[name], list) else own[name]
            why = f"{index.path} was digested with {name} = {value}"
            raise UsageError(f"{why}; leave out {flag}, or digest again")
    changed = {k: v for k, v in own.items() if v != PeptideOptions.declared[k].default}
    return {k: v for k, v in given.items() if k not in own} | changed
