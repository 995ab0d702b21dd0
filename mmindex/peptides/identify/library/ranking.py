"""From the hits of a library search to its matches: naming, rescoring and ranking them."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mmindex.native import Array
from mmindex.peptides.chemistry import ISOTOPE_STEP, PROTON
from mmindex.peptides.identify.candidates import Scan
from mmindex.peptides.identify.learner import learnt_scores, rivals
from mmindex.peptides.identify.library.decoys import decoy_of
from mmindex.peptides.identify.library.entries import Entry
from mmindex.peptides.identify.library.library import Library
from mmindex.peptides.identify.library.scoring import isotope_steps
from mmindex.peptides.identify.matches import Match, new_match, top_ranked
from mmindex.peptides.identify.predictions import Observations, distances_from_predictions
from mmindex.peptides.identify.scans import spectrum_usis
from mmindex.peptides.identify.settings import IdentifySettings
from mmindex.peptides.identify.shifts import shift_features

_CLOSE_MERIT = 5  # a runner-up that is further behind cannot win by rescoring
_AT_WINDOW_EDGE, _OF_ISOTOPE_ERROR = 3, 9  # the merit that these cost


class Named(NamedTuple):
    """Hits with their peptides, by spectrum and then by merit.

    Attributes:
        lead: the merit less that of the spectrum's best other peptide, or less 0.
        step: the share of its cosine that the next peptide lacks.
    """

    found: Array
    entries: list[Entry]
    lead: Array
    step: Array


def named_hits(library: Library, found: Array, top: int) -> Named:
    """Of each spectrum's peptides, the best `top` and those close to the best."""
    spectra, merits = found["spectrum"], found["hit"]["merit"]
    firsts = spectra.searchsorted(spectra)
    is_close = (merits > 0) & (merits > merits[firsts] - _CLOSE_MERIT)
    is_wanted = is_close | (np.arange(len(found)) == firsts) | (top > 1)
    is_read = is_wanted | (merits > _CLOSE_MERIT)  # which may be a repeat of the best
    rows, entries, seen = list[int](), list[Entry](), set[object]()
    is_distinct, read = ~is_read, np.flatnonzero(is_read)
    hits = found["hit"][read]
    listed = read.tolist(), spectra[read].tolist(), hits["decoy"].tolist()
    for row, spectrum, decoy, entry in zip(*listed, library.entries(hits["sid"])):
        if entry is None or (decoy and entry.is_decoy):
            continue
        peptide = entry.peptide
        key = spectrum, decoy, peptide.sequence.replace("I", "L"), peptide.shifts, entry.charge
        if key not in seen:
            seen.add(key)
            is_distinct[row] = True
            if is_wanted[row]:
                rows.append(row)
                entries.append(decoy_of(entry, decoy) if decoy else entry)

    distinct = found[is_distinct]
    spectra, merits, cosines = (
        distinct["spectrum"],
        distinct["hit"]["merit"],
        distinct["hit"]["cosine"],
    )
    rival = rivals(spectra)
    lead = merits - np.where(rival == np.arange(len(rival)), 0, merits[rival].clip(0))
    following = np.where(np.diff(spectra, append=-1) == 0, np.roll(cosines, -1), 0)
    step = (1 - following / cosines.clip(1e-9)).clip(0)
    places = (is_distinct.cumsum() - 1)[rows]
    return Named(distinct[places], entries, lead[places], step[places])


class _Masses(NamedTuple):
    calculated: Array
    steps: Array
    ppm: Array  # NaN with a shift


def _masses(named: Named, settings: IdentifySettings) -> _Masses:
    masses = np.array([entry.peptide.mass() for entry in named.entries])
    is_plain = named.found["hit"]["site"] == 0
    differences = named.found["query"]["mass"] - masses
    steps = isotope_steps(differences, settings) * is_plain
    ppm = 1e6 * (differences - steps * ISOTOPE_STEP) / masses
    return _Masses(masses, steps.astype(int), np.where(is_plain, ppm, np.nan))


def _precursor_doubts(
    masses: _Masses,
    found: Array,
    scans: Sequence[Scan],
    run_settings: Mapping[str | None, IdentifySettings],
) -> Array:
    """The log of the odds against each hit that its precursor gives.

    A library also finds peptides that were only isolated along with the precursor, and such a one
    lies anywhere in the window.
    """
    each = (run_settings[scan.source] for scan in scans)
    windows = np.array([(one.precursor_offset, *one.tolerance) for one in each]).reshape(-1, 3)
    offsets, daltons, fractions = windows[found["spectrum"]].T
    reach = 1e6 * (daltons / masses.calculated + fractions)
    shares = ((masses.ppm - offsets) / reach.clip(1e-9)).clip(-1, 1)
    return np.asarray(_AT_WINDOW_EDGE * shares**2 + _OF_ISOTOPE_ERROR * (masses.steps != 0))


