"""Matches and groups of proteins as mzTab 1.0, in the mode of a summary of identifications."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from mmindex import __version__
from mmindex.peptides.identify.exports.lines import line_of
from mmindex.peptides.identify.exports.runs import Run, runs_of
from mmindex.peptides.identify.exports.sequences import (
    Databases,
    calculated_mz,
    known_modification,
    sites_of,
)
from mmindex.peptides.identify.matches import Match
from mmindex.peptides.identify.protein_groups import ProteinGroup
from mmindex.peptides.identify.settings import described
from mmindex.peptides.modifications import Modification
from mmindex.spectra.file_identity import path_parts
from mmindex.tables.delimited import plain

if TYPE_CHECKING:
    from mmindex.peptides.identify.results import Identifications

_ENGINE = f"[, , mmindex, {__version__}]"
_PROTEIN_COLUMNS = """
    accession description taxid species database database_version search_engine
    best_search_engine_score[1] best_search_engine_score[2] ambiguity_members modifications
    protein_coverage opt_global_cv_PRIDE:0000303_decoy_hit opt_global_spectra opt_global_peptides
""".split()  # noqa: SIM905
_MATCH_COLUMNS = """
    sequence PSM_ID accession unique database database_version search_engine
    search_engine_score[1] search_engine_score[2] search_engine_score[3] modifications
    retention_time charge exp_mass_to_charge calc_mass_to_charge spectra_ref pre post start end
    opt_global_cv_MS:1002217_decoy_peptide opt_global_rank opt_global_title
    opt_global_mass_shift opt_global_shift_site opt_global_site_probability
    opt_global_run_q_value opt_global_score opt_global_posterior_error opt_global_usi
