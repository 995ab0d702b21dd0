"""Scoring pairs of a spectrum and a library entry. Each entry's decoy is made and scored too."""

import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mmindex.index.stored_block import StoredBlock
from mmindex.native import Array, address, check, ffi, lib, pointer, struct_dtype
from mmindex.notes import Notes
from mmindex.parallel import check_stop, run_all
from mmindex.peptides.chemistry import ISOTOPE_STEP, PROTON, by_letter, residue_masses
from mmindex.peptides.identify.library.entries import FIELD_RULES
from mmindex.peptides.identify.library.library import Library
from mmindex.peptides.identify.settings import IdentifySettings, fragment_tolerance
from mmindex.peptides.precursors import are_etd, precursors
from mmindex.spectra.fields import find_fields
from mmindex.spectra.peaks import offsets_of
from mmindex.spectra.spectrum import Spectrum
from mmindex.tables.columns import Texts

QUERY = struct_dtype("mm_library_query")
HIT = struct_dtype("mm_library_hit")
_PAIR = struct_dtype("mm_library_pair")

_RESIDUES = by_letter({**residue_masses(), "X": 0.0})
_RULES = FIELD_RULES["peptide"]
_KEYS = {rule.rsplit(":", 1)[0] for rule in _RULES}
_SAME_MASS = 5e-5  # as a share. A text that is further from its precursor is not the whole story.
_SPARE_HITS = 4  # for a rival, and for repeated entries of one peptide
_OWNER_BITS = 24  # a pair is sorted as one number, whose low bits hold its query
_reading = threading.Lock()


class Queries(NamedTuple):
    """Spectra ready for scoring, with a row for each charge that they may have."""

    spectra: Sequence[Spectrum]
    rows: Array
    peaks: Array  # each row's mm_library_peaks, as bytes


class Hits(NamedTuple):
    """What some queries found.

    Attributes:
        best: a row of `HIT`s for each query, best first. An empty one has no `matched_ions`.
        candidates: for each query, the entries with which it was compared.
    """

    best: Array
    candidates: Array


