"""How well a library spectrum of another mass speaks for a related structure."""

import numpy as np

from mmindex.native import Array
from mmindex.spectra.batch import Batch
from mmindex.spectra.differences import meanings_against
from mmindex.spectra.peaks import offsets_of
from mmindex.spectra.tolerance import Tolerance

# Fitted so that the first analogue has the most similar structure. The script of that fit was not
# kept. training/fit_analogues.py fits anew: its weights have these signs, and rank about as well.
WEIGHTS = {
    "score": 1.0,
    "log of matched peaks": 0.76,
    "known difference": 0.65,
    "distance in 100 Da": -0.23,
    "log of library peaks": -0.36,
    "share in place": 0.3,
    "share shifted": 0.54,
}
_NOISE = 0.01  # of a spectrum's highest fragment
_PRECURSOR_MARGIN = 1.6
_APART = 1e7  # Da between spectra that are laid end to end


def _fragments(spectra: Batch) -> tuple[Array, Array, Array]:
    """The spectrum, m/z and intensity of each peak that is neither noise nor the precursor."""
    owners = np.repeat(np.arange(len(spectra)), np.diff(spectra.offsets))
    is_fragment = spectra.mz < spectra.rows["precursor_mz"][owners] - _PRECURSOR_MARGIN
    heights, highest = spectra.intensity * is_fragment, np.zeros(len(spectra), np.float32)
    np.maximum.at(highest, owners, heights)
    is_kept = heights > _NOISE * highest[owners]
    return owners[is_kept], spectra.mz[is_kept].astype(float), heights[is_kept]


def peak_evidence(
    queries: Batch, owners: Array, library: Batch, entries: Array, tolerance: Tolerance
) -> Array:
    """For pairs of a query and an entry: the entry's peaks, and the shares that the query has.

    The first share is found in place, and the second only when shifted by the precursors'
    difference. Heavy fragments count for more, since light ones are common to many compounds.
    """
    query_owners, query_mz, _ = _fragments(queries)
    keys = np.append(query_owners * _APART + query_mz, np.inf)
    library_owners, library_mz, heights = _fragments(library)
    counts = np.bincount(library_owners, minlength=len(library))
    sizes = counts[entries]
    pairs = np.repeat(np.arange(len(entries)), sizes)
    peaks = np.arange(len(pairs)) + (offsets_of(counts)[entries] - offsets_of(sizes)[:-1])[pairs]
    mz, weights = library_mz[peaks], (np.sqrt(heights) * library_mz)[peaks]
    shifts = queries.rows["precursor_mz"][owners] - library.rows["precursor_mz"][entries]

    def is_in_query(wanted: Array) -> Array:
        reach = tolerance.at(wanted)
        places = owners[pairs] * _APART + wanted
        return np.asarray(keys[keys.searchsorted(places - reach)] <= places + reach)

    is_in_place = is_in_query(mz)
    is_shifted = is_in_query(mz + shifts[pairs]) & ~is_in_place
    total, in_place, shifted = (
        np.bincount(pairs, own, len(entries))
        for own in (weights, weights * is_in_place, weights * is_shifted)
    )
    total = np.where(total > 0, total, 1)
    return np.column_stack([np.log1p(sizes), in_place / total, shifted / total])


def evidence_of(ions: Array, hits: Array, of_peaks: Array, is_dimer: Array) -> Array:
    """A row for each hit of these query rows, with the columns of `WEIGHTS`.

    A dimer is the compound itself, so its distance does not count against it.
    """
    meanings = meanings_against(ions, hits["precursor_mz"])
    is_known = np.array([name is not None for name in meanings.values])[meanings.codes]
    distances = np.where(is_dimer, 0, abs(ions["precursor_mz"] - hits["precursor_mz"]))
    matched = np.log1p(hits["matched_peaks"].astype(float))
    return np.column_stack([hits["score"], matched, is_known, distances / 100, of_peaks])


def merits_of(evidence: Array) -> Array:
    return np.asarray((evidence * [*WEIGHTS.values()]).sum(axis=1))
