"""The mass shifts of an open search: corrected for the instrument's error, grouped and named."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mmindex.native import Array
from mmindex.peptides.chemistry import ISOTOPE_STEP, residue_masses
from mmindex.peptides.identify.calibration import systematic_errors
from mmindex.peptides.identify.matches import Match
from mmindex.peptides.modifications import named_masses, unimod_of
from mmindex.spectra.differences import meaning_with_isotope_error
from mmindex.tables.columns import Column, cells_of
from mmindex.tables.frame import Frame

SHIFT_COLUMNS = (
    Column("mass_shift", float, "In Da, less the run's error at that retention time and m/z"),
    Column("spectra", int, "The accepted matches with it"),
    Column("name", str, "What it likely is"),
    Column("isotope_error", int, "The isotope steps that this name leaves over"),
    Column("residues", str, "Its commonest sites"),
)
_TOLERANCE = 0.01  # Da, from the middle of a group to its members and to its name
_LARGEST_ERROR = 30e-6  # of a precursor's mass: what an instrument may drift by
_FEWEST_STANDARDS = 20  # matches of a known mass, to measure a run's error by


def shift_features(spectra: Array, shifts: Array, is_shifted: Array) -> list[Array]:
    """For rescoring: whether a candidate has a shift, and how many other spectra have that one.

    Candidates come by spectrum, with the best first. Targets and decoys count alike.
    """
    firsts = spectra.searchsorted(spectra)
    best = np.sort(shifts[(firsts == np.arange(len(spectra))) & is_shifted])
    near = best.searchsorted(shifts + _TOLERANCE) - best.searchsorted(shifts - _TOLERANCE)
    others = (near - (abs(shifts[firsts] - shifts) < _TOLERANCE)).clip(0)
    return [is_shifted, np.log1p(others) * is_shifted]


def _commonest_modification(shifts: Array, masses: Array) -> tuple[str, float] | None:
    """The known modification that most shifts may be, if enough may."""

    def support(name: str) -> tuple[int, float]:
        errors = abs(shifts - known[name]) / masses
        near = errors[errors <= _LARGEST_ERROR]
        return len(near), -float(near.sum())

    known = named_masses()
    name = max(known, key=support)
    return (name, known[name]) if support(name)[0] >= _FEWEST_STANDARDS else None


def _corrected_shifts(run: Sequence[Match], notes: list[str]) -> Array:
    """The error is measured on unmodified peptides, or else on the commonest known modification."""
    is_shifted = np.array([bool(match.shift_site) for match in run])
    masses = np.array([match.mass + match.mass_shift for match in run])
    excesses = np.array(
        [m.mass_shift if m.shift_site else m.mass_error_ppm * m.mass / 1e6 for m in run]
    )
    errors = excesses / masses
    is_standard = ~is_shifted | (abs(errors) <= _LARGEST_ERROR)
    if is_standard.sum() < _FEWEST_STANDARDS and (
        standard := _commonest_modification(excesses, masses)
    ):
        errors = (excesses - standard[1]) / masses
        is_standard = abs(errors) <= _LARGEST_ERROR
        notes.append(
            "too few peptides are unshifted to measure the mass error by, so the commonest shift "
            f"was taken to be {standard[0]}"
        )
    times = np.array([match.retention_time for match in run], float)
    mz = np.array([match.precursor_mz for match in run])
    corrected = excesses - masses * systematic_errors(errors, times, mz, is_standard)
    steps = np.array([match.isotope_error for match in run])
    return np.asarray(np.where(is_shifted, corrected, steps * ISOTOPE_STEP))


def _groups(shifts: Array) -> Iterator[Array]:
    """The places of the shifts around each peak of their histogram, from the highest peak down."""
    order = np.argsort(shifts, kind="stable")
    rising, is_free = shifts[order], np.ones(len(shifts), bool)

    def within(reach: float) -> tuple[Array, Array]:
        return rising.searchsorted(rising - reach), rising.searchsorted(rising + reach, "right")

    (starts, stops), (near_starts, near_stops) = within(_TOLERANCE), within(_TOLERANCE / 3)
    for at in np.argsort(near_starts - near_stops, kind="stable").tolist():
        if is_free[at]:
            own = starts[at] + np.flatnonzero(is_free[starts[at] : stops[at]])
            is_free[own] = False
            yield order[own]


def shift_name(shift: float, residue: str, usual: str | None = None) -> tuple[str | None, int]:
    """What a shift likely is, and the isotope steps that this leaves over.

    `usual` is a modification that most peptides have, so that others come on top of it.
    """

    def modification(mass: float) -> str | None:
        if known := unimod_of(mass, residue, _TOLERANCE):
            return known[0]
        if residue and abs(mass + residue_masses()[residue]) <= _TOLERANCE:
            return f"loss of {residue}"
        return None

    name, steps = meaning_with_isotope_error(shift, _TOLERANCE, modification)
    if name is None and usual:
        rest, steps = shift_name(shift - named_masses()[usual], residue)
        if rest:
            name = usual if rest in ("none", "isotope error") else f"{usual} and {rest}"
    return name, steps


def shift_table(accepted: Sequence[Match]) -> Frame:
    """The shifts in groups, commonest first."""
    return shifts_with_matches(accepted)[0]


def shifts_with_matches(accepted: Sequence[Match]) -> tuple[Frame, list[list[Match]]]:
    """The table of shifts, and the matches of each of its rows."""
    runs: dict[str | None, list[Match]] = {}
    for match in accepted:
        runs.setdefault(match.source, []).append(match)
    notes: list[str] = []
    matches = [match for run in runs.values() for match in run]
    shifts = np.concatenate([[], *(_corrected_shifts(run, notes) for run in runs.values())])
    rows: list[tuple[Any, ...]] = []
    members = []
    for group in sorted(_groups(shifts), key=len, reverse=True):
        shift, own = round(float(np.median(shifts[group])), 4), [matches[at] for at in group]
        sites = Counter(m.form.sequence[m.shift_site - 1] for m in own if m.shift_site)
        commonest = " ".join(letter for letter, _ in sites.most_common(3))
        usual = rows[0][2] if rows and rows[0][2] in named_masses() else None
        name, steps = shift_name(shift, commonest[:1], usual)
        rows.append((shift, len(group), name, steps, commonest or None))
        members.append(own)
    cells = {
        column: cells_of(column, [row[at] for row in rows])
        for at, column in enumerate(SHIFT_COLUMNS)
    }
    return Frame(cells, list(dict.fromkeys(notes))), members