def queries_of(
    spectra: Sequence[Spectrum], settings: IdentifySettings, notes: Notes, threads: int = 1
) -> Queries:
    by_electrons = are_etd(spectra)
    listed = [
        (mass, number, charge, by_electrons[number])
        for number, spectrum in enumerate(spectra)
        for charge, mass in precursors(spectrum, settings.min_peaks, notes)
    ]
    rows = np.array(listed, QUERY)
    peaks = np.empty((len(rows), ffi.sizeof("mm_library_peaks")), np.uint8)
    if listed:
        mz = np.concatenate([spectrum.mz for spectrum in spectra])
        intensity = np.concatenate([spectrum.intensity for spectrum in spectra])
        offsets = offsets_of([len(spectrum) for spectrum in spectra])

        def prepare(part: slice) -> None:
            lib.mm_prepare_library_queries(
                *map(pointer, (offsets, mz, intensity, rows[part])),
                *(len(rows[part]), fragment_tolerance(settings)),
                ffi.cast("mm_library_peaks *", address(peaks[part])),
            )

        size = -(-len(rows) // threads)
        run_all(prepare, [slice(start, start + size) for start in range(0, len(rows), size)])
    return Queries(spectra, rows, peaks)


def true_masses(rows: Array, settings: IdentifySettings) -> Array:
    """Those of some queries, without the instrument's offset."""
    return np.asarray(rows["mass"] / (1 + settings.precursor_offset / 1e6))


def isotope_steps(differences: Array, settings: IdentifySettings) -> Array:
    return np.asarray(np.rint(differences / ISOTOPE_STEP).clip(*settings.isotopes))


def _struct(texts: Texts) -> tuple[Any, list[Any]]:
    """An mm_peptide_texts, and what must live as long."""
    held = [*map(pointer, (*texts, _RESIDUES))]
    return ffi.new("mm_peptide_texts *", held), held


def text_masses(texts: Texts) -> Array:
    """NaN for what is not ProForma with masses for modifications."""
    masses, (struct, _held) = np.empty(len(texts.starts)), _struct(texts)
    lib.mm_text_masses(struct, len(masses), pointer(masses))
    return masses


def _peptides(
    library: Library, block: StoredBlock, numbers: Array, first_sid: int
) -> tuple[Texts, Array, Array]:
    """Some entries' peptides as the kernel reads them, their masses or NaN, and their charges.

    A text that explains its precursor is taken as it is. The others need all of their fields.
    """
    ends, text = block.fields(numbers, _KEYS)
    texts = find_fields(text, ends[:-1], ends[1:], _RULES)
    masses, charges = text_masses(texts), block.rows["charge"][numbers]
    stated = (block.rows["precursor_mz"][numbers] - PROTON) * charges
    is_plain = abs(masses - stated) <= _SAME_MASS * stated
    library.has_peptides |= bool(is_plain.any())
    others = np.flatnonzero(~is_plain & (texts.lengths > 0))
    if not len(others):
        return texts, masses, charges
    with _reading:
        entries = library.entries(numbers[others] + first_sid)
    spelt = [str(entry.peptide).encode() if entry else b"" for entry in entries]
    ends = offsets_of([len(one) for one in spelt])
    texts.starts[others], texts.lengths[others] = ends[:-1] + len(text), np.diff(ends)
    charges[others] = [entry.charge if entry else 0 for entry in entries]
    texts = texts._replace(data=np.append(text, np.frombuffer(b"".join(spelt), np.uint8)))
    return texts, text_masses(texts), charges


class _Scorer:
    """One thread's best hits so far."""

    def __init__(self, library: Library, queries: Queries, settings: IdentifySettings) -> None:
        self._library, self._settings = library, settings
        self._masses = true_masses(queries.rows, settings)
        self._charges = queries.rows["charge"].copy()
        count, kept = len(queries.rows), settings.top + _SPARE_HITS
        self.hits = Hits(np.zeros((count, kept), HIT), np.zeros(count, np.int64))
        peaks = ffi.cast("mm_library_peaks *", address(queries.peaks))
        rules = fragment_tolerance(settings), library.decoys_for(settings), library.is_large, kept
        members = [pointer(queries.rows), peaks, *rules, pointer(self.hits.best)]
        self._search = ffi.new("mm_library_search *", members)

    def score(self, block: StoredBlock, first_sid: int, owners: Array, numbers: Array) -> None:
        """The pairs are in order of their entries' numbers in the block."""
        settings, index = self._settings, self._library.index
        charges = block.rows["charge"][numbers]
        may_fit = (charges == self._charges[owners]) | (charges == 0)
        owners, numbers = owners[may_fit], numbers[may_fit]
        if not len(numbers):
            return
        is_first = np.diff(numbers, prepend=-1) > 0
        entries, numbers = is_first.cumsum() - 1, numbers[is_first]
        if index.disk.is_cold:
            block.will_need_rows(numbers)
            block.will_need_fields(numbers)
        texts, masses, charges = _peptides(self._library, block, numbers, first_sid)

        observed = self._masses[owners]
        shifts = observed - masses[entries]
        errors = shifts - isotope_steps(shifts, settings) * ISOTOPE_STEP
        is_plain = abs(errors) <= settings.tolerance.at(observed)
        fits = is_plain
        if settings.shifts:
            fits = is_plain | ((shifts >= settings.shifts[0]) & (shifts <= settings.shifts[1]))
        kept = np.flatnonzero(fits & (charges[entries] == self._charges[owners]))
        pairs = np.empty(len(kept), _PAIR)
        pairs["query"], pairs["entry"] = owners[kept], entries[kept]
        pairs["shift"] = np.where(is_plain, 0, shifts)[kept]
        self.hits.candidates[:] += np.bincount(owners[kept], minlength=len(self._masses))
        struct, _held = _struct(texts)
        status = lib.mm_score_library(
            *(self._search, block.struct, first_sid, pointer(numbers)),
            *(struct, pointer(pairs), len(pairs)),
        )
        check(status, index.path)


def merged(parts: Sequence[Hits]) -> Hits:
    """The best of hits on different entries. The order of the parts does not matter."""
    if len(parts) == 1:
        return parts[0]
    every = np.concatenate([part.best for part in parts], axis=1, dtype=HIT)
    keys = every["sid"], every["decoy"] == 0, -every["merit"], every["matched_ions"] == 0
    order = np.lexsort(keys)[:, : parts[0].best.shape[1]]
    return Hits(np.take_along_axis(every, order, 1), np.sum([one.candidates for one in parts], 0))


def best_hits(
    library: Library,
    queries: Queries,
    owners: Array,
    sids: Array,
    settings: IdentifySettings,
    threads: int,
) -> Hits:
    """Compare row `owners[i]` of the queries with spectrum `sids[i]`, for distinct pairs.

    Pairs are passed over if the entry is removed or has no peptide, or if charge or mass differ.
    """
    index = library.index
    if index.spectra < index.next_sid:
        is_present = ~index.removed.holds(sids)
        owners, sids = owners[is_present], sids[is_present]
    packed = np.sort(sids.astype(np.int64) << _OWNER_BITS | owners)
    sizes = [len(block) for block in library.blocks]
    first_sids = offsets_of(sizes)
    ends = packed.searchsorted(first_sids << _OWNER_BITS)
    filled = np.flatnonzero(np.diff(ends)).tolist()
    waiting = iter(filled)

    def work(_: int) -> Hits:
        scorer = _Scorer(library, queries, settings)
        for at in waiting:
            check_stop()
            own, first = packed[ends[at] : ends[at + 1]], int(first_sids[at])
            own_owners, numbers = own & ((1 << _OWNER_BITS) - 1), (own >> _OWNER_BITS) - first
            scorer.score(library.blocks[at], first, own_owners, numbers)
        return scorer.hits

    hits = merged(run_all(work, range(max(min(threads, len(filled)), 1))))
    index.release()
    return hits
