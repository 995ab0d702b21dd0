"""Matches as mzTab 1.0."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from mmindex import __version__
from mmindex.peptides.chemistry import PROTON
from mmindex.peptides.identify.exports.lines import line_of
from mmindex.peptides.identify.matches import Match
from mmindex.peptides.identify.settings import IdentifySettings
from mmindex.peptides.modifications import Modification, unimod_of
from mmindex.tables.delimited import plain

_FORMATS = {
    "mzml": "MS:1000584, mzML format",
    "mzxml": "MS:1000566, ISB mzXML format",
    "mgf": "MS:1001062, Mascot MGF format",
    "ms2": "MS:1001466, MS2 format",
    "dta": "MS:1000613, DTA format",
    "pkl": "MS:1000565, Micromass PKL format",
}
_NATIVE_IDS = {  # by how a reference starts
    "controllerType=": "MS:1000768, Thermo nativeID format",
    "function=": "MS:1000769, Waters nativeID format",
    "sample=": "MS:1000770, WIFF nativeID format",
    "index=": "MS:1000774, multiple peak list nativeID format",
    "scan=": "MS:1000776, scan number only nativeID format",
    "spectrum=": "MS:1000777, spectrum identifier nativeID format",
    "scanId=": "MS:1001508, Agilent MassHunter nativeID format",
    "frame=": "MS:1002818, Bruker TDF nativeID format",
    "": "MS:1001530, mzML unique identifier",
}


def _reference(match: Match, format: str | None) -> str:
    """Spectra that came from no file, or from an index, are of a run if their title shows it."""
    is_native = re.fullmatch(
        r"(?:\w+=\d+ )*(?:scan|scanId|spectrum|experiment)=\d+", match.title or ""
    )
    is_run = format in ("mzml", "mzxml", "ms2") or (format is None and is_native)
    return str(match.title) if is_run else f"index={match.query}"


def _run_lines(number: int, first: Match, format: str | None) -> Iterator[tuple[str, str]]:
    run, reference = f"ms_run[{number}]", _reference(first, format)
    if format in _FORMATS:
        yield f"{run}-format", f"[MS, {_FORMATS[format]}, ]"
    yield f"{run}-location", Path(first.source).absolute().as_uri() if first.source else "null"
    if format in _FORMATS:
        kind = next(kind for start, kind in _NATIVE_IDS.items() if reference.startswith(start))
        yield f"{run}-id_format", f"[MS, {kind}, ]"


def _accession(mass: float, residue: str) -> str:
    known = unimod_of(mass, residue)
    return f"UNIMOD:{known[1]}" if known else f"CHEMMOD:{mass:+.4f}"


def _modification_lines(
    kind: str, modifications: Sequence[Modification], none: str
) -> Iterator[tuple[str, str]]:
    sites = [(m, site) for m in modifications for site in m.residues or [str(m.terminus)[-6:]]]
    if not sites:
        yield f"{kind}_mod[1]", f"[MS, {none}, No {kind} modifications searched, ]"
    for number, (modification, site) in enumerate(sites, 1):
        accession, known = _accession(modification.mass, site), unimod_of(modification.mass, site)
        name = known[0] if known else "unknown modification"
        yield f"{kind}_mod[{number}]", f"[{accession.partition(':')[0]}, {accession}, {name}, ]"
        yield f"{kind}_mod[{number}]-site", site
        end = modification.terminus
        position = (
            "Anywhere" if not end else f"{'Protein' if 'protein' in end else 'Any'} {end[-6:]}"
        )
        yield f"{kind}_mod[{number}]-position", position


def mztab_lines(
    matches: Sequence[Match],
    settings: IdentifySettings,
    database: str,
    format_of: Mapping[str, str],
) -> Iterator[str]:
    """mzTab 1.0, as a summary of identifications: a row for each match and protein."""
    firsts = {m.source: m for m in matches}
    runs = {source: number for number, source in enumerate(firsts, 1)}
    about_runs = [
        line
        for source, number in runs.items()
        for line in _run_lines(number, firsts[source], format_of.get(source or ""))
    ]
    engine = f"[, , mmindex, {__version__}]"
    metadata = [
        *(("mzTab-version", "1.0.0"), ("mzTab-mode", "Summary"), ("mzTab-type", "Identification")),
        ("description", "Peptides identified by mmindex"),
        *(about_runs or [("ms_run[1]-location", "null")]),
        ("software[1]", engine),
        ("psm_search_engine_score[1]", "[MS, MS:1001155, SEQUEST:xcorr, ]"),
        ("psm_search_engine_score[2]", "[MS, MS:1002353, PSM-level e-value, ]"),
        ("psm_search_engine_score[3]", "[MS, MS:1002354, PSM-level q-value, ]"),
        *_modification_lines("fixed", settings.fixed, "MS:1002453"),
        *_modification_lines("variable", settings.variable_as_given, "MS:1002454"),
    ]
    yield from (line_of(["MTD", *pair]) for pair in metadata)
    columns = (
        "sequence PSM_ID accession unique database database_version search_engine "
        "search_engine_score[1] search_engine_score[2] search_engine_score[3] modifications "
        "retention_time charge exp_mass_to_charge calc_mass_to_charge spectra_ref pre post start "
        "end "
        "opt_global_cv_MS:1002217_decoy_peptide opt_global_rank opt_global_title"
    )
    yield "\n" + line_of(["PSH", *columns.split()])
    for number, m in enumerate(matches, 1):
        letters = m.form.sequence[0] + m.form.sequence + m.form.sequence[-1]
        shifts = enumerate([m.form.n_term, *m.form.shifts, m.form.c_term])
        modifications = ",".join(f"{at}-{_accession(s, letters[at])}" for at, s in shifts if s)
        reference = f"ms_run[{runs[m.source]}]:{_reference(m, format_of.get(m.source or ''))}"
        for at, accession in enumerate(m.accessions):
            place = (
                (*m.flanks, m.start, m.start + len(m.form.sequence) - 1) if not at else [None] * 4
            )
            cells: list[Any] = [
                *(m.form.sequence, number, accession, int(len(m.accessions) == 1)),
                *(Path(database).name, None),
                *(engine, m.xcorr, m.e_value, m.q_value, modifications, m.retention_time, m.charge),
                *(m.precursor_mz, round(m.mass / m.charge + PROTON, 5), reference, *place),
                *(int(m.is_decoy), m.rank, m.title),
            ]
            yield line_of(["PSM", *(plain(cell) or "null" for cell in cells)])
