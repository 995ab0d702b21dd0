"""Searching a batch of spectra: the kernel on all threads, then each one's best candidates."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mmindex.formats.fields.values import number as leading_number
from mmindex.native import Array, check, ffi, kernel, lib, pointer
from mmindex.notes import Notes
from mmindex.parallel import ordered_map, run_all, stop_flag
from mmindex.peptides.chemistry import ISOTOPE_STEP
from mmindex.peptides.identify.candidates import CANDIDATE, ENTRY, STANDING, SUPPORT, Searched
from mmindex.peptides.identify.confidence import tail_fits
from mmindex.peptides.identify.database import MATCH, Database
from mmindex.peptides.identify.matches import Match as Match  # where 1.0.0 had it
from mmindex.peptides.identify.scans import scans_of
from mmindex.peptides.identify.sequest import normalised_rows
from mmindex.peptides.identify.settings import SP_CANDIDATES, IdentifySettings
from mmindex.peptides.precursors import is_etd, observed_mz, precursors
from mmindex.spectra.fields import first_field
from mmindex.spectra.peaks import offsets_of
from mmindex.spectra.spectrum import Spectrum, packed_fields

_RESCORED = 5
_SHIFTS_TRIED = 300  # what a free mass and site multiply a peptide's chances by, roughly
_SPARE_MATCHES = 7  # scored exactly beyond those asked for, since exact scores can change the order
_CALL_BYTES = 64 << 20  # of tables, for each thread
_CACHED_BYTES = 4 << 20
_WALK_DALTONS = 120  # precursor windows of this total width cost several times one walk


class Scored(NamedTuple):
    """For each entry: its best matches, and the line through log10 of its chance scores' tail."""

    matches: Array
    standings: Array
    intercepts: Array
    slopes: Array


def offset_factor_of(settings: IdentifySettings) -> float:
    """An observed precursor mass over the true one."""
    return 1 + settings.precursor_offset * 1e-6


def _entries(
    spectra: Sequence[Spectrum], settings: IdentifySettings, notes: Notes
) -> tuple[Array, Array]:
    """An entry for each spectrum and charge, in order of mass, and each one's spectrum."""
    first_peaks, rows = offsets_of([len(spectrum) for spectrum in spectra]).tolist(), list[Any]()
    owners, offset_factor = [], offset_factor_of(settings)
    reach = settings.shifts or [step * ISOTOPE_STEP for step in settings.isotopes]
    for number, spectrum in enumerate(spectra):
        tried = precursors(spectrum, settings.min_peaks, notes)
        before = len(rows)
        for charge, observed in tried:
            mass = observed / offset_factor
            tolerance = max(settings.tolerance.at(mass), settings.least_tolerance)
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


def ion_tolerance(settings: IdentifySettings) -> float:
    """In Da, for matching single peaks."""
    return min(1.5 * settings.model.width, 0.5)


def _score(
    database: Database, mz: Array, intensity: Array, always_chance: bool, entries: Array
) -> tuple[Scored, int]:
    """Also returns how many peptides had too many modified forms."""
    settings, best = database.settings, _wanted(database.settings) + 1
    keep = SP_CANDIDATES if settings.model.classic else settings.top + _SPARE_MATCHES
    options = ffi.new(
        "mm_identify_options *",
        [settings.model, settings.model.classic, *settings.isotopes, keep, kernel()],
    )
    options.reported, options.ion_tolerance = _wanted(settings), ion_tolerance(settings)
    options.always_chance = always_chance
    if settings.shifts and database.index:
        options.blocks, options.block_count = database.index.blocks, len(database.index.blocks)
        options.lowest_shift, options.highest_shift = settings.shifts
    matches, capped = np.zeros((len(entries), keep), MATCH), ffi.new("uint64_t *")
    histograms = np.empty((len(entries), lib.MM_HISTOGRAM_BINS), np.uint32)
    spectra = pointer(mz), pointer(intensity), pointer(entries), len(entries)
    standings = np.zeros(matches.shape, STANDING)
    out = pointer(matches), pointer(standings), pointer(histograms), capped
    check(
        lib.mm_identify(database.struct, options, *spectra, stop_flag(), *out),
        str(settings.index_path),
    )
    kept = matches[:, :best].copy(), standings[:, :best].copy()
    return Scored(*kept, *tail_fits(histograms)), capped[0]


