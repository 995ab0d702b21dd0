"""The intensities of reporter ions for each match, from its own scan or from its MS3 scans."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mmindex.formats.options import Levels
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.peptides import isobaric
from mmindex.peptides.identify.matches import Match
from mmindex.peptides.isobaric import LABELS, Label, strongest_peaks
from mmindex.spectra.spectrum import Spectrum, packed_fields

_WINDOW = np.array([112.5, 135.7], np.float32)  # holds the reporters of every kit
_SAMPLE_SPECTRA = 400
_FEWEST_MEASURED = 10
_STRAY_SHARE = 0.2  # of the peaks, lying between an N and a C channel that are not resolved
_FIRST_STAGE = re.compile(rb" ms[23] (\d+\.\d+)@").search  # in Thermo's filter line


class _Peaks(NamedTuple):
    """A scan's peaks around the reporters."""

    mz: Array
    intensity: Array


def _peaks_of(spectrum: Spectrum) -> _Peaks:
    part = slice(*spectrum.mz.searchsorted(_WINDOW))
    return _Peaks(spectrum.mz[part].copy(), spectrum.intensity[part].copy())


class _Sample:
    """Spectra at even steps through a stream of unknown length."""

    def __init__(self) -> None:
        self.spectra: list[Spectrum] = []
        self._seen, self._step = 0, 1

    def add(self, spectrum: Spectrum) -> None:
        if self._seen % self._step == 0:
            self.spectra.append(spectrum)
        self._seen += 1
        if len(self.spectra) == _SAMPLE_SPECTRA:
            self.spectra, self._step = self.spectra[::2], 2 * self._step


def _parents(ms3: Spectrum) -> list[str]:
    """The titles of the scans that its precursors came from. One may be an MS1 scan."""
    fields = ms3.metadata
    numbers = fields.get("precursorScanNum", "").split()
    return fields.get("precursor spectrum", "").splitlines() + [f"scan={one}" for one in numbers]


def _first_stage(spectrum: Spectrum) -> float | None:
    """The m/z that was isolated first. Some MS3 scans state only two decimals of it."""
    stage = _FIRST_STAGE(packed_fields(spectrum))
    return round(float(stage[1]), 2) if stage else None


class _Run:
    """The scans of one file. A searched scan goes by its number in the whole search."""

    def __init__(self) -> None:
        self.ms2_sample, self.ms3_sample = _Sample(), _Sample()
        self.ms2: dict[int, _Peaks] = {}
        self._ms3: list[tuple[list[str], int | None, _Peaks]] = []
        self._by_title: dict[str | None, int] = {}
        self._latest_by_stage: dict[float, int] = {}

    def add_searched(self, spectrum: Spectrum, number: int) -> None:
        self.ms2_sample.add(spectrum)
        self.ms2[number] = _peaks_of(spectrum)
        self._by_title[spectrum.title] = number
        if stage := _first_stage(spectrum):
            self._latest_by_stage[stage] = number

    def add_ms3(self, spectrum: Spectrum) -> None:
        stage = _first_stage(spectrum)
        latest = self._latest_by_stage.get(stage) if stage else None
        self._ms3.append((_parents(spectrum), latest, _peaks_of(spectrum)))

    def linked_ms3(self) -> list[tuple[int | None, _Peaks]]:
        """Each MS3 scan with its MS2 scan: the one that it names, or the last of its precursor."""
        known = self._by_title
        return [
            (next((known[title] for title in parents if title in known), latest), peaks)
            for parents, latest, peaks in self._ms3
        ]

    def label(self) -> Label | None:
        return isobaric.detected(self.ms2_sample.spectra + self.ms3_sample.spectra)


def _share_with_reporters(scans: Sequence[_Peaks], label: Label) -> float:
    found = strongest_peaks(scans, label.mz, isobaric.COARSE_TOLERANCE)[1]
    return float((np.count_nonzero(found, axis=1) >= 3).mean()) if scans else 0.0


def _intensities(scans: Sequence[_Peaks], label: Label, name: str, notes: Notes) -> Array | None:
    """A row for each scan; None if the channels of this run cannot be told apart."""
    channels = np.array(label.mz)
    mz, coarse = strongest_peaks(scans, channels, isobaric.COARSE_TOLERANCE)
    is_accurate = np.abs(mz - channels) <= isobaric.ACCURATE_TOLERANCE
    # By each scan's strongest peak, since an unused channel holds only other ions.
    tops = is_accurate[np.arange(len(scans)), coarse.argmax(axis=1)]
    tops = tops[np.count_nonzero(coarse, axis=1) >= 3]
    is_coarse = len(tops) >= _FEWEST_MEASURED and tops.mean() < 0.3
    if not label.is_split:
        if not is_coarse:
            return strongest_peaks(scans, channels, label.tolerance)[1]
        notes.remark(
            f"{name}: the reporter ions are not accurate, so the strongest peak within "
            f"{isobaric.COARSE_TOLERANCE} Da was taken, which may be another ion"
        )
        return coarse

    # 126 has no channel beside it, so it shows the error of the calibration.
    errors = (mz - channels)[is_accurate[:, 0], 0]
    channels += np.median(errors) if len(errors) >= _FEWEST_MEASURED else 0.0
    mz, near = strongest_peaks(scans, channels, isobaric.ACCURATE_TOLERANCE)
    distances = np.abs(mz - channels)[:, 1:][near[:, 1:] > 0]
    strays = np.count_nonzero(distances > label.tolerance * 2 / 3)
    if is_coarse or strays > max(_STRAY_SHARE * len(distances), _FEWEST_MEASURED):
        notes.remark(
            f"{name}: the resolution is too low to tell the N and C channels of {label.name} "
            "apart, so its matches have no reporter intensities"
        )
        return None
    return strongest_peaks(scans, channels, label.tolerance)[1]