def _observations(
    named: Named, masses: _Masses, scans: Sequence[Scan], mobilities: Array
) -> Observations:
    spectra, query, numbers = named.found["spectrum"], named.found["query"], dict[object, int]()
    peptides = [entry.peptide for entry in named.entries]
    letters = np.frombuffer("".join(one.sequence for one in peptides).encode(), np.uint8)
    owners = np.repeat(np.arange(len(peptides)), [len(one.sequence) for one in peptides])
    residues = np.bincount(26 * owners + letters - ord("A"), minlength=26 * len(peptides))
    return Observations(
        run=np.array([numbers.setdefault(scan.source, len(numbers)) for scan in scans])[spectra],
        time=np.array([scan.retention_time for scan in scans], float)[spectra],
        mobility=mobilities[spectra],
        precursor_mz=query["mass"] / query["charge"] + PROTON,
        charge=query["charge"],
        mass=masses.calculated,
        residues=residues.reshape(-1, 26),
        modifications=np.array([len(one.shifts) - one.shifts.count(0) for one in peptides]),
        precursor_error=masses.ppm,
        fragment_error=named.found["hit"]["error"],
    )


def _features(named: Named, masses: _Masses) -> list[Array]:
    hit, charges = named.found["hit"], named.found["query"]["charge"]
    features = [
        *(np.arcsinh(hit["merit"] / 5), np.arcsinh(named.lead / 5)),
        *(hit["cosine"], hit["ion_cosine"], np.sqrt(hit["explained"])),
        *(np.sqrt(hit["matched_ions"]), hit["matched_ions"] / hit["ions"]),
        *(np.log(masses.calculated), np.log(named.found["candidates"])),
        *(charges == 2, charges > 3, masses.steps != 0),
    ]
    if hit["site"].any():
        features += shift_features(named.found["spectrum"], hit["shift"], hit["site"] > 0)
    return [np.nan_to_num(one.astype(float)) for one in features]


def ranked_matches(
    named: Named,
    scans: Sequence[Scan],
    mobilities: Array,
    settings: IdentifySettings,
    run_settings: Mapping[str | None, IdentifySettings],
    threads: int,
) -> tuple[list[Match], bool]:
    """The matches without q-values, and whether a learnt score ranks them."""
    found, masses = named.found, _masses(named, settings)
    if not settings.shifts:
        doubted = found["e_value"] * np.exp(_precursor_doubts(masses, found, scans, run_settings))
        found["e_value"] = np.minimum(doubted, found["candidates"])
    scores, learnt = -np.log10(found["e_value"]), None
    if settings.rescores and len(found):
        is_decoy = np.array([entry.is_decoy for entry in named.entries])
        predicted = distances_from_predictions(_observations(named, masses, scans, mobilities))
        features = _features(named, masses)
        learnt = learnt_scores(features, found["spectrum"], is_decoy, scores, predicted, threads)
    scores = scores if learnt is None else learnt
    return _matches(named, masses, scores, scans, settings.top), learnt is not None


def _matches(
    named: Named, masses: _Masses, scores: Array, scans: Sequence[Scan], top: int
) -> list[Match]:
    found, usis, matches = named.found, spectrum_usis(scans), []
    firsts = found["spectrum"].searchsorted(found["spectrum"])
    order, ranks = top_ranked(found["spectrum"], scores, top)
    cosines = found["hit"]["cosine"].astype(float)
    highest = np.zeros(len(found))
    np.maximum.at(highest, firsts, cosines)
    columns = (
        found[["spectrum", "candidates", "e_value"]],
        found["query"][["mass", "charge", "is_etd"]],
        found["hit"][["merit", "matched_ions", "site", "site_probability"]],
        *(cosines, cosines / highest[firsts].clip(1e-9), named.step, scores, *masses),
    )
    for row, rank, own, query, hit, cosine, cn, step, score, mass, isotope, error in zip(
        order.tolist(), ranks.tolist(), *(one[order].tolist() for one in columns)
    ):
        number, candidates, e_value = own
        observed, charge, is_etd = query
        merit, ions, site, probability = hit
        entry = named.entries[row]
        matches.append(
            new_match(
                scans[number],
                usis[number],
                entry.peptide,
                entry.proteins,
                spectrum=number,
                charge=charge,
                rank=rank,
                is_decoy=entry.is_decoy,
                sp=merit,
                xcorr=cosine,
                cn=cn,
                delta_cn=step,
                e_value=e_value,
                score=score,
                precursor_mz=round(observed / charge + PROTON, 6),
                mass=mass,
                isotope_error=isotope,
                mass_error_ppm=error,
                matched_ions=ions,
                candidates=candidates,
                flanks="",
                start=0,
                is_etd=bool(is_etd),
                mass_shift=observed - mass if site else 0.0,
                shift_site=site,
                site_probability=probability if site else math.nan,
            )
        )
    return matches
