"""Letting each given peptide compete with a database for the spectra of its mass.

The idea is that of PepQuery (Wen, Wang and Zhang, 2019).
"""

import copy
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mmindex.native import Array, check, ffi, lib, pointer, struct_dtype
from mmindex.notes import Notes
from mmindex.parallel import check_stop
from mmindex.peptides.chemistry import PROTON
from mmindex.peptides.identify.auto.trial import SURE
from mmindex.peptides.identify.candidates import ENTRY, Scan
from mmindex.peptides.identify.database import MATCH, Database
from mmindex.peptides.identify.engine import ion_tolerance, offset_factor_of, scored_entries
from mmindex.peptides.identify.scans import scans_of
from mmindex.peptides.identify.settings import IdentifySettings
from mmindex.peptides.identify.sightings.asked import Asked
from mmindex.peptides.identify.sightings.ions import Ions, has_charge
from mmindex.peptides.identify.sightings.narrowing import narrowed
from mmindex.peptides.identify.sightings.question import Question, settings_against
from mmindex.peptides.jobs import Done, Job, Work
from mmindex.peptides.peptide import Peptide
from mmindex.peptides.precursors import is_etd
from mmindex.peptides.proteins import Proteins
from mmindex.spectra.batch import batch_of
from mmindex.spectra.spectrum import Spectrum

LEAST_EVIDENCE = 0.0  # below it, noise is a likelier cause of the peaks than the peptide is
SAME_EVIDENCE = 1e-3
_EVIDENCE_PER_XCORR = 20  # about how the two grow together; other rivals are judged by both
_RELATIVE_CUTS = 0.5  # a rival that shares so many is told apart only by the other ions
_LEAD_OVER_RELATIVE = 3.0  # odds of 20 to 1

_RIVAL = struct_dtype("mm_rival")


class Rival(NamedTuple):
    """The best other explanation. `lead` is the given peptide's, in evidence."""

    form: Peptide
    protein: str | None  # None for the given peptide's residues in another order
    xcorr: float
    lead: float
    is_beaten: bool
    is_sure: bool = False  # whether a database search would trust it


class Judged(NamedTuple):
    """A spectrum and a peptide, by their numbers.

    Attributes:
        chance: that a random peptide of this mass has such an XCorr.
        tolerance: of the fragments, in Da.
        is_in_database: whether a protein has the peptide's sequence.
    """

    spectrum: int
    peptide: int
    charge: int
    precursor_mz: float
    xcorr: float
    evidence: float
    chance: float
    rival: Rival | None
    tolerance: float
    is_etd: bool
    scan: Scan
    peaks: Spectrum | None
    is_in_database: bool = True


def _as_leucine(sequence: str) -> str:
    return sequence.replace("I", "L").replace("J", "L")


def _neighbours_swapped(form: Peptide) -> Iterator[Peptide]:
    for at in range(len(form.sequence) - 1):
        order = list(range(len(form.sequence)))
        order[at : at + 2] = at + 1, at
        yield form._replace(
            sequence="".join(form.sequence[place] for place in order),
            shifts=tuple(form.shifts[place] for place in order),
        )


def _compared(
    database: Database,
    peaks: tuple[Array, Array],
    entries: Array,
    ladders: tuple[object, object],
    matches: Array,
) -> tuple[Array, Array]:
    """For each entry: its peptide's XCorr, and how each of its matches compares with that one."""
    xcorrs, rivals = np.empty(len(entries), np.float32), np.zeros(matches.shape, _RIVAL)
    model = ffi.new("mm_model *", database.settings.model)
    spectra = *map(pointer, peaks), pointer(entries), len(entries)
    given = *ladders, ion_tolerance(database.settings)
    others = pointer(matches), matches.shape[1], pointer(xcorrs), pointer(rivals)
    check(lib.mm_given_rivals(database.struct, model, *spectra, *given, *others))
    return xcorrs, rivals


