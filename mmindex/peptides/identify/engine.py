"""Searching a batch of spectra: the kernel on all threads, then each spectrum's best matches."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mmindex.native import Array, check, ffi, kernel, lib, pointer, struct_dtype
from mmindex.notes import Notes
from mmindex.parallel import ordered_map, stop_flag
from mmindex.peptides.chemistry import ISOTOPE_STEP
from mmindex.peptides.identify.confidence import tail_fits
from mmindex.peptides.identify.database import MATCH, Database
from mmindex.peptides.identify.sequest import normalised
from mmindex.peptides.identify.settings import SP_CANDIDATES, IdentifySettings
from mmindex.peptides.peptide import Peptide
from mmindex.peptides.precursors import is_etd, observed_mz, precursors
from mmindex.spectra.peaks import offsets_of
from mmindex.spectra.spectrum import Spectrum

ENTRY = struct_dtype("mm_search_entry")

_SPARE_MATCHES = 7  # scored exactly beyond those asked for, since exact scores can change the order
_CALL_BYTES = 64 << 20  # of tables, for each thread
_CACHED_BYTES = 4 << 20
_WALK_DALTONS = 120  # precursor windows of this total width cost several times one walk


class Match(NamedTuple):
    """A peptide for a spectrum. The fields up to `mass_error_ppm` are the columns of the table.

    Attributes:
        q_value: None below rank 1, or if the search had no decoys.
        mass_error_ppm: observed less calculated, once `isotope_error` steps are taken off.
        flanks, start: the residues on either side, and the position from 1, in the first protein.
        spectrum: its number in the whole search, from 0.
        is_etd: whether it was scored by c and z ions.
    """

    source: str | None
    query: int | None
    title: str | None
    charge: int
    rank: int
    peptide: str
    proteins: str
    is_decoy: bool
    sp: float
    xcorr: float
    cn: float
    delta_cn: float
    e_value: float
    q_value: float | None
    precursor_mz: float
    retention_time: float | None
    mass: float
    isotope_error: int
    mass_error_ppm: float
    matched_ions: int
    candidates: int
    flanks: str
    start: int
    accessions: tuple[str, ...]
    form: Peptide
    spectrum: int
    scan: str | None = None
    is_etd: bool = False


class _Scored(NamedTuple):
    """For each entry: its best matches, and the line through log10 of its chance scores' tail."""

    matches: Array
    intercepts: Array
    slopes: Array
    capped_peptides: int


class _Candidate(NamedTuple):
    """Match `place` of entry `entry`. Candidates sort from the best down."""

    e_value: float
    negative_xcorr: float
    entry: int
    place: int


def _entries(
    spectra: Sequence[Spectrum], settings: IdentifySettings, notes: Notes
) -> tuple[Array, Array]:
    """An entry for each spectrum and charge, in order of mass, and each one's spectrum."""
    first_peaks, rows = offsets_of([len(spectrum) for spectrum in spectra]).tolist(), list[Any]()
    owners = []
    for number, spectrum in enumerate(spectra):
        tried = precursors(spectrum, settings.min_peaks, notes)
        before = len(rows)
        for charge, mass in tried:
            tolerance = max(settings.tolerance.at(mass), settings.least_tolerance)
            lightest, heaviest = (mass - step * ISOTOPE_STEP for step in settings.isotopes[::-1])
            if (
                lightest - tolerance <= settings.masses[1]
                and heaviest + tolerance >= settings.masses[0]
            ):
                peaks = first_peaks[number], len(spectrum), spectrum.precursor_mz
                rows.append((*peaks, mass, tolerance, charge, is_etd(spectrum), 0, 0))
                owners.append(number)
        if tried and len(rows) == before:
            notes.count("left out {} whose mass is outside the range of peptide masses")
    entries = np.array(rows, ENTRY)
    order = np.argsort(entries["mass"], kind="stable")
    return entries[order], np.array(owners, int)[order]


