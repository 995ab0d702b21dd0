"""The settings of a library search: those that are given, and those measured for each run."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mmindex.errors import UsageError
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.peptides.chemistry import ISOTOPE_STEP
from mmindex.peptides.identify.library.library import Library
from mmindex.peptides.identify.library.scoring import isotope_steps
from mmindex.peptides.identify.library.search import best_rows, search_library
from mmindex.peptides.identify.options import PeptideOptions
from mmindex.peptides.identify.settings import IdentifySettings, from_keywords
from mmindex.spectra.spectrum import Spectrum

Keywords = dict[str, Any]

_FLAGS = {"fixed_mods": "--fixed-mod", "variable_mods": "--variable-mod"}
_OF_DATABASES = [name for name in PeptideOptions.declared if name != "decoys"]
_OF_XCORR = ("fragment_offset", "flanks", "losses", "top_peaks")
_FINE, _COARSE = 0.02, 0.5
_TRIAL_SPECTRA = 160, 1600  # the second only if the first finds too few
_TRIAL_WINDOW: Keywords = {"precursor_tolerance": "50ppm"}
_WIDE_WINDOW: Keywords = {"precursor_tolerance": "3Da", "isotope_errors": 0}
_MOST_OFFSET, _MOST_SCATTER = 900, 12  # in ppm, of an accurate instrument
_SURE = 1e-8  # an E-value
_ENOUGH, _FEWEST = 15, 4  # sure matches
_SPARE_PPM, _USUAL_PPM = 4, 20
_PPM, _DALTONS = (10, 15, 20, 30, 50), (0.1, 0.25, 0.5, 1, 2, 3)


def usable_options(given: Keywords, notes: Notes) -> Keywords:
    """Those that mean something for a library. The others are noted."""
    if given.get("preset"):
        raise UsageError("--preset does not go with a library")
    reasons = dict.fromkeys(_OF_DATABASES, "a library has its own peptides")
    reasons |= dict.fromkeys(_OF_XCORR, "a library is not scored by XCorr")
    for name in given:
        if name in reasons:
            notes.unused(_FLAGS.get(name, f"--{name.replace('_', '-')}"), reasons[name])
    usable = {name: value for name, value in given.items() if name not in reasons}
    library_settings(usable, notes)  # which checks them before any spectrum is read
    return usable


def library_settings(options: Keywords, notes: Notes | None = None) -> IdentifySettings:
    known = {name: one for name, one in options.items() if (name, one) != ("fragment_bin", "auto")}
    unmodified = {"fixed_mods": "none", "variable_mods": "none"}
    settings = from_keywords({"fragment_bin": _COARSE} | known | unmodified, notes)
    return settings._replace(is_library=True)


class _Trial(NamedTuple):
    """Some options, and the precursor errors and masses of their sure matches, in Da."""

    options: Keywords
    errors: Array
    masses: Array


def _trial(library: Library, sample: Sequence[Spectrum], options: Keywords, threads: int) -> _Trial:
    settings = library_settings(options)._replace(shifts=None, top=1, decoys=False)
    best = best_rows(search_library(library, sample, settings, Notes(), threads))
    sure = best[best["e_value"] < _SURE]
    entries = library.entries(sure["hit"]["sid"])
    masses = np.array([entry.peptide.mass() if entry else np.nan for entry in entries])
    differences = sure["query"]["mass"] - masses
    errors = differences - isotope_steps(differences, settings) * ISOTOPE_STEP
    return _Trial(options, errors[~np.isnan(masses)], masses[~np.isnan(masses)])


def _spread(spectra: Sequence[Spectrum], count: int) -> Sequence[Spectrum]:
    return spectra[:: -(-len(spectra) // count)]


def _is_accurate(trial: _Trial) -> bool:
    ppm = 1e6 * trial.errors / trial.masses
    if len(ppm) < _FEWEST or np.quantile(abs(ppm), 0.93) > _MOST_OFFSET:
        return False
    return bool(np.median(abs(ppm - np.median(ppm))) <= _MOST_SCATTER)


def _is_telling(trial: _Trial) -> bool:
    """Accurate fragments come with accurate precursors, unless many matches say otherwise.

    A few matches with scattered precursors are peptides that were only isolated with another.
    """
    has_fine_bin = library_settings(trial.options).model.width <= _FINE
    needed = _ENOUGH if has_fine_bin and not _is_accurate(trial) else _FEWEST
    return len(trial.errors) >= needed


def _window(trial: _Trial, given: Keywords) -> Keywords:
    """What takes in nearly all of the sure matches, with room for the run's drift."""
    if not _is_accurate(trial):
        needed = 1.25 * np.quantile(abs(trial.errors), 0.95)
        size = next((one for one in _DALTONS if one >= needed), _DALTONS[-1])
        return {"precursor_tolerance": f"{size:g}Da"}
    ppm = 1e6 * trial.errors / trial.masses
    low, high = np.quantile(ppm, [0.07, 0.93]).tolist()
    offset = given.get("precursor_offset", round((low + high) / 2))
    needed = 1.25 * max(high - offset, offset - low) + _SPARE_PPM
    needed = needed if len(ppm) >= _ENOUGH else max(needed, _USUAL_PPM)
    size = next((one for one in _PPM if one >= needed), _PPM[-1])
    return {"precursor_tolerance": f"{size}ppm", "precursor_offset": offset}


def measured_options(
    library: Library, spectra: Sequence[Spectrum], given: Keywords, threads: int
) -> Keywords | None:
    """The tolerances that were not given, from trial searches. None if too little is found."""
    measures = given.get("auto", True)
    needs_bin = given.get("fragment_bin", "auto" if measures else None) == "auto"
    needs_window = measures and "precursor_tolerance" not in given
    if not (needs_bin or needs_window):
        return {}
    bins = [{"fragment_bin": width} for width in (_FINE, _COARSE)] if needs_bin else [{}]

    def best_trial(count: int, window: Keywords) -> _Trial:
        window, trials = window if needs_window else {}, []
        for one in bins:
            trials.append(_trial(library, _spread(spectra, count), given | window | one, threads))
            if len(trials[-1].errors) >= max(_ENOUGH, min(count, len(spectra)) // 10):
                break
        return max(trials, key=lambda trial: len(trial.errors))

    for count in _TRIAL_SPECTRA:
        trial = best_trial(count, _TRIAL_WINDOW)
        if len(trial.errors) >= _ENOUGH or count >= len(spectra):
            break
    if needs_window and not _is_accurate(trial):
        wide = best_trial(_TRIAL_SPECTRA[0], _WIDE_WINDOW)
        trial = wide if _is_telling(wide) else trial
    if len(trial.errors) < _FEWEST:
        return None
    found = {"fragment_bin": trial.options["fragment_bin"]} if needs_bin else {}
    if not needs_window:
        return found
    usual = {"precursor_tolerance": f"{_USUAL_PPM}ppm"}
    return found | (_window(trial, given) if _is_telling(trial) else usual)
