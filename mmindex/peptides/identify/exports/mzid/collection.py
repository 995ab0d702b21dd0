"""The proteins and peptides that the matches point at, as a SequenceCollection."""

from collections.abc import Iterable, Sequence

from mmindex.peptides.identify.database import DECOY_PREFIX
from mmindex.peptides.identify.exports.mzid.document import Document
from mmindex.peptides.identify.exports.sequences import Databases, sites_of
from mmindex.peptides.identify.matches import Match

_NO_PROTEIN = "unknown"


def accessions_of(match: Match) -> Sequence[str]:
    """A match needs some protein, since only that tells a decoy."""
    return match.accessions or [DECOY_PREFIX + _NO_PROTEIN if match.is_decoy else _NO_PROTEIN]


def database_id(number: int) -> str:
    return f"database_{number + 1}"


class Collection:
    """Gives each thing a numbered id, since an accession need not be a valid one."""

    def __init__(self, matches: Iterable[Match], databases: Databases) -> None:
        self._databases = databases
        self._proteins: dict[str, str] = {}
        self._peptides: dict[object, tuple[str, Match]] = {}
        self._evidence: dict[tuple[str, str], tuple[str, Match]] = {}
        for match in matches:
            new = f"peptide_{len(self._peptides) + 1}", match
            peptide, _ = self._peptides.setdefault(self._key(match), new)
            for accession in accessions_of(match):
                self._proteins.setdefault(accession, f"protein_{len(self._proteins) + 1}")
                new = f"evidence_{len(self._evidence) + 1}", match
                self._evidence.setdefault((peptide, accession), new)

    @staticmethod
    def _key(match: Match) -> object:
        return match.peptide, match.shift_site, match.mass_shift

    def protein_id(self, accession: str) -> str:
        return self._proteins[accession]

    def peptide_id(self, match: Match) -> str:
        return self._peptides[self._key(match)][0]

    def evidence_id(self, match: Match, accession: str) -> str:
        return self._evidence[self.peptide_id(match), accession][0]

    def write(self, document: Document) -> None:
        with document.element("SequenceCollection"):
            for accession, id in self._proteins.items():
                self._write_protein(document, id, accession)
            for id, match in self._peptides.values():
                self._write_peptide(document, id, match)
            for (peptide, accession), (id, match) in self._evidence.items():
                place = self._databases.place(match, accession)
                document.empty(
                    "PeptideEvidence",
                    id=id,
                    peptide_ref=peptide,
                    dBSequence_ref=self._proteins[accession],
                    isDecoy=bool(match.is_decoy),
                    **dict(zip(("pre", "post", "start", "end"), place)),
                )

    def _write_protein(self, document: Document, id: str, accession: str) -> None:
        sequence = self._databases.sequence(accession)
        with document.element(
            "DBSequence",
            id=id,
            accession=accession,
            searchDatabase_ref=database_id(self._databases.file_of(accession)),
            length=len(sequence) if sequence else None,
        ):
            if sequence:
                document.text("Seq", sequence.replace("*", "X"))  # the schema allows only letters

    def _write_peptide(self, document: Document, id: str, match: Match) -> None:
        sequence = match.form.sequence
        with document.element("Peptide", id=id):
            document.text("PeptideSequence", sequence)
            for position, mass, unimod in sites_of(match):
                with document.element(
                    "Modification",
                    location=position,
                    residues=sequence[position - 1] if 0 < position <= len(sequence) else None,
                    monoisotopicMassDelta=round(mass, 6),
                ):
                    document.modification(unimod)