class Contest:
    def __init__(self, database: Database, question: Question, threads: int) -> None:
        self._database, self._question, self._threads = copy.copy(database), question, threads
        self._database.decoys = database.decoys._replace(are_made=False)
        self._ions = Ions(question.peptides, question.resolutions[0])
        self._is_decoy = np.array(database.is_decoy)
        self._places = database.proteins.find(one.form.sequence for one in question.peptides)

    def _entries(
        self, spectra: Sequence[Spectrum], notes: Notes
    ) -> tuple[tuple[Array, Array], Array, Array, Array]:
        """The peaks; and in order of mass the entries, their spectra and their peptides."""
        batch, settings = batch_of(spectra), self._question.resolutions[0]
        owners, windows = self._ions.pairs(batch.rows["precursor_mz"])
        has_enough = np.array(
            [np.count_nonzero(s.intensity) >= settings.min_peaks for s in spectra]
        )
        notes.count(
            f"left out {{}} with too few peaks (under {settings.min_peaks})",
            int(np.count_nonzero(~has_enough)),
        )
        is_kept = has_charge(batch.rows[owners], windows["charge"]) & has_enough[owners]
        owners, windows = owners[is_kept], windows[is_kept]
        entries = np.zeros(len(owners), ENTRY)
        entries["first_peak"], entries["peaks"] = (
            batch.offsets[owners],
            np.diff(batch.offsets)[owners],
        )
        entries["precursor_mz"], entries["charge"] = (
            batch.rows["precursor_mz"][owners],
            windows["charge"],
        )
        observed = (entries["precursor_mz"] - PROTON) * entries["charge"]
        entries["mass"] = observed / offset_factor_of(settings)
        entries["tolerance"] = settings.tolerance.at(entries["mass"])
        entries["is_etd"] = np.array([*map(is_etd, spectra)])[owners]
        order = np.argsort(entries["mass"], kind="stable")
        return (batch.mz, batch.intensity), entries[order], owners[order], windows["peptide"][order]

    def _best_rival(
        self,
        database: Database,
        asked: Asked,
        matches: Array,
        rivals: Array,
        own: tuple[float, float],
    ) -> Rival | None:
        """The one that comes nearest to keeping the peptide from being seen.

        `own` has the peptide's evidence and XCorr. A peptide that the database has is likelier
        than a form with more modifications, so it needs no margin over that. If all their ions are
        the same, as those of D and deamidated N are, it takes that form's place.
        """
        letters, is_relative = asked.form.sequence, rivals["shared_cuts"] >= _RELATIVE_CUTS
        is_rarer = (matches["mod_count"] > len(asked.own_mods)) & bool(self._places[letters])
        leads = own[0] - rivals["evidence"]
        leads += np.where(is_relative, 0, _EVIDENCE_PER_XCORR * (own[1] - matches["xcorr"]))
        needed = np.where(is_relative & ~is_rarer, _LEAD_OVER_RELATIVE, SAME_EVIDENCE)
        owners = database.proteins.owners(matches["start"])
        for at in np.argsort(leads - needed, kind="stable").tolist():
            form = database.peptide(dict(zip(MATCH.names or (), matches[at].item())))
            is_itself = rivals["shared_cuts"][at] == 1 and (
                is_rarer[at] or _as_leucine(form.sequence) == _as_leucine(letters)
            )
            if not is_itself and not self._is_decoy[owners[at]]:
                protein, lead = database.proteins.accessions[owners[at]], float(leads[at])
                xcorr = float(matches["xcorr"][at])
                return Rival(form, protein, xcorr, lead, bool(lead > needed[at]))
        return None

    def _better_order(
        self, database: Database, peaks: tuple[Array, Array], entry: Array, asked: Asked, own: float
    ) -> Rival | None:
        """The peptide with two neighbours swapped, if that clearly has more than `own` evidence.

        A database that lacks the peptide may lack its near relatives too.
        """
        others = [asked._replace(form=form) for form in _neighbours_swapped(asked.form)]
        ions, numbers = Ions(others, database.settings), np.arange(len(others))
        tolerance = ion_tolerance(database.settings)
        evidence = ions.evidence(peaks, entry.repeat(len(others)), numbers, tolerance)
        best = evidence.argmax()
        if evidence[best] <= own + _LEAD_OVER_RELATIVE:
            return None
        no_matches = np.zeros((1, 0), MATCH)
        xcorrs, _ = _compared(database, peaks, entry, ions.ladders(numbers[[best]]), no_matches)
        return Rival(others[best].form, None, float(xcorrs[0]), own - float(evidence[best]), False)

    def _compete(
        self,
        database: Database,
        peaks: tuple[Array, Array],
        entries: Array,
        peptides: Array,
        evidence: Array,
        notes: Notes,
    ) -> Iterator[tuple[float, float, Rival | None]]:
        """For each entry: its peptide's XCorr, the chance of that, and the best rival."""
        scored = scored_entries(database, peaks, entries, self._threads, notes, always_chance=True)
        matches = np.ascontiguousarray(scored.matches)
        xcorrs, rivals = _compared(database, peaks, entries, self._ions.ladders(peptides), matches)
        chances = 10 ** np.clip(scored.intercepts + scored.slopes * xcorrs, -300, 0)
        for at, kept in enumerate(entries["kept"].tolist()):
            check_stop()
            asked, own = self._question.peptides[peptides[at]], (at, slice(kept))
            scores = float(evidence[at]), float(xcorrs[at])
            rival = self._best_rival(database, asked, matches[own], rivals[own], scores)
            if rival:
                share = 10 ** min(scored.intercepts[at] + scored.slopes[at] * rival.xcorr, 0)
                rival = rival._replace(is_sure=bool(share * entries["candidates"][at] < SURE))
            is_leading = evidence[at] > LEAST_EVIDENCE and (not rival or rival.is_beaten)
            if is_leading and not self._places[asked.form.sequence]:
                entry = entries[at : at + 1]
                rival = self._better_order(database, peaks, entry, asked, scores[0]) or rival
            yield float(xcorrs[at]), float(chances[at]), rival

    def _databases(
        self, entries: Array, wanted: Array, peptides: Array, resolutions: Array
    ) -> Iterator[tuple[Database, Array]]:
        """The wanted entries in groups that have the same rivals and the same fragment bin."""
        usual = self._question.resolutions
        alike = defaultdict[IdentifySettings, list[int]](list)
        for number in np.unique(peptides[wanted]).tolist():
            alike[settings_against(self._question.peptides[number], usual[0])].append(number)
        for settings, numbers in alike.items():
            places = wanted[np.isin(peptides[wanted], numbers)]
            database = narrowed(self._database.under(settings), entries[places], self._threads)
            for at in np.unique(resolutions[places]).tolist():
                own = settings._replace(model=usual[at].model)
                yield database.under(own), places[resolutions[places] == at]

    def judge(self, job: Job) -> Done[Judged]:
        """A spectrum takes the fragment bin at which the peptide's ions are likelier."""
        (spectra, first), question, notes = job, self._question, Notes()
        peaks, entries, owners, peptides = self._entries(spectra, notes)
        tolerances = [*map(ion_tolerance, question.resolutions)]
        each = np.array([self._ions.evidence(peaks, entries, peptides, one) for one in tolerances])
        evidence, resolutions = each.max(0), each.argmax(0)
        wanted = np.flatnonzero((evidence > LEAST_EVIDENCE) | question.wants_all)
        rows = []
        for database, places in self._databases(entries, wanted, peptides, resolutions):
            own = entries[places], peptides[places], evidence[places]
            results = self._compete(database, peaks, *own, notes)
            scans = scans_of([spectra[owner] for owner in owners[places]])
            for at, (xcorr, chance, rival), scan in zip(places, results, scans):
                owner, entry = int(owners[at]), entries[at]
                asked = question.peptides[peptides[at]]
                row = Judged(
                    spectrum=first + owner,
                    peptide=int(peptides[at]),
                    charge=int(entry["charge"]),
                    precursor_mz=float(entry["precursor_mz"]),
                    xcorr=xcorr,
                    evidence=float(evidence[at]),
                    chance=min(chance * len(tolerances), 1),
                    rival=rival,
                    tolerance=tolerances[resolutions[at]],
                    is_etd=bool(entry["is_etd"]),
                    scan=scan,
                    peaks=spectra[owner] if question.keeps_spectra else None,
                    is_in_database=bool(self._places[asked.form.sequence]),
                )
                rows.append(row)
        return rows, notes


def prepare_worker(proteins: Proteins, question: Question) -> Work[Judged]:
    """What a worker of a cluster does with each group of spectra."""
    return Contest(Database(proteins, question.resolutions[0]), question, 1).judge
