"""A library search from its spectra to its result."""

from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from operator import attrgetter

import numpy as np

from mmindex.errors import InputError, UsageError
from mmindex.formats.all_inputs import Progress
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.peptides.identify.candidates import Scan
from mmindex.peptides.identify.description import SearchDescription
from mmindex.peptides.identify.engine import ion_mobility
from mmindex.peptides.identify.library.decoys import own_decoy_weight
from mmindex.peptides.identify.library.library import MOST_SHUFFLES, Library
from mmindex.peptides.identify.library.ranking import named_hits, ranked_matches
from mmindex.peptides.identify.library.search import FOUND, best_rows, search_library
from mmindex.peptides.identify.library.settings import (
    Keywords,
    library_settings,
    measured_options,
    usable_options,
)
from mmindex.peptides.identify.reporters import Reporters
from mmindex.peptides.identify.results import Identifications
from mmindex.peptides.identify.run_names import named_runs
from mmindex.peptides.identify.scans import scans_of
from mmindex.peptides.identify.settings import IdentifySettings
from mmindex.spectra.spectrum import Spectrum
from mmindex.spectra.spool import Spool

_GROUP_SPECTRA = 10_000
_SURE, _ENOUGH_FOR_ONE_DECOY = 1e-6, 150  # an E-value, and matches that have it

_LIMITS = (
    "A library's q-values count chance matches, and may be a quarter too low. They do not count "
    "matches to a near relative of a peptide that the library lacks"
)


def _groups(spectra: Iterable[Spectrum]) -> Iterator[list[Spectrum]]:
    """Each is of one file."""
    for _, run in groupby(spectra, attrgetter("source")):
        while group := list(islice(run, _GROUP_SPECTRA)):
            yield group


class _Runs:
    """Each file's settings. They are measured on its first group of spectra that shows them."""

    def __init__(self, library: Library, given: Keywords, threads: int) -> None:
        self._library, self._given, self._threads = library, given, threads
        self._measured: dict[str | None, Keywords | None] = {}
        self.settings: dict[str | None, IdentifySettings] = {}

    def settings_for(self, group: list[Spectrum]) -> IdentifySettings:
        source = group[0].source
        if self._measured.get(source) is None:
            own = measured_options(self._library, group, self._given, self._threads)
            self._measured[source] = own
            self.settings[source] = library_settings(self._given | (own or {}))
        return self.settings[source]

    def remarks(self) -> list[str]:
        sources_of: dict[str, list[str | None]] = {}
        for source, own in self._measured.items():
            if own is None:
                line = "Too few spectra of {} match the library to measure their tolerances"
                sources_of.setdefault(line, []).append(source)
            elif own:
                flags = (f"--{name.replace('_', '-')} {value}" for name, value in own.items())
                line = "Found the settings of {}: " + " ".join(flags)
                sources_of.setdefault(line, []).append(source)
        return [line.format(named_runs(sources)) for line, sources in sources_of.items()]


def _fewest_sure(found: Array, settings: IdentifySettings) -> int:
    """The sure matches of the smallest class. Shifted ones have q-values of their own."""
    best = best_rows(found)
    is_shifted = best["hit"]["site"][best["e_value"] < _SURE] > 0
    plain, shifted = np.bincount(is_shifted, minlength=2).tolist()
    return int(min(plain, shifted) if settings.shifts else plain)


def _first_search(
    library: Library, group: list[Spectrum], settings: IdentifySettings, notes: Notes, threads: int
) -> Array:
    """If it finds little, it is repeated with more decoys, and later groups get as many."""
    found = search_library(library, group, settings, notes, threads)
    may_grow = settings.decoys and library.shuffles < MOST_SHUFFLES
    if not may_grow or _fewest_sure(found, settings) >= _ENOUGH_FOR_ONE_DECOY:
        return found
    library.shuffles = MOST_SHUFFLES
    return search_library(library, group, settings, Notes(), threads)


def identified_in_library(
    path: str,
    given: Keywords,
    spectra: Iterable[Spectrum],
    reporters: Reporters,
    *,
    threads: int,
    notes: Notes,
    fdr: float | None,
    spool: Spool | None,
    progress: Progress | None,
) -> Identifications:
    """Find each run's tolerances, search it, and rank the matches of all."""
    given, library = usable_options(given, notes), Library(path)
    if library.index.settings.is_lean:
        notes.remark(
            f"{path}: a lean index has only names, so proteins, decoy marks and modifications in "
            "other fields are lost; build it without --lean to keep them"
        )
    weight, remarks = own_decoy_weight(library.survey()), []
    if weight is not None:
        given["decoys"] = False
        remarks.append("The library has decoys of its own, so none were made")
    elif given.get("decoys", True):
        weight = 1
    elif fdr is not None:
        raise UsageError("a false discovery rate needs decoys, and this search has too few or none")

    runs, parts = _Runs(library, given, threads), [np.zeros(0, FOUND)]
    scans, mobilities, numbers = list[Scan](), list[float](), list[int]()  # of matched spectra
    count = 0
    for group in _groups(reporters.to_search(spectra)):
        search = search_library if count else _first_search
        parts.append(search(library, group, runs.settings_for(group), notes, threads))
        own, parts[-1]["spectrum"] = np.unique(parts[-1]["spectrum"], return_inverse=True)
        parts[-1]["spectrum"] += len(scans)
        matched = [group[at] for at in own.tolist()]
        scans += scans_of(matched)
        mobilities += map(ion_mobility, matched)
        numbers += (own + count).tolist()
        count += len(group)
        if spool:
            spool.add(group)
        if progress:
            progress(len(group))
    if not library.has_peptides:
        raise InputError(
            f"{path}: its spectra name no peptides, so it is no peptide library; "
            "`mmindex search` and `mmindex annotate` take any index"
        )

    settings = next(iter(runs.settings.values()), library_settings(given))
    if weight is not None and settings.decoys:
        weight /= library.shuffles
    settings = settings._replace(rescores=settings.rescores and weight is not None)
    named = named_hits(library, np.concatenate(parts, dtype=FOUND), settings.top)
    matches, is_rescored = ranked_matches(
        named, scans, np.array(mobilities), settings, runs.settings, threads
    )
    matches = [match._replace(spectrum=numbers[match.spectrum]) for match in matches]
    remarks += runs.remarks()
    if weight is not None:
        remarks.append(_LIMITS)
    if settings.rescores and not is_rescored:
        remarks.append("Too few matches are confident to learn a score from, so E-values rank them")
    for line in library.notes.lines():
        notes.remark(f"{path}: {line}")
    matches, columns = reporters.added_to(matches)
    description = SearchDescription(path, settings, weight, reporters=columns)
    result = Identifications(
        matches, description, count, fdr, spool, notes.lines(), remarks, is_rescored
    )
    result.run_settings = runs.settings
    return result