class Reporters:
    """Watches the spectra on their way to the search, and gives the matches their reporters.

    Args:
        choice: a name among `LABELS`, "auto", or None if no intensities are wanted.
        ms_level: the levels that the user chose to search. MS3 scans among them are searched.
    """

    def __init__(self, choice: str | None, ms_level: Levels, notes: Notes) -> None:
        self._choice, self._notes = choice, notes
        self._takes_ms3 = ms_level is None
        self._runs: dict[str | None, _Run] = defaultdict(_Run)

    @property
    def are_wanted(self) -> bool:
        return bool(self._choice)

    def to_search(self, spectra: Iterable[Spectrum]) -> Iterator[Spectrum]:
        """The spectra to search, in an order that must be kept.

        An MS3 scan is held back if an MS2 scan of its file came before it.
        """
        number, with_ms2 = 0, set()
        for spectrum in spectra:
            level = spectrum.ms_level
            if level == 2:
                with_ms2.add(spectrum.source)
            elif level == 3 and self._takes_ms3 and spectrum.source in with_ms2:
                run = self._runs[spectrum.source]
                run.ms3_sample.add(spectrum)
                if self._choice:
                    run.add_ms3(spectrum)
                else:
                    self._notes.count("left out {} of MS3; see --ms-level")
                continue
            if self._choice:
                self._runs[spectrum.source].add_searched(spectrum, number)
            number += 1
            yield spectrum

    def ms3_sample(self, source: str | None) -> list[Spectrum]:
        """Some of the MS3 scans that have been read from a file."""
        return self._runs[source].ms3_sample.spectra if source in self._runs else []

    def added_to(self, matches: list[Match]) -> tuple[list[Match], tuple[str, ...]]:
        """The matches with their intensities, and the names of the columns."""
        if not self._choice:
            return matches, ()
        seen = {source: run.label() for source, run in self._runs.items()}
        label = self._kit(seen.values()) if self._choice == "auto" else LABELS[self._choice]
        if label is None:
            self._notes.unused("--reporters auto", "the spectra show no TMT or iTRAQ reporter ions")
            return matches, ()
        rows: dict[int, tuple[float, ...]] = {}
        for source, run in self._runs.items():
            name, own = source or "the spectra", seen[source]
            if own and self._choice == "auto" and own.mass != label.mass:
                self._notes.remark(
                    f"{name}: the reporter ions are those of {own.name}, not {label.name}, so its "
                    "matches have no reporter intensities; search it on its own"
                )
                continue
            if own and (own.mass != label.mass or len(own.mz) > len(label.mz)):
                self._notes.remark(
                    f"{name}: the reporter ions look like those of {own.name}, not {label.name}"
                )
            rows |= self._rows(run, label, name, is_labelled=own is not None)
        matched = {match.spectrum for match in matches}
        self._notes.count(
            f"found no reporter ion of {label.name} for {{}} with a match",
            sum(not any(rows[number]) for number in matched & rows.keys()),
        )
        columns = tuple(f"reporter_{channel}" for channel in label.channels)
        return [one._replace(reporters=rows.get(one.spectrum, ())) for one in matches], columns

    def _kit(self, seen: Iterable[Label | None]) -> Label | None:
        """The largest kit of the runs. Files of a few spectra are judged together."""
        if labels := [label for label in seen if label]:
            return max(labels, key=lambda label: len(label.mz))
        few = [run.ms2_sample.spectra for run in self._runs.values()]
        return isobaric.detected([one for spectra in few for one in spectra][:_SAMPLE_SPECTRA])

    def _rows(
        self, run: _Run, label: Label, name: str, is_labelled: bool
    ) -> dict[int, tuple[float, ...]]:
        """The intensities of a run by the number of the scan.

        MS2 scans give flatter ratios than MS3 scans, so one run never mixes the two.
        """
        notes, ms3 = self._notes, run.linked_ms3()
        in_ms3 = _share_with_reporters([peaks for _, peaks in ms3], label)
        uses_ms3 = in_ms3 > _share_with_reporters([*run.ms2.values()], label) / 2
        scans: Sequence[tuple[int | None, _Peaks]] = ms3 if uses_ms3 else [*run.ms2.items()]
        windows = [peaks for _, peaks in scans]
        if is_labelled:
            found = _intensities(windows, label, name, notes)
        else:  # a wider tolerance would take immonium ions for reporters
            found = strongest_peaks(windows, label.mz, label.tolerance)[1]
            if len(windows) >= _FEWEST_MEASURED:
                notes.remark(f"{name}: few spectra show the reporter ions of {label.name}")
        if found is None:
            return {}
        sums: dict[int | None, Array] = {}
        for (number, _), row in zip(scans, found):
            sums[number] = sums[number] + row if number in sums else row
        rows = {
            number: tuple(float(f"{value:.7g}") for value in row.tolist())
            for number, row in sums.items()
            if number is not None
        }
        if uses_ms3:
            unlinked = sum(number is None for number, _ in ms3)
            notes.count("took the reporter ions of {} from MS3 scans", len(rows))
            notes.count("gave no reporter ions to {} with no MS3 scan", len(run.ms2) - len(rows))
            notes.count("left out {} of MS3 whose MS2 scan is not known", unlinked)
        else:
            notes.count("left out {} of MS3 with few reporter ions, and used MS2 scans", len(ms3))
        return rows
