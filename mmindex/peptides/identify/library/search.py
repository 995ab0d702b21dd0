"""The best library entries of some spectra."""

from collections.abc import Iterator, Sequence

import numpy as np

from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.peptides.chemistry import ISOTOPE_STEP, PROTON
from mmindex.peptides.identify.library.library import Library
from mmindex.peptides.identify.library.scoring import (
    HIT,
    QUERY,
    Hits,
    Queries,
    best_hits,
    merged,
    queries_of,
    true_masses,
)
from mmindex.peptides.identify.settings import IdentifySettings
from mmindex.spectra.spectrum import Spectrum

FOUND = np.dtype(
    [("spectrum", "i8"), ("candidates", "i8"), ("e_value", "f8"), ("query", QUERY), ("hit", HIT)]
)
_SITES = 10  # about so many residues are tried for a shift


def _by_precursor(
    library: Library, queries: Queries, settings: IdentifySettings
) -> Iterator[tuple[Array, Array]]:
    masses, charges = true_masses(queries.rows, settings), queries.rows["charge"]
    reach = settings.tolerance.at(masses)
    steps = np.arange(settings.isotopes[1], settings.isotopes[0] - 1, -1)[:, None]
    centres = masses - steps * ISOTOPE_STEP
    lows, highs = ((centres + side * reach) / charges + PROTON for side in (-1, 1))
    lows[1:] = np.maximum(lows[1:], highs[:-1] * (1 + 2e-7))  # so that no pair comes twice
    for ranges, sids in library.within(lows.ravel(), highs.ravel()):
        yield ranges % len(masses), sids


def _found(queries: Queries, hits: Hits | None) -> Array:
    if not hits:
        return np.zeros(0, FOUND)
    numbers = queries.rows["spectrum"]
    rows, places = np.nonzero(hits.best["matched_ions"])
    found = np.zeros(len(rows), FOUND)
    found["spectrum"], found["query"] = numbers[rows], queries.rows[rows]
    found["hit"] = hits.best[rows, places]
    found["candidates"] = np.bincount(numbers, hits.candidates)[numbers[rows]]
    # By chance, a likelihood ratio reaches x in at most one of x tries.
    merits = found["hit"]["merit"].astype(float)
    found["e_value"] = found["candidates"] * np.exp(-merits.clip(0, 690))
    return found


def _with_shifted(plain: Array, shifted: Array, spectra: int) -> Array:
    """A shifted hit was chosen from more tries, and its merit pays for those."""
    plain_tries = np.ones(spectra)
    plain_tries[plain["spectrum"]] = plain["candidates"]
    tries = _SITES * shifted["candidates"] / plain_tries[shifted["spectrum"]]
    shifted["hit"]["merit"] -= np.log(tries.clip(_SITES))
    shifted["e_value"] *= _SITES
    return np.concatenate([plain, shifted], dtype=FOUND)


def best_rows(found: Array) -> Array:
    """Each spectrum's first row of what `search_library` found."""
    return np.asarray(found[np.diff(found["spectrum"], prepend=-1) > 0])


def search_library(
    library: Library,
    spectra: Sequence[Spectrum],
    settings: IdentifySettings,
    notes: Notes,
    threads: int,
) -> Array:
    """Rows of `FOUND`, by spectrum and then by merit."""
    queries, hits = queries_of(spectra, settings, notes, threads), None
    for owners, sids in _by_precursor(library, queries, settings):
        own = best_hits(library, queries, owners, sids, settings._replace(shifts=None), threads)
        hits = merged([hits, own]) if hits else own
    found = _found(queries, hits)
    if library.is_large:  # nearly every spectrum has a chance hit there, and naming it takes time
        found = found[found["hit"]["merit"] > 0]
    if settings.shifts:
        from mmindex.peptides.identify.library.shifted import shifted_hits  # it loads the search

        shifted = _found(queries, shifted_hits(library, queries, settings, threads))
        found = _with_shifted(found, shifted, len(spectra))
    unmatched = len({*queries.rows["spectrum"].tolist()}) - len({*found["spectrum"].tolist()})
    notes.count("found no library entry that resembles {}", unmatched)
    hit = found["hit"]
    return found[np.lexsort((hit["decoy"] == 0, -hit["merit"], found["spectrum"]))]
