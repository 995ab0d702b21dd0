"""Finding the settings that the user left out, on a sample of each run."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby, islice
from typing import Any, NamedTuple

import numpy as np

from mmindex.notes import Notes
from mmindex.parallel import ordered_map
from mmindex.peptides import isobaric
from mmindex.peptides.denovo.engine import Engine
from mmindex.peptides.denovo.options import DenovoOptions
from mmindex.peptides.denovo.settings import DenovoSettings, worked_out
from mmindex.peptides.precursors import is_etd
from mmindex.spectra.spectrum import Spectrum, packed_fields
from mmindex.system.shell import command_line

FIRST_SPECTRA = 6000  # the start of a run, from which its sample is taken
_FEWEST_SPECTRA = 20
_SAMPLE_SPECTRA, _LABEL_SPECTRA = 80, 400
_TRIAL_BEAM = 24
_CLEAR_GAIN = 0.04  # in merit
_POOR_MERIT = 0.5  # noise reaches 0.4
_POOR_WIDENED_MERIT = 0.7  # any spectrum finds more answers within a wider precursor tolerance
_HAS_MOBILITY = re.compile(rb"(?i)ion[ _]?mobility|1/K0").search


class Measured(NamedTuple):
    """The settings of a run.

    Attributes:
        source: its file; None for spectra of no file, and for several small files.
        flags: those that give the same settings without measuring; "" if nothing was measured.
        is_poor: whether even the best model is unsure of the best spectra.
    """

    source: str | None
    settings: DenovoSettings
    flags: str = ""
    is_poor: bool = False


def runs(spectra: Iterable[Spectrum]) -> Iterator[tuple[str | None, Iterator[Spectrum]]]:
    """The spectra by file. Files too small to measure go together, as a folder of DTA files."""

    def files() -> Iterator[tuple[str | None, Iterator[Spectrum]]]:
        for source, own in groupby(spectra, lambda spectrum: spectrum.source):
            start = list(islice(own, _FEWEST_SPECTRA))
            yield source if len(start) == _FEWEST_SPECTRA else None, chain(start, own)  # noqa: B031

    for source, group in groupby(files(), lambda file: file[0]):
        yield source, chain.from_iterable(own for _, own in group)


def _spread(spectra: Sequence[Spectrum], count: int) -> list[Spectrum]:
    count = min(count, len(spectra))
    return [spectra[at * len(spectra) // count] for at in range(count)]


def _settings(keywords: dict[str, Any]) -> DenovoSettings:
    return worked_out(DenovoOptions(**keywords))


def _merit(keywords: dict[str, Any], sample: list[Spectrum], threads: int) -> float:
    """The mean confidence of the best third of the sample, since many scans hold no peptide."""
    engine = Engine(_settings(keywords)._replace(top=1, gaps=False, beam=_TRIAL_BEAM), None)
    parts = (sample[start : start + 10] for start in range(0, len(sample), 10))
    found = ordered_map(lambda part: engine.answers(part, 0)[0], parts, threads)
    confidences = sorted(answer.confidence for answers in found for answer in answers)
    count = len(sample) // 3
    return sum(confidences[-count:]) / count


def _by_trial(
    keywords: dict[str, Any], sample: list[Spectrum], threads: int
) -> dict[str, Any] | None:
    """The keywords with each change that brings a clear gain; None if no model suits."""
    best, merit = keywords, _merit(keywords, sample, threads)

    def attempt(least_gain: float, **change: Any) -> None:
        nonlocal best, merit
        if merit + least_gain < 1:
            own = _merit(best | change, sample, threads)
            if own > merit + least_gain:
                best, merit = best | change, own

    if "instrument" not in keywords:
        if _settings(keywords).instrument == "hcd":
            # The two models score alike, so a file that states ion mobility decides between them.
            is_tims = np.mean([bool(_HAS_MOBILITY(packed_fields(one))) for one in sample]) > 0.5
            attempt(-_CLEAR_GAIN if is_tims else _CLEAR_GAIN, instrument="timstof")
        if "tolerance" not in keywords:  # which would name the kind of instrument
            attempt(_CLEAR_GAIN, instrument="q-tof")
            attempt(_CLEAR_GAIN, instrument="ion-trap")
    suits = merit >= _POOR_MERIT
    if "precursor_tolerance" not in keywords:
        attempt(_CLEAR_GAIN, precursor_tolerance="50ppm")
        # A poor calibration moves precursors and fragments; allowing for one gains little.
        is_free = not keywords.keys() & {"instrument", "tolerance"}
        if is_free and _settings(best).instrument in ("hcd", "timstof"):
            attempt(_CLEAR_GAIN, instrument="q-tof", precursor_tolerance="50ppm")
        # With accurate fragments, a gain here would only hide a modification that is not known.
        if _settings(best).instrument in ("q-tof", "ion-trap"):
            attempt(_CLEAR_GAIN, precursor_tolerance="1.5Da")
    return best if suits or merit >= _POOR_WIDENED_MERIT else None


def _label_to_add(
    label: isobaric.Label | None, given: dict[str, Any], name: str, notes: Notes
) -> list[str]:
    """The fixed modifications with the label; none if the user has settled the matter."""
    settings = _settings(given)
    masses = [one.mass for one in (*settings.fixed_mods, *settings.variable_mods)]
    if label is None or any(abs(mass - label.mass) < 0.5 for mass in masses):
        return []
    if "fixed_mods" not in given:
        return [str(DenovoOptions().fixed_mods), label.modification]
    notes.remark(
        f"{name}: the spectra show the reporter ions of {label.name}, which --fixed-mod leaves "
        f"out, so even confident answers are likely wrong; add --fixed-mod {label.modification}"
    )
    return []


def measured(
    source: str | None,
    spectra: Sequence[Spectrum],
    ms3: Sequence[Spectrum],
    given: dict[str, Any],
    threads: int,
    notes: Notes,
) -> Measured:
    """The settings for a run that starts with these spectra."""
    label = isobaric.detected([*_spread(spectra, _LABEL_SPECTRA), *ms3])
    mods = _label_to_add(label, given, source or "the input", notes)
    keywords = given | {"fixed_mods": mods} if mods else given
    least = _settings(keywords).min_peaks
    usable = [one for one in spectra if one.precursor_mz and len(one) >= least and not is_etd(one)]
    is_tried = len(usable) >= _FEWEST_SPECTRA
    best = _by_trial(keywords, _spread(usable, _SAMPLE_SPECTRA), threads) if is_tried else keywords
    settings = _settings(best or keywords)
    is_open = not given.keys() >= {"instrument", "precursor_tolerance"}
    if not (mods or (is_tried and is_open and best is not None)):
        return Measured(source, settings, "", best is None)
    flags = ["--instrument", settings.instrument, "--tolerance", str(settings.tolerance)]
    flags += ["--precursor-tolerance", str(settings.precursor_tolerance)]
    flags += [word for one in mods for word in ("--fixed-mod", one)]
    return Measured(source, settings, command_line(flags), best is None)
