"""Searching a batch of spectra: the kernel on all threads, then each spectrum's best matches."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mmindex.formats.field_values import number as leading_number
from mmindex.native import Array, check, ffi, kernel, lib, pointer, struct_dtype
from mmindex.notes import Notes
from mmindex.parallel import ordered_map, run_all, stop_flag
from mmindex.peptides.chemistry import ISOTOPE_STEP
from mmindex.peptides.identify.confidence import tail_fits
from mmindex.peptides.identify.database import MATCH, Database
from mmindex.peptides.identify.sequest import normalised
from mmindex.peptides.identify.settings import SP_CANDIDATES, IdentifySettings
from mmindex.peptides.peptide import Peptide
from mmindex.peptides.precursors import is_etd, observed_mz, precursors
from mmindex.spectra.fields import first_field
from mmindex.spectra.peaks import offsets_of
from mmindex.spectra.spectrum import Spectrum

ENTRY = struct_dtype("mm_search_entry")

_RESCORED = 5
_SHIFTS_TRIED = 300  # what a free mass and site multiply a peptide's chances by, roughly
_SPARE_MATCHES = 7  # scored exactly beyond those asked for, since exact scores can change the order
_CALL_BYTES = 64 << 20  # of tables, for each thread
_CACHED_BYTES = 4 << 20
_WALK_DALTONS = 120  # precursor windows of this total width cost several times one walk


class Match(NamedTuple):
    """A peptide for a spectrum. Most of its fields are the columns of the table.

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
    score: float = 0.0
    posterior_error: float | None = None
    mass_shift: float = 0.0
    shift_site: int | None = None


class _Scored(NamedTuple):
    """For each entry: its best matches, and the line through log10 of its chance scores' tail."""

    matches: Array
    intercepts: Array
    slopes: Array
    capped_peptides: int


class Scan(NamedTuple):
    """What a match repeats of its spectrum."""

    source: str | None
    position: int | None
    title: str | None
    scan: str | None
    retention_time: float | None


SUPPORT = struct_dtype("mm_support")
CANDIDATE = np.dtype(
    [
        *(
            (name, "f8")
            for name in ("e_value", "cn", "delta_cn", "precursor_mz", "time", "mobility")
        ),
        *(
            ("spectrum", "i8"),
            ("entry", ENTRY),
            ("match", MATCH),
            ("support", SUPPORT),
            ("residues", "u1", 26),
        ),
    ]
)


class Searched(NamedTuple):
    """Some spectra's best candidates, by spectrum and then by E-value."""

    candidates: Array
    scans: list[Scan]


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
            reach = settings.shifts or [step * ISOTOPE_STEP for step in settings.isotopes]
            lightest, heaviest = mass - reach[1], mass - reach[0]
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


def _wanted(settings: IdentifySettings) -> int:
    return max(settings.top, _RESCORED * settings.rescores)


def _score(database: Database, mz: Array, intensity: Array, entries: Array) -> _Scored:
    settings, best = database.settings, _wanted(database.settings) + 1
    keep = SP_CANDIDATES if settings.model.classic else settings.top + _SPARE_MATCHES
    options = ffi.new(
        "mm_identify_options *",
        [settings.model, settings.model.classic, *settings.isotopes, keep, kernel()],
    )
    if settings.shifts:
        options.blocks, options.block_count = database.index.blocks, len(database.index.blocks)
        options.lowest_shift, options.highest_shift = settings.shifts
    matches, capped = np.zeros((len(entries), keep), MATCH), ffi.new("uint64_t *")
    histograms = np.empty((len(entries), lib.MM_HISTOGRAM_BINS), np.uint32)
    spectra = pointer(mz), pointer(intensity), pointer(entries), len(entries)
    out = pointer(matches), pointer(histograms), capped
    check(
        lib.mm_identify(database.struct, options, *spectra, stop_flag(), *out),
        str(settings.index_path),
    )
    return _Scored(matches[:, :best].copy(), *tail_fits(histograms), capped[0])


def _supported(database: Database, mz: Array, intensity: Array, found: Array) -> None:
    width = database.settings.model.width
    entries, matches = np.ascontiguousarray(found["entry"]), np.ascontiguousarray(found["match"])
    support, residues = np.empty(len(found), SUPPORT), np.empty((len(found), 26), np.uint8)
    given = pointer(mz), pointer(intensity), pointer(entries), pointer(matches), len(found)
    check(
        lib.mm_supports(
            database.struct, *given, min(1.5 * width, 0.5), pointer(support), pointer(residues)
        )
    )
    found["support"], found["residues"] = support, residues


def _pooled(scored: _Scored, entries: Array, owners: Array, settings: IdentifySettings) -> Array:
    """Each spectrum's best candidates, over all the charges that were tried."""
    # With the preset, the chance scores are those of the peptides that Sp let through.
    tried = np.bincount(owners, entries["kept" if settings.model.classic else "candidates"])[owners]
    xcorrs = scored.matches["xcorr"]
    shares = np.clip(scored.intercepts[:, None] + scored.slopes[:, None] * xcorrs, -300, 0)
    e_values = tried[:, None] * 10**shares * np.where(scored.matches["site"], _SHIFTS_TRIED, 1)
    entry, place = np.nonzero(np.arange(xcorrs.shape[1]) < entries["kept"][:, None])
    order = np.lexsort((-xcorrs[entry, place], e_values[entry, place], owners[entry]))
    own = owners[entry[order]]
    order = order[np.arange(len(own)) - own.searchsorted(own) < _wanted(settings)]
    entry, place, found = entry[order], place[order], np.zeros(len(order), CANDIDATE)
    found["spectrum"], found["e_value"] = owners[entry], e_values[entry, place]
    found["entry"], found["match"] = entries[entry], scored.matches[entry, place]
    steps = [normalised(row[:kept]) for row, kept in zip(xcorrs.tolist(), entries["kept"].tolist())]
    pairs = [steps[at][k] for at, k in zip(entry.tolist(), place.tolist())]
    found["cn"], found["delta_cn"] = np.array(pairs).reshape(-1, 2).T
    return found