def _parts(entries: Array, settings: IdentifySettings, threads: int) -> list[slice]:
    """Ranges of mass with equal work: each then walks only the peptides of its own masses.

    Where wide windows pay for the extra walks, a range's tables are made to fit in the cache.
    """
    size = (entries["mass"] / settings.model.width / 8 + 2000).sum()
    size += np.minimum(400 * entries["peaks"], 2 * entries["mass"] / settings.model.width).sum()
    affordable = 2 * entries["tolerance"].sum() / _WALK_DALTONS
    needed = max(size / _CALL_BYTES, min(size / _CACHED_BYTES, affordable))
    count = threads * int(np.ceil(needed / threads))
    work = offsets_of(np.clip(entries["charge"] - 1, 1, 3) * entries["mass"].astype(int) + 1500)
    cuts = work.searchsorted(np.arange(count + 1) * work[-1] // count).tolist()
    return [slice(start, stop) for start, stop in pairwise(cuts) if stop > start]


def _score(database: Database, mz: Array, intensity: Array, entries: Array) -> _Scored:
    settings, best = database.settings, database.settings.top + 1
    keep = SP_CANDIDATES if settings.model.classic else settings.top + _SPARE_MATCHES
    options = ffi.new(
        "mm_identify_options *",
        [settings.model, settings.model.classic, *settings.isotopes, keep, kernel()],
    )
    matches, capped = np.zeros((len(entries), keep), MATCH), ffi.new("uint64_t *")
    histograms = np.empty((len(entries), lib.MM_HISTOGRAM_BINS), np.uint32)
    spectra = pointer(mz), pointer(intensity), pointer(entries), len(entries)
    out = pointer(matches), pointer(histograms), capped
    check(lib.mm_identify(database.struct, options, *spectra, stop_flag(), *out))
    return _Scored(matches[:, :best].copy(), *tail_fits(histograms), capped[0])


def _score_all(
    database: Database, spectra: Sequence[Spectrum], entries: Array, threads: int
) -> _Scored:
    peaks = np.concatenate([s.mz for s in spectra]), np.concatenate([s.intensity for s in spectra])
    parts = (entries[part] for part in _parts(entries, database.settings, threads))
    scored = list(ordered_map(partial(_score, database, *peaks), parts, threads, is_long=True))
    return _Scored(
        np.concatenate([one.matches for one in scored], dtype=MATCH),
        np.concatenate([one.intercepts for one in scored]),
        np.concatenate([one.slopes for one in scored]),
        sum(one.capped_peptides for one in scored),
    )


def _pooled(
    scored: _Scored, entries: Array, owners: Array, settings: IdentifySettings
) -> dict[int, list[_Candidate]]:
    """Each spectrum's best candidates, over all the charges that were tried."""
    # With the preset, the chance scores are those of the peptides that Sp let through.
    tried = np.bincount(owners, entries["kept" if settings.model.classic else "candidates"])[owners]
    xcorrs = scored.matches["xcorr"]
    shares = np.clip(scored.intercepts[:, None] + scored.slopes[:, None] * xcorrs, -300, 0)
    e_values = (tried[:, None] * 10**shares).tolist()
    pooled: dict[int, list[_Candidate]] = {owner: [] for owner in sorted(owners.tolist())}
    for entry, (owner, kept) in enumerate(zip(owners.tolist(), entries["kept"].tolist())):
        own = zip(e_values[entry][:kept], xcorrs[entry].tolist())
        pooled[owner] += [_Candidate(e, -xcorr, entry, k) for k, (e, xcorr) in enumerate(own)]
    return {owner: sorted(own)[: settings.top] for owner, own in pooled.items()}


def identify_batch(
    database: Database, spectra: Sequence[Spectrum], first: int, threads: int
) -> tuple[list[Match], Notes]:
    """The best matches of spectra numbered from `first`, without q-values."""
    settings, notes = database.settings, Notes()
    entries, owners = _entries(spectra, settings, notes)
    if not len(entries):
        return [], notes
    scored = _score_all(database, spectra, entries, threads)
    if scored.capped_peptides:
        notes.remark(
            f"some peptides have over {lib.MM_MOST_FORMS:,} modified forms, which is the limit; "
            f"those with the most modifications were not tried"
        )
    pooled = _pooled(scored, entries, owners, settings)
    notes.count(
        "found no peptide of the right mass for {}", sum(not own for own in pooled.values())
    )
    chosen = [(owner, *pair) for owner, own in pooled.items() for pair in enumerate(own, 1)]
    best = scored.matches[[one.entry for *_, one in chosen], [one.place for *_, one in chosen]]
    searched = entries[["mass", "charge", "candidates", "kept", "is_etd"]].tolist()
    xcorrs, (lowest, highest), found = scored.matches["xcorr"].tolist(), settings.isotopes, []
    for (owner, rank, one), placed, (mass, sp, ions) in zip(
        chosen, database.place(best), best[["mass", "sp", "matched_ions"]].tolist()
    ):
        spectrum, (observed, charge, candidates, kept, by_electrons) = (
            spectra[owner],
            searched[one.entry],
        )
        cn, delta_cn = normalised(xcorrs[one.entry][:kept])[one.place]
        isotope = min(max(round((observed - mass) / ISOTOPE_STEP), lowest), highest)
        error = (observed - isotope * ISOTOPE_STEP - mass) / mass * 1e6
        found.append(
            Match(
                source=spectrum.source,
                query=spectrum.position,
                title=spectrum.title,
                charge=charge,
                rank=rank,
                peptide=str(placed.peptide),
                proteins=";".join(placed.proteins),
                is_decoy=placed.is_decoy,
                sp=round(sp, 1),
                xcorr=round(-one.negative_xcorr, 4),
                cn=round(cn, 4),
                delta_cn=round(delta_cn, 4),
                e_value=float(f"{one.e_value:.4g}"),
                q_value=None,
                precursor_mz=observed_mz(spectrum, charge, observed),
                retention_time=spectrum.retention_time,
                mass=round(mass, 5),
                isotope_error=isotope,
                mass_error_ppm=round(error, 2),
                matched_ions=ions,
                candidates=candidates,
                flanks=placed.flanks,
                start=placed.start,
                accessions=placed.proteins,
                form=placed.peptide,
                spectrum=first + owner,
                scan=spectrum.field("scan"),
                is_etd=bool(by_electrons),
            )
        )
    return found, notes
