"""Telling EI spectra from tandem spectra, and exact masses from nominal ones."""

from collections.abc import Sequence

import numpy as np

from mmindex.index.columns import records_in
from mmindex.index.stored import Records
from mmindex.native import Array
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.batch import Batch
from mmindex.spectra.cleaning import MARKED_EI, MAY_NAME_EI
from mmindex.spectra.fields import find_fields
from mmindex.spectra.peaks import offsets_of

_OTHER_SOURCES = ("ESI", "APCI", "APPI", "MALDI", "FAB", "LC-", "ELECTROSPRAY")
_WIDE_WINDOW = ("wideisolationwindow",)
_SIDS_AT_ONCE = 1 << 16
_COARSE_STEP = 0.05  # Da: quadrupoles report masses in such steps, or in whole numbers
_OFF_STEP = 0.001


def _is_marked(records: Records) -> Array:
    return np.asarray(find_fields(*records[1:], MARKED_EI).lengths > 0)


def _may_be_ei(records: Records) -> Array:
    """Whether each spectrum lacks a precursor, and names no other way of making ions."""
    rows = records.rows
    may_be = ~(rows["precursor_mz"] > 0) & (rows["polarity"] >= 0)
    places = np.flatnonzero(may_be)
    fields = records.text, records.starts[places], records.stops[places]
    may_be[places[find_fields(*fields, _WIDE_WINDOW).lengths > 0]] = False
    for key in MAY_NAME_EI:
        said = find_fields(*fields, (key,)).tolist()
        others = {one for one in {*said} if one and any(map(one.upper().count, _OTHER_SOURCES))}
        if others:
            may_be[places[[one in others for one in said]]] = False
    return np.asarray(may_be)


def ei_queries(queries: Batch, libraries: Sequence[Snapshot]) -> Array:
    """Whether each query is to be compared with EI spectra, if the libraries have any.

    Some programs export EI spectra as MS2. That label counts only if a library has precursors.
    """
    records = records_in(queries)
    may_be = _may_be_ei(records)
    if may_be.any() and any(one.table.no_precursor < one.index.next_sid for one in libraries):
        may_be &= queries.rows["ms_level"] < 2
    is_ei = np.asarray(_is_marked(records) | may_be)
    has_peaks = np.diff(queries.offsets) > 0  # feature lists fill gaps with empty records
    return is_ei if (is_ei & has_peaks).any() else np.zeros_like(is_ei)


def ei_sids(library: Snapshot) -> Array:
    """A library's EI spectra.

    Many EI libraries have no mark. A tandem library may lack a few precursors too, so an entry
    without a mark counts only if most of its file is like it.
    """
    stored, index = library.stored, library.index
    marked, unmarked = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    for start in range(0, index.next_sid, _SIDS_AT_ONCE):
        sids = np.arange(start, min(start + _SIDS_AT_ONCE, index.next_sid))
        sids = sids[~index.removed.holds(sids)]
        records = stored.records(sids, (*MAY_NAME_EI, *_WIDE_WINDOW))
        is_marked = _is_marked(records)
        marked.append(sids[is_marked])
        unmarked.append(sids[~is_marked & _may_be_ei(records) & (records.rows["ms_level"] < 2)])
    sure, doubtful = np.concatenate(marked), np.concatenate(unmarked)
    every = np.union1d(sure, doubtful)
    if not len(doubtful):
        return every
    runs = [run for segment in index.segments for run in segment.runs]
    ends = offsets_of([run.spectra for run in runs])
    _, files = np.unique([str(run.origin) for run in runs], return_inverse=True)
    alike = np.bincount(files, np.diff(every.searchsorted(ends)))
    is_ei_file = 2 * alike > np.bincount(files, np.diff(ends))
    return np.union1d(sure, doubtful[is_ei_file[files[ends.searchsorted(doubtful, "right") - 1]]])


def has_exact_masses(spectra: Batch) -> Array:
    """Whether most of each spectrum's m/z have finer digits than a quadrupole reports."""
    steps = spectra.mz / np.float32(_COARSE_STEP)
    is_fine = abs(steps - np.rint(steps)) > _OFF_STEP / _COARSE_STEP
    fine = np.diff(np.flatnonzero(is_fine).searchsorted(spectra.offsets))
    return np.asarray(2 * fine > np.diff(spectra.offsets))
