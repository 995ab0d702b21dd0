"""A temporary index of a library's ions and of their decoys, for hybrid search.

If the library itself chose the candidates, each target would have been chosen for its likeness to
the spectrum and its decoy would not. Here the two compete for the same places.
"""

from collections.abc import Iterator
from functools import partial
from itertools import chain

import numpy as np

from mmindex.index.layout import IndexSettings
from mmindex.index.options import IndexOptions
from mmindex.index.temporary import temporary_index
from mmindex.native import Array, lib, pointer
from mmindex.notes import Notes
from mmindex.parallel import interruptible
from mmindex.peptides.chemistry import C_FROM_B, PROTON, WATER, Z_FROM_Y, by_letter, residue_masses
from mmindex.peptides.identify.library.entries import entries_of
from mmindex.peptides.identify.library.library import Library
from mmindex.peptides.peptide import Peptide
from mmindex.search import scan
from mmindex.search.engine import Search
from mmindex.search.kernel_hits import join
from mmindex.search.options import SearchOptions
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.batch import BATCH_SPECTRA, Batch
from mmindex.spectra.cleaning import NO_CLEANING
from mmindex.spectra.peaks import offsets_of
from mmindex.spectra.rows import unknown_rows

_RESIDUES = by_letter(residue_masses())
_FETCHED = 100  # targets and decoys for each spectrum
_LEAST_MATCHES, _LEAST_COSINE = 3, 0.1
_SCANNED_QUERIES = 2048  # at a time
_APART = 1e6  # in m/z: more than any peak has, so one sorted array holds many spectra


def peak_batch(owners: Array, mz: Array, weights: Array, masses: Array, charge: int) -> Batch:
    """Spectra without fields, of these neutral masses, from peaks in any order."""
    order, rows = np.argsort(owners * _APART + mz), unknown_rows(len(masses))
    rows["precursor_mz"], rows["charge"] = masses / charge + PROTON, charge
    offsets = offsets_of(np.bincount(owners, minlength=len(masses)))
    peaks = mz[order].astype("f4"), weights[order].astype("f4")
    return Batch(offsets, *peaks, rows, np.zeros(len(masses) + 1, np.int64), np.zeros(0, np.uint8))


def _ladders(peptides: list[Peptide], is_etd: bool, decoys: int) -> tuple[Array, Array, Array]:
    """Each singly charged ion's peptide, the ions' m/z, and the peptides' masses.

    The m/z have a row for the targets, and one for each of their decoys.
    """
    lengths = np.array([len(one.sequence) for one in peptides])
    ends, owners = offsets_of(lengths), np.repeat(np.arange(len(peptides)), lengths)
    letters = np.frombuffer("".join(one.sequence for one in peptides).encode(), np.uint8)
    residues = _RESIDUES[letters] + np.fromiter(chain(*(one.shifts for one in peptides)), float)
    orders, places = [residues], np.zeros(len(letters), np.uint8)
    own_letters, own_places = pointer(letters), pointer(places)
    for number in range(1, decoys + 1):
        for start, length in zip(ends.tolist(), lengths.tolist()):
            lib.mm_decoy_order(own_letters + start, length, number, own_places + start)
        orders.append(residues[ends[owners] + places])
    sums = np.cumsum(orders, axis=1)
    n_terms, c_terms = np.array([one[2:] for one in peptides]).T
    prefixes = sums - (sums[0] - residues)[ends[owners]] + n_terms[owners]
    masses = prefixes[0, ends[1:] - 1] + c_terms + WATER
    owners, prefixes = np.delete(owners, ends[1:] - 1), np.delete(prefixes, ends[1:] - 1, axis=1)
    b_ions, y_ions = prefixes + PROTON, masses[owners] - prefixes + PROTON
    series = [b_ions + C_FROM_B, y_ions + Z_FROM_Y] if is_etd else [b_ions, y_ions]
    return np.tile(owners, 2), np.concatenate(series, axis=1), masses


def _heights(spectra: Batch, owners: Array, mz: Array, tolerance: float) -> Array:
    """Of the strongest peak near each m/z in its spectrum, or 0."""
    keys = np.repeat(np.arange(len(spectra)) * _APART, np.diff(spectra.offsets)) + spectra.mz
    wanted = owners * _APART + mz
    starts, stops = (keys.searchsorted(wanted + side * tolerance) for side in (-1, 1))
    heights, rows = np.zeros(len(mz)), np.flatnonzero(starts < stops)
    while len(rows):
        heights[rows] = np.maximum(heights[rows], spectra.intensity[starts[rows]])
        starts[rows] += 1
        rows = rows[starts[rows] < stops[rows]]
    return heights


