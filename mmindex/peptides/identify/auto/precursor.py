"""Choosing the precursor's tolerance and offset from the mass errors of a trial."""

import math
from typing import NamedTuple

import numpy as np

from mmindex.native import Array
from mmindex.peptides.identify.auto.trial import SURE, Keywords, Trial
from mmindex.peptides.identify.candidates import mass_errors

TRIAL_PPM = 50
TRIAL_WINDOW = {"precursor_tolerance": f"{TRIAL_PPM}ppm"}
# For precursors from an ion trap. Fewer peptides make up for the width.
WIDE_WINDOW = {"precursor_tolerance": "3Da", "max_variable_mods": 0, "missed_cleavages": 1}

_USUAL_PPM, _NARROW_PPM, _WIDER_PPM = 20, 10, (30, 50)
_DALTONS = 0.1, 0.25, 0.5, 1, 2, 3
_LEAST_GAIN = 3  # matches
_RESCORED_GAIN, _UNRESCORED_GAIN = 0.015, 0.05  # shares of the matches


class Window(NamedTuple):
    tolerance: int
    offset: int  # both in ppm

    def keywords(self) -> Keywords:
        return {"precursor_tolerance": f"{self.tolerance}ppm", "precursor_offset": self.offset}


def _errors(trial: Trial, candidates: Array) -> Array:
    return mass_errors(candidates, trial.settings)[1]


def centre(trial: Trial) -> int:
    """The usual error of the sure matches, in ppm."""
    return round(float(np.median(_errors(trial, trial.sure))))


def is_clustered(trial: Trial) -> bool:
    """Whether half of the errors lie within 12 ppm of the centre, as accurate precursors do."""
    return bool(np.median(abs(_errors(trial, trial.sure) - centre(trial))) <= 12)


def tolerance_in_daltons(wide: Trial) -> str:
    """What takes in nearly all the sure matches of a wide trial, with room to spare."""
    sure = wide.sure
    needed = 1.25 * np.quantile(abs(_errors(wide, sure)) * sure["match"]["mass"] / 1e6, 0.95)
    return f"{next((one for one in _DALTONS if one >= needed), _DALTONS[-1]):g}Da"


def best_window(trial: Trial, offset: float | None, is_rescored: bool) -> Window:
    """The usual window, unless another clearly gains. An `offset` that is given stays.

    Rescoring learns which mass errors are likely, so a wide window then costs only time. Without
    it, chance matches grow with the width, and so do E-values.
    """
    errors, e_values = _errors(trial, trial.best), trial.best["e_value"]

    def expected(window: Window) -> float:
        share = window.tolerance / TRIAL_PPM
        is_inside = abs(errors - (window.offset if offset is None else offset)) <= window.tolerance
        if is_rescored:
            return float(np.sum(is_inside & (e_values < SURE)) - SURE * trial.spectra * share)
        return float(np.sum(is_inside & (e_values * share < SURE)))

    offsets = (0, centre(trial)) if offset is None else (0,)
    widths = (_USUAL_PPM, *_WIDER_PPM) if is_rescored else (_USUAL_PPM, _NARROW_PPM, *_WIDER_PPM)
    best, *others = (Window(width, one) for width in widths for one in offsets)
    share = _RESCORED_GAIN if is_rescored else _UNRESCORED_GAIN
    for window in others:
        if expected(window) - expected(best) >= max(_LEAST_GAIN, math.ceil(share * expected(best))):
            best = window
    return best
