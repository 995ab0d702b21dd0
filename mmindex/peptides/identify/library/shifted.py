"""Open search of a library: the entries of which a spectrum may be a modified form."""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np

from mmindex.native import Array, ffi, lib
from mmindex.parallel import ordered_map
from mmindex.peptides.chemistry import PROTON
from mmindex.peptides.identify.library.ion_index import IonIndex, peak_batch
from mmindex.peptides.identify.library.library import Library
from mmindex.peptides.identify.library.scoring import (
    Hits,
    Queries,
    best_hits,
    merged,
    true_masses,
)
from mmindex.peptides.identify.settings import IdentifySettings, fragment_tolerance
from mmindex.spectra.batch import Batch

SMALL_LIBRARY = 10_000  # up to so many entries, it is quicker to score all that are in range
_QUERIES_AT_ONCE = 256
_FETCHING_PEAKS = 60

_ion_indexes = WeakKeyDictionary[Library, dict[tuple[int, bool, float, int], IonIndex]]()


def _all_in_range(
    library: Library, masses: Array, charges: Array, shifts: tuple[float, float]
) -> Iterator[tuple[Array, Array]]:
    lows, highs = ((masses - shift) / charges + PROTON for shift in reversed(shifts))
    for start in range(0, len(masses), _QUERIES_AT_ONCE):
        some = slice(start, start + _QUERIES_AT_ONCE)
        for owners, sids in library.within(lows[some], highs[some]):
            yield owners + start, sids


def _as_batch(peaks: Array, masses: Array, charge: int) -> Batch:
    """The strongest peaks of some rows of mm_library_peaks."""

    def member(name: str, kind: str, count: int) -> Array:
        start = ffi.offsetof("mm_library_peaks", name)
        return peaks[:, start : start + 4 * count].copy().view(kind)

    is_peak = np.arange(lib.MM_LIBRARY_PEAKS) < member("count", "u4", 1)
    mz, weights = (member(name, "f4", lib.MM_LIBRARY_PEAKS) for name in ("mz", "weight"))
    is_peak &= weights >= np.sort(np.where(is_peak, weights, 0))[:, -_FETCHING_PEAKS, None]
    return peak_batch(is_peak.nonzero()[0], mz[is_peak], weights[is_peak], masses, charge)


def _by_hybrid_search(
    library: Library, queries: Queries, settings: IdentifySettings, threads: int
) -> Hits | None:
    assert settings.shifts
    masses, indexes = true_masses(queries.rows, settings), _ion_indexes.setdefault(library, {})
    kinds, counts, parts = queries.rows[["charge", "is_etd"]], np.zeros(len(masses), np.int64), []
    decoys = library.decoys_for(settings)  # a search may be repeated with more
    for kind in np.unique(kinds):
        rows, charge = np.flatnonzero(kinds == kind), int(kind["charge"])
        key = charge, bool(kind["is_etd"]), fragment_tolerance(settings), decoys
        if key not in indexes:
            indexes[key] = IonIndex(library, *key, threads)
        spectra = _as_batch(queries.peaks[rows], masses[rows], charge)
        owners, sids = indexes[key].pairs(spectra, settings.shifts)
        counts[rows] = indexes[key].counts(masses[rows], settings.shifts)
        parts.append((rows[owners], sids))
    if not parts:
        return None
    owners, sids = map(np.concatenate, zip(*parts))
    hits = best_hits(library, queries, owners, sids, settings, threads)
    return hits._replace(candidates=np.maximum(counts, hits.candidates))


def shifted_hits(
    library: Library, queries: Queries, settings: IdentifySettings, threads: int
) -> Hits | None:
    """Each query's best entries with a shift. None if there is nothing to compare."""
    assert settings.shifts
    if library.index.spectra > SMALL_LIBRARY:
        hits = _by_hybrid_search(library, queries, settings, threads)
    else:
        masses, hits = true_masses(queries.rows, settings), None
        pieces = _all_in_range(library, masses, queries.rows["charge"], settings.shifts)
        for own in ordered_map(
            lambda pairs: best_hits(library, queries, *pairs, settings, 1), pieces, threads
        ):
            hits = merged([hits, own]) if hits else own
    if hits:  # the search by precursor has those without a shift
        hits.best["matched_ions"][hits.best["site"] == 0] = 0
    return hits
