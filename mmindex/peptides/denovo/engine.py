"""Sequencing a batch of spectra, at each charge that they may have."""

from collections.abc import Sequence
from typing import NamedTuple

from mmindex.notes import Notes
from mmindex.parallel import check_stop
from mmindex.peptides.denovo.ambiguity import AmbiguitySequencer
from mmindex.peptides.denovo.candidate import Candidate
from mmindex.peptides.denovo.ions import IonSequencer
from mmindex.peptides.denovo.lookup import Fit, Lookup
from mmindex.peptides.denovo.settings import HEAVIEST, LIGHTEST, DenovoSettings
from mmindex.peptides.jobs import Work
from mmindex.peptides.peptide import Peptide
from mmindex.peptides.precursors import is_etd, observed_mz, precursors
from mmindex.peptides.proteins import Proteins
from mmindex.spectra.spectrum import Spectrum

_GROUP_PATHS = 4096  # spectra × beam: little enough that Ctrl-C need not wait


class Answer(NamedTuple):
    """A peptide read from a spectrum. The fields up to `proteins` are the columns of the table.

    Attributes:
        score: higher is better for the ion method. For the other it is the ambiguity.
        residue_confidence: for each residue or gap, from 0 to 1.
        confidence: the mean over the residues, those in gaps included.
        database_peptides, proteins: what fits in the FASTA, joined by ";".
        spectrum: its number in the whole run, from 0.
    """

    source: str | None
    query: int | None
    title: str | None
    charge: int
    rank: int
    peptide: str
    score: float
    confidence: float
    residue_confidence: tuple[float, ...]
    precursor_mz: float
    retention_time: float | None
    mass: float
    mass_error_ppm: float
    database_peptides: str
    proteins: str
    form: Peptide
    spectrum: int


class Engine:
    """One may serve many threads."""

    def __init__(self, settings: DenovoSettings, proteins: Proteins | None) -> None:
        self._settings = settings
        self._sequencer = (IonSequencer if settings.method == "ions" else AmbiguitySequencer)(
            settings
        )
        self._lookup = None if proteins is None else Lookup(proteins, settings)

    def _candidates(self, spectrum: Spectrum, notes: Notes) -> list[tuple[Candidate, float]]:
        """The best ones, each with the precursor's mass at its charge."""
        check_stop()
        if is_etd(spectrum):
            notes.count("left out {} of ETD, ECD or EAD, which give no b and y ions")
            return []
        tried = precursors(spectrum, self._settings.min_peaks, notes)
        usable = [(charge, mass) for charge, mass in tried if LIGHTEST <= mass <= HEAVIEST]
        found = [(one, m) for z, m in usable for one in self._sequencer.read(spectrum, z, m)]
        if tried and not usable:
            limit = f"above {HEAVIEST:,}" if tried[0][1] > HEAVIEST else f"below {LIGHTEST}"
            notes.count(f"left out {{}} with a mass {limit} Da, which is the limit")
        elif tried and not found:
            notes.count(
                "found no peptide for {} within the tolerances; do they suit the instrument?"
            )
        return sorted(found, key=lambda pair: pair[0].order)[: self._settings.top]

    def answers(self, spectra: Sequence[Spectrum], first: int) -> tuple[list[Answer], Notes]:
        """For spectra numbered from `first`."""
        notes = Notes()
        found = [
            (one, mass, rank, at)
            for at, spectrum in enumerate(spectra)
            for rank, (one, mass) in enumerate(self._candidates(spectrum, notes), 1)
        ]
        candidates = [row[0] for row in found]
        fits = self._lookup.fits(candidates) if self._lookup else [Fit((), ())] * len(found)
        return [
            _answer(one, mass, rank, fit, spectra[at], first + at)
            for (one, mass, rank, at), fit in zip(found, fits)
        ], notes


def _answer(
    candidate: Candidate, observed: float, rank: int, fit: Fit, spectrum: Spectrum, number: int
) -> Answer:
    mass = candidate.peptide.mass()
    return Answer(
        source=spectrum.source,
        query=spectrum.position,
        title=spectrum.title,
        charge=candidate.charge,
        rank=rank,
        peptide=str(candidate.peptide),
        score=candidate.score,
        confidence=round(candidate.mean_confidence, 3),
        residue_confidence=candidate.confidence,
        precursor_mz=observed_mz(spectrum, candidate.charge, observed),
        retention_time=spectrum.retention_time,
        mass=round(mass, 5),
        mass_error_ppm=round((observed - mass) / mass * 1e6, 2) + 0.0,
        database_peptides=";".join(fit.peptides),
        proteins=";".join(fit.proteins),
        form=candidate.peptide,
        spectrum=number,
    )


def group_size(settings: DenovoSettings) -> int:
    """How many spectra a thread takes at a time."""
    return max(min(_GROUP_PATHS // settings.beam, 32), 1)


def prepare_worker(proteins: Proteins | None, settings: DenovoSettings) -> Work[Answer]:
    """What a thread, or a worker of a cluster, does with each group of spectra."""
    engine = Engine(settings, proteins)
    return lambda job: engine.answers(*job)
