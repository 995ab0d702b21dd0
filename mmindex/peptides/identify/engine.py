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
from mmindex.peptides.identify.settings import SP_CANDIDATES, Settings
from mmindex.peptides.peptide import Peptide
from mmindex.peptides.precursors import precursors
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


COLUMNS = Match._fields[: Match._fields.index("matched_ions")]


def _entries(spectra: Sequence[Spectrum], settings: Settings, notes: Notes) -> tuple[Array, Array]:
    """An entry for each spectrum and charge, in order of mass, and each one's spectrum."""
    first_peaks, rows = offsets_of([len(spectrum) for spectrum in spectra]).tolist(), list[Any]()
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
                rows.append((mass, number, (*peaks, mass, tolerance, charge, 0, 0)))
        if tried and len(rows) == before:
            notes.count("left out {} whose mass is outside the range of peptide masses")
    rows.sort()
    return np.array([row[2] for row in rows], ENTRY), np.array([row[1] for row in rows], int)


def _parts(entries: Array, settings: Settings, threads: int) -> list[slice]:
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


def _score(
    database: Database, mz: Array, intensity: Array, entries: Array
) -> tuple[Array, Array, Array, int]:
    """The entries' best matches, the lines of their chance scores, and the capped peptides."""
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
    return matches[:, :best].copy(), *tail_fits(histograms), capped[0]


def identify_batch(
    database: Database, spectra: Sequence[Spectrum], first: int, threads: int
) -> tuple[list[Match], Notes]:
    """The best matches of spectra numbered from `first`, without q-values."""
    settings, notes = database.settings, Notes()
    entries, owners = _entries(spectra, settings, notes)
    if not len(entries):
        return [], notes
    peaks = np.concatenate([s.mz for s in spectra]), np.concatenate([s.intensity for s in spectra])
    parts = (entries[part] for part in _parts(entries, settings, threads))
    score = partial(_score, database, *peaks)
    *columns, capped = zip(*ordered_map(score, parts, threads, is_long=True))
    matches = np.concatenate(columns[0], dtype=MATCH)
    intercepts, slopes = (np.concatenate(column)[:, None] for column in columns[1:])
    if any(capped):
        notes.remark(
            f"some peptides have over {lib.MM_MOST_FORMS:,} modified forms, which is the limit; "
            f"those with the most modifications were not tried"
        )

    # With the preset, the chance scores are those of the peptides that Sp let through.
    tried = np.bincount(owners, entries["kept" if settings.model.classic else "candidates"])[owners]
    e_values = tried[:, None] * 10 ** np.clip(intercepts + slopes * matches["xcorr"], -300, 0)
    pooled: dict[int, list[tuple[float, float, int, int]]] = {
        owner: [] for owner in sorted(owners.tolist())
    }
    xcorrs, kept = matches["xcorr"].tolist(), entries["kept"].tolist()
    for entry, (owner, own) in enumerate(zip(owners.tolist(), e_values.tolist())):
        pooled[owner] += [
            (e, -xcorrs[entry][k], entry, k) for k, e in enumerate(own[: kept[entry]])
        ]
    notes.count(
        "found no peptide of the right mass for {}", sum(not own for own in pooled.values())
    )
    chosen = [
        (owner, rank, *hit)
        for owner, own in pooled.items()
        for rank, hit in enumerate(sorted(own)[: settings.top], 1)
    ]

    best = matches[[hit[4] for hit in chosen], [hit[5] for hit in chosen]]
    facts = best[["mass", "sp", "matched_ions"]].tolist()
    searched = entries[["mass", "charge", "candidates"]].tolist()
    found = []
    for (owner, rank, e_value, _, entry, k), placed, (mass, sp, ions) in zip(
        chosen, database.place(best), facts
    ):
        spectrum, (observed, charge, candidates) = spectra[owner], searched[entry]
        cn, delta_cn = normalised(xcorrs[entry][: kept[entry]])[k]
        isotope = min(
            max(round((observed - mass) / ISOTOPE_STEP), settings.isotopes[0]), settings.isotopes[1]
        )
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
                xcorr=round(xcorrs[entry][k], 4),
                cn=round(cn, 4),
                delta_cn=round(delta_cn, 4),
                e_value=float(f"{e_value:.4g}"),
                q_value=None,
                precursor_mz=spectrum.precursor_mz or 0.0,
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
            )
        )
    return found, notes