def scored_entries(
    database: Database,
    peaks: tuple[Array, Array],
    entries: Array,
    threads: int,
    notes: Notes,
    always_chance: bool = False,
) -> Scored:
    """`entries` are in order of mass. `always_chance` fits a tail to those with no match too."""
    settings = database.settings
    parts = (entries[part] for part in _parts(entries, settings, threads))
    score = partial(_score, database, *peaks, always_chance)
    each, capped = zip(*ordered_map(score, parts, threads, is_long=True))
    if any(capped):
        notes.remark(
            f"some peptides have over {lib.MM_MOST_FORMS:,} modified forms, which is the limit; "
            f"those with the most modifications were not tried"
        )
    return Scored._make(np.concatenate(one, dtype=one[0].dtype) for one in zip(*each))


def _supported(database: Database, mz: Array, intensity: Array, found: Array) -> None:
    tolerance = ion_tolerance(database.settings)
    # Always copies: a single row would count as contiguous, though it need not be aligned.
    entries, matches = found["entry"].copy(), found["match"].copy()
    support, residues = np.empty(len(found), SUPPORT), np.empty((len(found), 26), np.uint8)
    given = pointer(mz), pointer(intensity), pointer(entries), pointer(matches), len(found)
    check(lib.mm_supports(database.struct, *given, tolerance, pointer(support), pointer(residues)))
    found["support"], found["residues"] = support, residues


def _pooled(scored: Scored, entries: Array, owners: Array, settings: IdentifySettings) -> Array:
    """Each spectrum's best candidates, over all the charges that were tried."""
    # With the preset, the chance scores are those of the peptides that Sp let through.
    tried = np.bincount(owners, entries["kept" if settings.model.classic else "candidates"])[owners]
    xcorrs = scored.standings["xcorr"]
    shares = np.clip(scored.intercepts[:, None] + scored.slopes[:, None] * xcorrs, -300, 0)
    e_values = tried[:, None] * 10**shares * np.where(scored.matches["site"], _SHIFTS_TRIED, 1)
    entry, place = np.nonzero(np.arange(xcorrs.shape[1]) < entries["kept"][:, None])
    order = np.lexsort((-xcorrs[entry, place], e_values[entry, place], owners[entry]))
    own = owners[entry[order]]
    order = order[np.arange(len(own)) - own.searchsorted(own) < _wanted(settings)]
    entry, place, found = entry[order], place[order], np.zeros(len(order), CANDIDATE)
    found["spectrum"], found["e_value"] = owners[entry], e_values[entry, place]
    found["entry"], found["match"] = entries[entry], scored.matches[entry, place]
    found["cn"], found["delta_cn"] = (one[entry, place] for one in normalised_rows(xcorrs))
    standings, rows = scored.standings[entry, place], np.zeros(xcorrs.shape, int)
    for name in ("evidence", "lead", "site_probability"):
        found[name] = standings[name]
    rows[entry, place] = np.arange(len(found))
    found["rows_to_leader"] = rows[entry, place] - rows[entry, standings["leader"]]
    return found


def ion_mobility(spectrum: Spectrum) -> float:
    """NaN if its file gives none."""
    text = first_field(packed_fields(spectrum), ("ionmobility", "inversereducedionmobility")) or ""
    return leading_number(text.rpartition(" ")[2].encode())


def search_batch(
    database: Database, spectra: Sequence[Spectrum], first: int, threads: int
) -> tuple[list[Searched], Notes]:
    """The candidates of spectra numbered from `first`."""
    settings, notes = database.settings, Notes()
    entries, owners = _entries(spectra, settings, notes)
    scans = scans_of(spectra)
    if not len(entries):
        return [Searched(np.zeros(0, CANDIDATE), scans)], notes
    peaks = np.concatenate([s.mz for s in spectra]), np.concatenate([s.intensity for s in spectra])
    scored = scored_entries(database, peaks, entries, threads, notes)
    found = _pooled(scored, entries, owners, settings)
    notes.count(
        "found no peptide of the right mass for {}",
        len({*owners.tolist()} - {*found["spectrum"].tolist()}),
    )
    run_all(partial(_supported, database, *peaks), np.array_split(found, threads))
    offsets = found["entry"]["mass"] * (offset_factor_of(settings) - 1)
    found["entry"]["mass"] += offsets  # masses and shifts are reported as they were observed
    found["match"]["shift"] += offsets * (found["match"]["site"] > 0)
    known = np.array([(s.retention_time, ion_mobility(s)) for s in spectra], float)
    found["time"], found["mobility"] = known[found["spectrum"]].T
    ions = zip(found["spectrum"].tolist(), found["entry"][["charge", "mass"]].tolist())
    found["precursor_mz"] = [observed_mz(spectra[at], *ion) for at, ion in ions]
    found["spectrum"] += first
    return [Searched(found, scans)], notes