class IonIndex:
    """The entries of one charge. In the index, each target is followed by its decoys."""

    def __init__(
        self,
        library: Library,
        charge: int,
        is_etd: bool,
        tolerance: float,
        decoys: int,
        threads: int,
    ) -> None:
        self._charge, self._tolerance, self._threads = charge, tolerance, threads
        self._forms, sids = 1 + decoys, [np.zeros(0, np.int64)]

        def batches() -> Iterator[Batch]:
            for own, peptides, spectra in self._entries(library):
                sids.append(own)
                yield self._with_decoys(peptides, spectra, is_etd)

        settings = IndexSettings.of(IndexOptions())._replace(cleaning=NO_CLEANING)
        with temporary_index(batches(), settings, threads) as index:
            self._snapshot = Snapshot(index)
        self._sids = np.concatenate(sids)
        self._masses = np.zeros(0)
        if len(self._sids):
            rows = self._snapshot.stored.records(np.arange(0, index.spectra, self._forms), ()).rows
            self._masses = np.sort((rows["precursor_mz"] - PROTON) * charge)

    def _entries(self, library: Library) -> Iterator[tuple[Array, list[Peptide], Batch]]:
        charges = np.concatenate([block.rows["charge"] for block in library.blocks])
        sids = np.flatnonzero((charges == self._charge) | (charges == 0))
        sids = sids[~library.index.removed.holds(sids)]
        for start in range(0, len(sids), BATCH_SPECTRA):
            some = sids[start : start + BATCH_SPECTRA]
            spectra = library.stored.take(some)
            entries = entries_of(spectra, Notes())
            library.entries(some[[entry is None for entry in entries]])  # which notes them once
            peptide_at = {
                at: entry.peptide
                for at, entry in enumerate(entries)
                if entry
                and entry.charge == self._charge
                and 1 < len(entry.peptide.sequence) <= lib.MM_LIBRARY_LENGTH
            }
            if peptide_at:
                kept = np.array([*peptide_at])
                yield some[kept], [*peptide_at.values()], spectra.take(kept)

    def _with_decoys(self, peptides: list[Peptide], spectra: Batch, is_etd: bool) -> Batch:
        owners, ions, masses = _ladders(peptides, is_etd, self._forms - 1)
        heights = _heights(spectra, owners, ions[0], self._tolerance)
        is_seen = (heights > 0) & (ions > 0).all(axis=0)
        numbers = self._forms * owners[is_seen] + np.arange(self._forms)[:, None]
        peaks = ions[:, is_seen].ravel(), np.tile(np.sqrt(heights[is_seen]), self._forms)
        return peak_batch(numbers.ravel(), *peaks, masses.repeat(self._forms), self._charge)

    def counts(self, masses: Array, shifts: tuple[float, float]) -> Array:
        """How many entries each of these masses may be a shifted form of."""
        starts = self._masses.searchsorted(masses - shifts[1])
        return np.asarray(self._masses.searchsorted(masses - shifts[0], "right") - starts)

    def pairs(self, queries: Batch, shifts: tuple[float, float]) -> tuple[Array, Array]:
        """Queries' numbers, and the SIDs of entries whose target or a decoy is among their best."""
        if not len(self._sids):
            return np.zeros(0, np.int64), self._sids
        asked = SearchOptions(
            score="cosine",
            mode="hybrid",
            top=_FETCHED,
            min_score=_LEAST_COSINE,
            min_matches=_LEAST_MATCHES,
            tolerance=self._tolerance,
            shift_by_charge=True,
            precursor_delta=[shift / self._charge for shift in shifts],
        )
        search = Search(self._snapshot, asked)
        # No table leads to pairs that are shifted by charge, so one scan for all is the quick way.
        parts = []
        for start in range(0, len(queries), _SCANNED_QUERIES):
            some = queries.slice(start, start + _SCANNED_QUERIES)
            scanning = partial(scan.scan, search, some, scan.Cleaned.of(search, some))
            parts.append(interruptible(scanning, self._threads))
        found = join(parts)
        owners = np.repeat(np.arange(len(queries)), np.diff(found.offsets()))
        pairs = np.unique(
            owners * len(self._sids) + found.hits["sid"].astype(np.int64) // self._forms
        )
        return pairs // len(self._sids), self._sids[pairs % len(self._sids)]
