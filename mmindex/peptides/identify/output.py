"""Matches as Percolator's input, as mzTab, and as a spectral library."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from mmindex import __version__
from mmindex.errors import printable
from mmindex.peptides.chemistry import PROTON
from mmindex.peptides.identify.engine import Match
from mmindex.peptides.identify.settings import IdentifySettings
from mmindex.peptides.modifications import Modification
from mmindex.spectra.spectrum import Spectrum
from mmindex.tables.delimited import plain


def _line(cells: Iterable[object]) -> str:
    return "\t".join(printable(str(cell)) for cell in cells) + "\n"


def pin_lines(matches: Sequence[Match]) -> Iterator[str]:
    """ScanNr is the spectrum's number in the whole search, so that files cannot clash."""
    charges = sorted({match.charge for match in matches})
    features = (
        "lnExpect Xcorr Cn deltaCn Sp lnCandidates matchedIons PepLen Mass isotope ppm absPpm"
    )
    yield _line(
        [
            "SpecId",
            "Label",
            "ScanNr",
            "ExpMass",
            "CalcMass",
            *features.split(),
            *(f"Charge{z}" for z in charges),
            "Peptide",
            "Proteins",
        ]
    )
    for m in matches:
        name = (
            f"{Path(m.source or 'spectra').name.partition('.')[0]}_{m.spectrum}_{m.charge}_{m.rank}"
        )
        observed = round((m.precursor_mz - PROTON) * m.charge + PROTON, 5)
        peptide = m.peptide.replace("]-", "]").replace("-[", "[")
        yield _line(
            [
                *(name, -1 if m.is_decoy else 1, m.spectrum, observed, round(m.mass + PROTON, 5)),
                *(round(math.log(m.e_value), 4), m.xcorr, m.cn, m.delta_cn, m.sp),
                *(round(math.log(m.candidates), 4), m.matched_ions, len(m.form.sequence), observed),
                *(m.isotope_error, m.mass_error_ppm, abs(m.mass_error_ppm)),
                *(int(m.charge == charge) for charge in charges),
                *(f"{m.flanks[0]}.{peptide}.{m.flanks[1]}", *m.accessions),
            ]
        )


def _modification_lines(
    kind: str, modifications: Sequence[Modification], none: str
) -> Iterator[tuple[str, str]]:
    sites = [(m, site) for m in modifications for site in m.residues or [str(m.terminus)[-6:]]]
    if not sites:
        yield f"{kind}_mod[1]", f"[MS, {none}, No {kind} modifications searched, ]"
    for number, (modification, site) in enumerate(sites, 1):
        yield (
            f"{kind}_mod[{number}]",
            f"[CHEMMOD, CHEMMOD:{modification.mass:+.4f}, unknown modification, ]",
        )
        yield f"{kind}_mod[{number}]-site", site
        end = modification.terminus
        position = (
            "Anywhere" if not end else f"{'Protein' if 'protein' in end else 'Any'} {end[-6:]}"
        )
        yield f"{kind}_mod[{number}]-position", position


def mztab_lines(
    matches: Sequence[Match], settings: IdentifySettings, database: str
) -> Iterator[str]:
    """mzTab 1.0, as a summary of identifications: a row for each match and protein."""
    runs = {
        source: number for number, source in enumerate(dict.fromkeys(m.source for m in matches), 1)
    }
    engine = f"[, , mmindex, {__version__}]"
    metadata = [
        *(("mzTab-version", "1.0.0"), ("mzTab-mode", "Summary"), ("mzTab-type", "Identification")),
        ("description", "Peptides identified by mmindex"),
        *(
            (f"ms_run[{n}]-location", Path(s).absolute().as_uri() if s else "null")
            for s, n in (runs or {None: 1}).items()
        ),
        ("software[1]", engine),
        ("psm_search_engine_score[1]", "[MS, MS:1001155, SEQUEST:xcorr, ]"),
        ("psm_search_engine_score[2]", "[MS, MS:1002353, PSM-level e-value, ]"),
        ("psm_search_engine_score[3]", "[MS, MS:1002354, PSM-level q-value, ]"),
        *_modification_lines("fixed", settings.fixed, "MS:1002453"),
        *_modification_lines("variable", settings.variable, "MS:1002454"),
    ]
    yield from (_line(["MTD", *pair]) for pair in metadata)
    columns = (
        "sequence PSM_ID accession unique database database_version search_engine "
        "search_engine_score[1] search_engine_score[2] search_engine_score[3] modifications "
        "retention_time charge exp_mass_to_charge calc_mass_to_charge spectra_ref pre post start "
        "end "
        "opt_global_cv_MS:1002217_decoy_peptide opt_global_rank opt_global_title"
    )
    yield "\n" + _line(["PSH", *columns.split()])
    for number, m in enumerate(matches, 1):
        shifts = enumerate([m.form.n_term, *m.form.shifts, m.form.c_term])
        modifications = ",".join(f"{at}-CHEMMOD:{shift:+.4f}" for at, shift in shifts if shift)
        is_run = (m.source or "").lower().removesuffix(".gz").endswith((".mzml", ".mzxml"))
        reference = f"ms_run[{runs[m.source]}]:{m.title if is_run else f'index={m.query}'}"
        for at, accession in enumerate(m.accessions):
            place = (
                (*m.flanks, m.start, m.start + len(m.form.sequence) - 1) if not at else [None] * 4
            )
            cells: list[Any] = [
                *(
                    m.form.sequence,
                    number,
                    accession,
                    int(len(m.accessions) == 1),
                    Path(database).name,
                    None,
                ),
                *(engine, m.xcorr, m.e_value, m.q_value, modifications, m.retention_time, m.charge),
                *(m.precursor_mz, round(m.mass / m.charge + PROTON, 5), reference, *place),
                *(int(m.is_decoy), m.rank, m.title),
            ]
            yield _line(["PSM", *(plain(cell) or "null" for cell in cells)])


def library_entry(match: Match, spectrum: Spectrum) -> Spectrum:
    """The observed peaks, under the peptide's name and at its calculated precursor m/z."""
    fields = {
        "Name": f"{match.peptide}/{match.charge}",
        "Peptide": match.peptide,
        "Proteins": match.proteins,
        "XCorr": match.xcorr,
        "E_value": match.e_value,
        "Q_value": match.q_value,
        "Observed_mz": match.precursor_mz,
        "Source": match.source or "",
        "Spectrum": match.title or match.query,
    }
    mz = round(match.mass / match.charge + PROTON, 5)
    return Spectrum(
        *(spectrum.mz, spectrum.intensity, mz, match.charge),
        polarity="positive",
        retention_time=spectrum.retention_time,
        metadata=fields,
    )
