"""The rows of a result: the candidates that won, with their peptides and proteins."""

import math
from typing import NamedTuple

import numpy as np

from mmindex.native import Array
from mmindex.peptides.identify.candidates import Searched, mass_errors
from mmindex.peptides.identify.database import Database, Placed
from mmindex.peptides.identify.scans import spectrum_usis
from mmindex.peptides.peptide import Peptide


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
        reporters: the intensity of each reporter ion, if they were asked for.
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


def _enzyme_ends(database: Database, matches: Array, placed: list[Placed]) -> list[int]:
    """The most that any of a peptide's places has. A reversed decoy has those of its target."""
    needed = database.settings.digest.ends_needed
    if needed != 1:  # both are required, or there is no enzyme
        return [2] * len(matches)
    spans = matches[["start", "length"]].tolist()
    forwards = [database.proteins.letters[at : at + length].decode() for at, length in spans]
    sequences = [one.peptide.sequence for one in placed]
    starts = database.proteins.find([*forwards, *sequences])

    def ends_of(word: str) -> int:
        may_start, is_cut = database.may_start, database.is_cut
        counts = (int(may_start[at]) + int(is_cut[at + len(word)]) for at in starts[word])
        return max(counts, default=-1)

    return [
        own if (own := ends_of(sequence)) >= needed else ends_of(forward)
        for sequence, forward in zip(sequences, forwards)
    ]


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
    enzyme_ends = _enzyme_ends(database, found["match"], every_placed)
    columns = (
        found[["spectrum", "e_value", "cn", "delta_cn", "precursor_mz", "site_probability"]],
        found["entry"][["charge", "candidates", "is_etd"]],
        found["match"][["mass", "sp", "xcorr", "matched_ions", "shift", "site"]],
        *(ranks, scores[order], *mass_errors(found, settings)),
    )
    for placed, ends, own, entry, match, rank, score, isotope, error in zip(
        every_placed, enzyme_ends, *(one.tolist() for one in columns)
    ):
        number, e_value, cn, delta_cn, precursor, probability = own
        mass, sp, xcorr, ions, shift, site = match
        scan, usi, peptide = searched.scans[number], usis[number], str(placed.peptide)
        matches.append(
            Match(
                source=scan.source,
                query=scan.position,
                title=scan.title,
                charge=entry[0],
                rank=rank,
                peptide=peptide,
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
                mass_error_ppm=math.nan if site else round(error, 2),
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
                site_probability=None if math.isnan(probability) else round(probability, 4),
                usi=usi and f"{usi}:{peptide}/{entry[0]}",
                enzyme_ends=ends,
            )
        )
    return matches
