"""The rows of a result: the candidates that won, with their peptides and proteins."""

import math
from typing import Any, NamedTuple

import numpy as np

from mmindex.native import Array
from mmindex.peptides.identify.candidates import Scan, Searched, mass_errors
from mmindex.peptides.identify.database import Database
from mmindex.peptides.identify.scans import spectrum_usis
from mmindex.peptides.peptide import Peptide

_DECIMALS = {"sp": 1, "xcorr": 4, "cn": 4, "delta_cn": 4, "score": 4, "mass": 5, "mass_shift": 4}


class Match(NamedTuple):
    """A peptide for a spectrum. Most of its fields are the columns of the table.

    Attributes:
        q_value: None below rank 1, or if the search had no decoys.
        mass_error_ppm: observed less calculated, once `isotope_error` steps are taken off. NaN
            with a `mass_shift`, which takes up all of the difference.
        flanks, start: the residues on either side, and the position from 1, in the first protein.
        spectrum: its number in the whole search, from 0.
        is_etd: whether it was scored by c and z ions.
        site_probability: the chance that the variable modifications, and the mass shift, are all
            on the right residues, if the peptide is right. None if they have no choice of site.
        usi: the Universal Spectrum Identifier, which ends with the peptide and its charge. None
            if nothing leads back to the spectrum.
        enzyme_ends: how many of its two ends the enzyme explains. With no enzyme, both count.
            It is the most at any of the peptide's places, and a decoy has those of its target.
        reporters: the intensity of each reporter ion, if they were asked for.
        is_also_decoy: whether it is a target of under ten residues that the decoys have too.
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
    run_q_value: float | None = None
    site_probability: float | None = None
    usi: str | None = None
    enzyme_ends: int = 2
    reporters: tuple[float, ...] = ()
    is_also_decoy: bool = False


def new_match(
    scan: Scan, spectrum_usi: str | None, form: Peptide, accessions: tuple[str, ...], **fields: Any
) -> Match:
    """A match without q-values, with its numbers rounded as the tables show them.

    `fields` are those of `Match` that the other arguments do not give. A `shift_site` of 0 and a
    `site_probability` of NaN stand for none.
    """
    peptide, site, probability = str(form), fields["shift_site"], fields["site_probability"]
    for name, decimals in _DECIMALS.items():
        fields[name] = round(fields[name], decimals)
    fields["e_value"] = float(f"{fields['e_value']:.4g}")
    fields["shift_site"] = site or None
    fields["mass_error_ppm"] = math.nan if site else round(fields["mass_error_ppm"], 2)
    fields["site_probability"] = None if math.isnan(probability) else round(probability, 4)
    return Match(
        source=scan.source,
        query=scan.position,
        title=scan.title,
        scan=scan.scan,
        retention_time=scan.retention_time,
        form=form,
        peptide=peptide,
        accessions=accessions,
        proteins=";".join(accessions),
        usi=spectrum_usi and f"{spectrum_usi}:{peptide}/{fields['charge']}",
        q_value=None,
        **fields,
    )


def top_ranked(spectra: Array, scores: Array, top: int) -> tuple[Array, Array]:
    """The rows of each spectrum's `top` highest scores, and their ranks. `spectra` is in order."""
    order = np.lexsort((-scores, spectra))
    ranks = np.arange(len(spectra)) - spectra.searchsorted(spectra) + 1
    return order[ranks <= top], ranks[ranks <= top]


def matches_of(database: Database, searched: Searched, scores: Array) -> list[Match]:
    """Each spectrum's best by these scores, without q-values."""
    found, settings = searched.candidates, database.settings
    order, ranks = top_ranked(found["spectrum"], scores, settings.top)
    found, matches = found[order], []
    every_placed, usis = database.place(found["match"]), spectrum_usis(searched.scans)
    columns = (
        found[["spectrum", "e_value", "cn", "delta_cn", "precursor_mz", "site_probability"]],
        found["entry"][["charge", "candidates", "is_etd"]],
        found["match"][["mass", "sp", "xcorr", "matched_ions", "shift", "site"]],
        *(ranks, scores[order], *mass_errors(found, settings)),
    )
    for placed, own, entry, match, rank, score, isotope, error in zip(
        every_placed, *(one.tolist() for one in columns)
    ):
        number, e_value, cn, delta_cn, precursor, probability = own
        mass, sp, xcorr, ions, shift, site = match
        charge, candidates, is_etd = entry
        matches.append(
            new_match(
                searched.scans[number],
                usis[number],
                placed.peptide,
                placed.proteins,
                spectrum=number,
                charge=charge,
                rank=rank,
                is_decoy=placed.is_decoy,
                sp=sp,
                xcorr=xcorr,
                cn=cn,
                delta_cn=delta_cn,
                e_value=e_value,
                score=score,
                precursor_mz=precursor,
                mass=mass,
                isotope_error=isotope,
                mass_error_ppm=error,
                matched_ions=ions,
                candidates=candidates,
                flanks=placed.flanks,
                start=placed.start,
                is_etd=bool(is_etd),
                mass_shift=shift,
                shift_site=site,
                site_probability=probability,
                enzyme_ends=placed.enzyme_ends,
                is_also_decoy=placed.is_also_decoy,
            )
        )
    return matches
