"""The matches of each run, and the groups of proteins, as mzIdentML."""

from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING, BinaryIO

from mmindex import __version__
from mmindex.errors import OutputError
from mmindex.peptides.identify.exports.mzid.collection import Collection, accessions_of, database_id
from mmindex.peptides.identify.exports.mzid.document import SECOND, Document, is_known
from mmindex.peptides.identify.exports.mzid.protocol import (
    SOFTWARE_ID,
    write_protocol,
    write_threshold,
)
from mmindex.peptides.identify.exports.runs import Run, runs_of, uri_of
from mmindex.peptides.identify.exports.sequences import Databases, calculated_mz
from mmindex.peptides.identify.matches import Match
from mmindex.peptides.identify.protein_groups import ProteinGroup
from mmindex.spectra.file_identity import path_parts

if TYPE_CHECKING:
    from mmindex.peptides.identify.results import Identifications


def _match_id(match: Match) -> str:
    return f"match_{match.spectrum}_{match.rank}"


def _passes(row: Match | ProteinGroup, fdr: float | None) -> bool:
    return fdr is None or (row.q_value is not None and row.q_value <= fdr)


class _Writer:
    """Each run has a search, a protocol and a list of its own, which share its number."""

    def __init__(self, found: "Identifications", out: BinaryIO) -> None:
        self._runs = dict(enumerate(runs_of(found), 1))
        self._databases = Databases(found.description)
        self._collection = Collection(found, self._databases)
        self._groups = found.protein_groups() if found.has_decoys else []
        self._reporters = found.description.reporters
        self._is_library = found.settings.is_library
        self._fdr = found.accepted_fdr if found.has_decoys else None
        has_protein_rates = any(group.q_value is not None for group in self._groups)
        self._protein_fdr = self._fdr if has_protein_rates else None
        self._document = Document(out)

    def write(self) -> None:
        with self._document.whole():
            self._write_sections()

    def _write_sections(self) -> None:
        document = self._document
        software = {"id": SOFTWARE_ID, "name": "mmindex", "version": __version__}
        with (
            document.element("AnalysisSoftwareList"),
            document.element("AnalysisSoftware", **software),
        ):
            document.term_in("SoftwareName", "custom unreleased software tool", "mmindex")
        self._collection.write(document)
        with document.element("AnalysisCollection"):
            self._write_analyses()
        with document.element("AnalysisProtocolCollection"):
            self._write_protocols()
        with document.element("DataCollection"):
            with document.element("Inputs"):
                self._write_databases()
                self._write_spectrum_files()
            with document.element("AnalysisData"):
                for number, run in self._runs.items():
                    self._write_run(number, run)
                if self._groups:
                    self._write_groups()

    def _write_analyses(self) -> None:
        document = self._document
        for number in self._runs:
            with document.element(
                "SpectrumIdentification",
                id=f"search_{number}",
                spectrumIdentificationProtocol_ref=f"protocol_{number}",
                spectrumIdentificationList_ref=f"list_{number}",
            ):
                document.empty("InputSpectra", spectraData_ref=f"run_{number}")
                for at in range(len(self._databases.names)):
                    document.empty("SearchDatabaseRef", searchDatabase_ref=database_id(at))
        if self._groups:
            with document.element(
                "ProteinDetection",
                id="inference",
                proteinDetectionProtocol_ref="inference_protocol",
                proteinDetectionList_ref="groups",
            ):
                for number in self._runs:
                    reference = {"spectrumIdentificationList_ref": f"list_{number}"}
                    document.empty("InputSpectrumIdentifications", **reference)

    def _write_protocols(self) -> None:
        document = self._document
        for number, run in self._runs.items():
            write_protocol(document, f"protocol_{number}", run.settings, self._fdr)
        if self._groups:
            with document.element(
                "ProteinDetectionProtocol",
                id="inference_protocol",
                analysisSoftware_ref=SOFTWARE_ID,
            ):
                write_threshold(document, "protein group-level global FDR", self._protein_fdr)

    def _write_databases(self) -> None:
        document = self._document
        format = "database file formats" if self._is_library else "FASTA format"
        for at, (name, size) in enumerate(zip(self._databases.names, self._databases.sizes)):
            with document.element(
                "SearchDatabase",
                id=database_id(at),
                location=uri_of(name),
                numDatabaseSequences=size,
            ):
                document.term_in("FileFormat", format)
                with document.element("DatabaseName"):
                    document.empty("userParam", name=path_parts(name)[-1])

    def _write_spectrum_files(self) -> None:
        document = self._document
        for number, run in self._runs.items():
            with document.element("SpectraData", id=f"run_{number}", location=run.location or ""):
                format = run.format_term[1] if run.format_term else "mass spectrometer file format"
                document.term_in("FileFormat", format)
                document.term_in("SpectrumIDFormat", run.id_term[1])

    def _write_run(self, number: int, run: Run) -> None:
        with self._document.element("SpectrumIdentificationList", id=f"list_{number}"):
            for _, matches in groupby(run.matches, lambda match: match.spectrum):
                self._write_spectrum(number, run, list(matches))

    def _write_spectrum(self, number: int, run: Run, matches: Sequence[Match]) -> None:
        document, first = self._document, matches[0]
        with document.element(
            "SpectrumIdentificationResult",
            id=f"spectrum_{first.spectrum}",
            spectrumID=run.reference(first),
            spectraData_ref=f"run_{number}",
        ):
            for match in matches:
                self._write_match(match)
            document.values({"spectrum title": first.title or None})
            if first.scan and first.scan.isascii() and first.scan.isdigit():
                document.term("scan number", first.scan)
            if is_known(first.retention_time):
                document.term("scan start time", first.retention_time, SECOND)

    def _write_match(self, match: Match) -> None:
        document = self._document
        with document.element(
            "SpectrumIdentificationItem",
            id=_match_id(match),
            rank=match.rank,
            chargeState=match.charge,
            peptide_ref=self._collection.peptide_id(match),
            experimentalMassToCharge=match.precursor_mz,
            calculatedMassToCharge=calculated_mz(match),
            passThreshold=_passes(match, self._fdr),
        ):
            for accession in accessions_of(match):
                evidence = self._collection.evidence_id(match, accession)
                document.empty("PeptideEvidenceRef", peptideEvidence_ref=evidence)
            of_sequest = {
                "SEQUEST:xcorr": match.xcorr,
                "SEQUEST:deltacn": match.delta_cn,
                "SEQUEST:sp": match.sp,
                "SEQUEST:matched ions": match.matched_ions,
            }
            of_library = {
                "cosine": match.xcorr,
                "delta_cosine": match.delta_cn,
                "log_likelihood_ratio": match.sp,
                "matched_ions": match.matched_ions,
            }
            document.values(
                {
                    **({} if self._is_library else of_sequest),
                    "PSM-level e-value": match.e_value,
                    "PSM-level q-value": match.q_value,
                    "PSM-level local FDR": match.posterior_error,
                    "universal spectrum identifier": match.usi,
                }
            )
            document.own_values(
                {
                    **(of_library if self._is_library else {}),
                    "score": match.score,
                    "run_q_value": match.run_q_value,
                    "isotope_error": match.isotope_error,
                    "site_probability": match.site_probability,
                    "mass_shift": match.mass_shift if match.shift_site else None,
                    "shift_site": match.shift_site,
                    **dict(zip(self._reporters, match.reporters)),
                }
            )

    def _write_groups(self) -> None:
        document, count = self._document, 0
        with document.element("ProteinDetectionList", id="groups"):
            for number, group in enumerate(self._groups, 1):
                passes = _passes(group, self._protein_fdr) and not group.is_decoy
                count += passes
                with document.element("ProteinAmbiguityGroup", id=f"group_{number}"):
                    for at in range(len(group.members)):
                        self._write_member(f"group_{number}", group, at, passes)
                    document.values(
                        {
                            "protein group passes threshold": passes,
                            "protein group-level q-value": group.q_value,
                        }
                    )
                    sums = dict(zip(self._reporters, group.reporters))
                    document.own_values({"score": group.score, **sums})
            document.term("count of identified proteins", count)

    def _write_member(self, group_id: str, group: ProteinGroup, at: int, passes: bool) -> None:
        """All members have the same peptides, so all lead. The first represents them."""
        document, accession = self._document, group.members[at]
        matches_of: dict[str, list[Match]] = {}
        for match in group.matches:
            if accession in match.accessions:
                evidence = self._collection.evidence_id(match, accession)
                matches_of.setdefault(evidence, []).append(match)
        with document.element(
            "ProteinDetectionHypothesis",
            id=f"{group_id}_{at + 1}",
            dBSequence_ref=self._collection.protein_id(accession),
            passThreshold=passes,
        ):
            for evidence, matches in matches_of.items():
                with document.element("PeptideHypothesis", peptideEvidence_ref=evidence):
                    for match in matches:
                        reference = {"spectrumIdentificationItem_ref": _match_id(match)}
                        document.empty("SpectrumIdentificationItemRef", **reference)
            document.term("leading protein")
            document.term("distinct peptide sequences", len(group.peptides))
            if at == 0:
                document.term("group representative")
            if at == 0 and group.coverage is not None:
                document.term("sequence coverage", round(100 * group.coverage, 2))


def write_mzid(found: "Identifications", out: BinaryIO) -> None:
    if not len(found):
        kept = "" if found.fdr is None or not found.best else f" at --fdr {found.fdr:g}"
        raise OutputError(
            f"mzIdentML must have at least one match, and this search has none{kept}; "
            "mzTab and the tables can be empty"
        )
    _Writer(found, out).write()