def _mobility(spectrum: Spectrum) -> float:
    text = first_field(spectrum._text, ("ionmobility", "inversereducedionmobility")) or ""
    return leading_number(text.rpartition(" ")[2].encode())


def search_batch(
    database: Database, spectra: Sequence[Spectrum], first: int, threads: int
) -> tuple[list[Searched], Notes]:
    """The candidates of spectra numbered from `first`."""
    settings, notes = database.settings, Notes()
    entries, owners = _entries(spectra, settings, notes)
    scans = [
        Scan(s.source, s.position, s.title, s.field("scan"), s.retention_time) for s in spectra
    ]
    if not len(entries):
        return [Searched(np.zeros(0, CANDIDATE), scans)], notes
    peaks = np.concatenate([s.mz for s in spectra]), np.concatenate([s.intensity for s in spectra])
    parts = (entries[part] for part in _parts(entries, settings, threads))
    each = list(ordered_map(partial(_score, database, *peaks), parts, threads, is_long=True))
    *columns, capped = zip(*each)
    matches, intercepts, slopes = (np.concatenate(one, dtype=one[0].dtype) for one in columns)
    if any(capped):
        notes.remark(
            f"some peptides have over {lib.MM_MOST_FORMS:,} modified forms, which is the limit; "
            f"those with the most modifications were not tried"
        )
    found = _pooled(_Scored(matches, intercepts, slopes, 0), entries, owners, settings)
    notes.count(
        "found no peptide of the right mass for {}",
        len({*owners.tolist()} - {*found["spectrum"].tolist()}),
    )
    run_all(partial(_supported, database, *peaks), np.array_split(found, threads))
    known = np.array([(s.retention_time, _mobility(s)) for s in spectra], float)
    found["time"], found["mobility"] = known[found["spectrum"]].T
    ions = zip(found["spectrum"].tolist(), found["entry"][["charge", "mass"]].tolist())
    found["precursor_mz"] = [observed_mz(spectra[at], *ion) for at, ion in ions]
    found["spectrum"] += first
    return [Searched(found, scans)], notes


def mass_errors(candidates: Array, settings: IdentifySettings) -> tuple[Array, Array]:
    """The isotope steps, and what is left in ppm. A shift takes up all of the difference."""
    observed = candidates["entry"]["mass"]
    mass = candidates["match"]["mass"]
    is_plain = candidates["match"]["site"] == 0
    steps = np.rint((observed - mass) / ISOTOPE_STEP).clip(*settings.isotopes) * is_plain
    return steps.astype(int), np.where(
        is_plain, (observed - steps * ISOTOPE_STEP - mass) / mass * 1e6, 0
    )


def matches_of(database: Database, searched: Searched, scores: Array) -> list[Match]:
    """Each spectrum's best by these scores, without q-values."""
    found, settings = searched.candidates, database.settings
    order = np.lexsort((-scores, found["spectrum"]))
    ranks = np.arange(len(found)) - found["spectrum"].searchsorted(found["spectrum"]) + 1
    order, ranks = order[ranks <= settings.top], ranks[ranks <= settings.top]
    found, matches = found[order], []
    columns = (
        found[["spectrum", "e_value", "cn", "delta_cn", "precursor_mz"]],
        found["entry"][["charge", "candidates", "is_etd"]],
        found["match"][["mass", "sp", "xcorr", "matched_ions", "shift", "site"]],
        *(ranks, scores[order], *mass_errors(found, settings)),
    )
    for placed, own, entry, match, rank, score, isotope, error in zip(
        database.place(found["match"]), *(one.tolist() for one in columns)
    ):
        (number, e_value, cn, delta_cn, precursor) = own
        (mass, sp, xcorr, ions, shift, site) = match
        scan = searched.scans[number]
        matches.append(
            Match(
                source=scan.source,
                query=scan.position,
                title=scan.title,
                charge=entry[0],
                rank=rank,
                peptide=str(placed.peptide),
                proteins=";".join(placed.proteins),
                is_decoy=placed.is_decoy,
                sp=round(sp, 1),
                xcorr=round(xcorr, 4),
                cn=round(cn, 4),
                delta_cn=round(delta_cn, 4),
                e_value=float(f"{e_value:.4g}"),
                q_value=None,
                precursor_mz=precursor,
                retention_time=scan.retention_time,
                mass=round(mass, 5),
                isotope_error=isotope,
                mass_error_ppm=round(error, 2),
                matched_ions=ions,
                candidates=entry[1],
                flanks=placed.flanks,
                start=placed.start,
                accessions=placed.proteins,
                form=placed.peptide,
                spectrum=number,
                scan=scan.scan,
                is_etd=bool(entry[2]),
                score=round(score, 4),
                mass_shift=round(shift, 4),
                shift_site=site or None,
            )
        )
    return matches