""".split()  # noqa: SIM905


def _row(kind: str, cells: Iterable[object]) -> str:
    known = (None if cell != cell else cell for cell in cells)  # NaN is unknown
    return line_of([kind, *(plain(cell) or "null" for cell in known)])


def _accession(mass: float, unimod: tuple[str, int] | None) -> str:
    return f"UNIMOD:{unimod[1]}" if unimod else f"CHEMMOD:{mass:+.4f}"


def _about_run(number: int, run: Run) -> Iterator[tuple[str, str | None]]:
    if run.format_term:
        yield f"ms_run[{number}]-format", f"[MS, {', '.join(run.format_term)}, ]"
    yield f"ms_run[{number}]-location", run.location
    if run.format_term:
        yield f"ms_run[{number}]-id_format", f"[MS, {', '.join(run.id_term)}, ]"


def _about_modifications(
    kind: str, modifications: Iterable[Modification], none: str
) -> Iterator[tuple[str, str]]:
    distinct = dict.fromkeys(modifications)
    sites = [(m, site) for m in distinct for site in m.residues or [str(m.terminus)[-6:]]]
    if not sites:
        yield f"{kind}_mod[1]", f"[MS, {none}, No {kind} modifications searched, ]"
    for number, (modification, site) in enumerate(sites, 1):
        known = known_modification(modification.mass, site)
        accession = _accession(modification.mass, known)
        name = known[0] if known else "unknown modification"
        yield f"{kind}_mod[{number}]", f"[{accession.partition(':')[0]}, {accession}, {name}, ]"
        yield f"{kind}_mod[{number}]-site", site
        end = modification.terminus
        position = (
            "Anywhere" if not end else f"{'Protein' if 'protein' in end else 'Any'} {end[-6:]}"
        )
        yield f"{kind}_mod[{number}]-position", position


def _metadata(
    found: "Identifications", runs: Sequence[Run], has_proteins: bool
) -> Iterator[tuple[str, str | None]]:
    """Modifications have one list for the file, so it has those of every run."""
    yield "mzTab-version", "1.0.0"
    yield "mzTab-mode", "Summary"
    yield "mzTab-type", "Identification"
    yield "description", "Peptides identified by mmindex"
    for number, run in enumerate(runs, 1):
        yield from _about_run(number, run)
    if not runs:
        yield "ms_run[1]-location", None
    yield "software[1]", _ENGINE
    for number, run in enumerate(runs, 1):
        yield f"software[1]-setting[{number}]", f"ms_run[{number}]: {described(run.settings)}"
    if has_proteins:
        yield "protein_search_engine_score[1]", "[MS, MS:1002373, protein group-level q-value, ]"
        yield "protein_search_engine_score[2]", "[, , mmindex:score, ]"
    if found.settings.is_library:
        yield "psm_search_engine_score[1]", "[, , mmindex:cosine, ]"
    else:
        yield "psm_search_engine_score[1]", "[MS, MS:1001155, SEQUEST:xcorr, ]"
    yield "psm_search_engine_score[2]", "[MS, MS:1002353, PSM-level e-value, ]"
    yield "psm_search_engine_score[3]", "[MS, MS:1002354, PSM-level q-value, ]"
    settings = [run.settings for run in runs] or [found.settings]
    fixed = (one for own in settings for one in own.fixed)
    variable = (one for own in settings for one in own.variable_as_given)
    yield from _about_modifications("fixed", fixed, "MS:1002453")
    yield from _about_modifications("variable", variable, "MS:1002454")


def _database(databases: Databases, accession: str | None) -> str:
    return path_parts(databases.names[databases.file_of(accession or "")])[-1]


def _reporter_cells(intensities: Sequence[float], count: int) -> Sequence[float | None]:
    return intensities or [None] * count


def _protein_cells(group: ProteinGroup, databases: Databases) -> list[object]:
    first, *others = group.members
    members = ",".join(name.replace(",", "%2C") for name in others)
    return [
        *(first, None, None, None, _database(databases, first), None, _ENGINE),
        *(group.q_value, group.score, members, None, group.coverage),
        *(int(group.is_decoy), len(group.matches), len(group.peptides)),
    ]


def _match_rows(
    match: Match, number: int, reference: str, databases: Databases
) -> Iterator[list[object]]:
    """One for each of its proteins."""
    sites = (f"{site.position}-{_accession(site.mass, site.unimod)}" for site in sites_of(match))
    modifications = ",".join(sites)
    is_unique = int(len(match.accessions) == 1) if match.accessions else None
    accessions: Sequence[str | None] = match.accessions or [None]
    for accession in accessions:
        yield [
            *(match.form.sequence, number, accession, is_unique),
            *(_database(databases, accession), None, _ENGINE),
            *(match.xcorr, match.e_value, match.q_value, modifications),
            *(match.retention_time, match.charge, match.precursor_mz, calculated_mz(match)),
            *(reference, *databases.place(match, accession)),
            *(int(match.is_decoy), match.rank, match.title),
            *(match.mass_shift, match.shift_site, match.site_probability),
            *(match.run_q_value, match.score, match.posterior_error, match.usi),
        ]


def mztab_lines(found: "Identifications") -> Iterator[str]:
    runs, databases = runs_of(found), Databases(found.description)
    groups = found.protein_groups() if found.has_decoys else []
    reporters = [f"opt_global_{name}" for name in found.description.reporters]
    yield from (_row("MTD", pair) for pair in _metadata(found, runs, bool(groups)))
    if groups:
        yield "\n" + _row("PRH", [*_PROTEIN_COLUMNS, *reporters])
    for group in groups:
        sums = _reporter_cells(group.reporters, len(reporters))
        yield _row("PRT", [*_protein_cells(group, databases), *sums])
    yield "\n" + _row("PSH", [*_MATCH_COLUMNS, *reporters])
    numbered = {run.source: (number, run) for number, run in enumerate(runs, 1)}
    for number, match in enumerate(found, 1):
        run_number, run = numbered[match.source]
        reference = f"ms_run[{run_number}]:{run.reference(match)}"
        intensities = _reporter_cells(match.reporters, len(reporters))
        for cells in _match_rows(match, number, reference, databases):
            yield _row("PSM", [*cells, *intensities])
