"""The options of a database search, worked out."""

import contextlib
from typing import Any, NamedTuple

from mmindex.errors import UsageError
from mmindex.notes import Notes
from mmindex.options import takes
from mmindex.peptides.digestion import Digest
from mmindex.peptides.identify.options import PRESETS, IdentifyOptions
from mmindex.peptides.modifications import (
    Modification,
    fixed_shifts,
    parse_modifications,
    variable_over,
)
from mmindex.spectra.tolerance import Tolerance, tolerance_of

MOST_VARIABLE = 32
SP_CANDIDATES = 500


class Model(NamedTuple):
    """How spectra are binned and compared: an mm_model."""

    width: float = 1.0
    offset: float = 0.5
    precursor_window: float = 10.0
    top_peaks: int = 0
    classic: bool = True
    flanks: bool = True
    losses: bool = True


class IdentifySettings(NamedTuple):
    digest: Digest
    masses: tuple[float, float]
    fixed: tuple[Modification, ...]
    variable: tuple[Modification, ...]  # as what they add to the fixed ones
    variable_as_given: tuple[Modification, ...]
    clips_methionine: bool
    most_mods: int
    tolerance: Tolerance
    least_tolerance: float  # Da
    isotopes: tuple[int, int]
    model: Model
    min_peaks: int
    decoy_prefix: str | None
    decoys: bool
    top: int
    rescores: bool = False
    shifts: tuple[float, float] | None = None  # of an open search
    index_path: str | None = None  # the path of its peptide index
    precursor_offset: float = 0.0  # ppm: the observed mass less the true one
    is_library: bool = False  # then no enzyme or modification was chosen


class Settings:
    """Turns the settings in a pickle of release 1.0.0, which had fewer fields, into today's."""

    def __new__(cls, *values: Any) -> IdentifySettings:  # type: ignore[misc]
        digest, masses, fixed, variable, *rest = values
        as_given, clips_methionine = variable, False
        return IdentifySettings(digest, masses, fixed, variable, as_given, clips_methionine, *rest)


def _isotopes(errors: Any) -> tuple[int, int]:
    try:
        words = errors.split(",") if isinstance(errors, str) else errors
        words = [words] if isinstance(words, int) else words
        steps = sorted({*map(int, words)})
    except (TypeError, ValueError):
        steps = []
    if not steps or steps != [*range(steps[0], steps[-1] + 1)] or max(map(abs, steps)) > 5:
        raise UsageError(
            f"isotope errors are consecutive numbers from -5 to 5, as 0,1; not {errors!r}"
        )
    return steps[0], steps[-1]


def _model(options: IdentifyOptions) -> Model:
    width = options.fragment_bin
    if isinstance(width, str) or not 0.005 <= width <= 1.1:
        raise UsageError(f"--fragment-bin must be 0.005 to 1.1, or auto, not {width}")
    is_unit, is_classic = width > 0.9, options.preset is not None
    return Model(
        width=width,
        offset=0.4 * is_unit if options.fragment_offset is None else options.fragment_offset,
        precursor_window=10.0 * is_classic,
        top_peaks=options.top_peaks,
        classic=is_classic,
        flanks=not is_unit if options.flanks is None else options.flanks,
        losses=bool(options.losses),
    )


def _shifts(given: Any) -> tuple[float, float]:
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        low, high = map(float, given.split(":") if isinstance(given, str) else given)
        if -1000 <= low <= 0 <= high <= 2000:
            return low, high
    raise UsageError(f"--shift-range is LOW:HIGH around 0, from -1000 to 2000, not {given!r}")


def worked_out(chosen: IdentifyOptions, notes: Notes) -> IdentifySettings:
    given = chosen.part(IdentifyOptions).given()
    if chosen.open and chosen.preset:
        raise UsageError("--open does not go with a --preset")
    if "shifts" in given and not chosen.open:
        notes.unused("--shift-range", "there is no --open")
    usual: dict[str, Any] = (
        {"fragment_bin": 0.02} if chosen.open else PRESETS.get(chosen.preset or "", {})
    )
    options = IdentifyOptions(**usual | given)
    fixed, texts = parse_modifications(options.fixed_mods), options.variable_mods
    texts = texts if isinstance(texts, str) else list(texts or ())
    variable = variable_over(texts, fixed)
    fixed_shifts(fixed)
    if options.min_mass > options.max_mass:
        raise UsageError("--min-mass must not be above --max-mass")
    if len(variable) > MOST_VARIABLE:
        raise UsageError(f"there may be {MOST_VARIABLE} variable modifications at most")
    options.note_unused(notes)
    if not variable and "max_variable_mods" in given:
        notes.unused("--max-variable-mods", "there is no variable modification")
    return IdentifySettings(
        digest=Digest(*(getattr(options, key) for key in Digest._fields)).checked(),
        masses=(options.min_mass, options.max_mass),
        fixed=tuple(fixed),
        variable=tuple(variable),
        variable_as_given=tuple(parse_modifications(texts)),
        clips_methionine=options.clip_methionine,
        most_mods=options.max_variable_mods,
        tolerance=tolerance_of(options.precursor_tolerance),
        least_tolerance=1.0 if options.preset and "precursor_tolerance" not in given else 0.0,
        isotopes=_isotopes(options.isotope_errors),
        model=_model(options),
        min_peaks=options.min_peaks,
        decoy_prefix=options.decoy_prefix,
        decoys=options.decoys,
        top=options.top,
        rescores=options.rescore and not options.preset,
        shifts=_shifts(options.shifts) if options.open else None,
        precursor_offset=options.precursor_offset,
    )


def from_keywords(given: dict[str, Any], notes: Notes | None = None) -> IdentifySettings:
    return worked_out(IdentifyOptions(**given), Notes() if notes is None else notes)


def note_bare_cysteine(given: dict[str, Any], notes: Notes) -> None:
    """Those who name a label often forget that it replaces the default."""
    texts = given.get("fixed_mods", ())
    texts = [texts] if isinstance(texts, str) else texts
    if not texts or any(text.strip().lower() in ("", "none") for text in texts):
        return
    every = parse_modifications(texts) + parse_modifications(given.get("variable_mods"))
    if not any("C" in one.residues for one in every):
        notes.remark(
            "--fixed-mod replaces the default, so cysteine is unmodified; add --fixed-mod "
            "Carbamidomethyl if it was alkylated so, or --fixed-mod none if this is meant"
        )


def fragment_tolerance(settings: IdentifySettings) -> float:
    """How far a peak may lie from a library's, in Da: a fine bin's width, and 0.5 at most."""
    return min(settings.model.width, 0.5)


def described(settings: IdentifySettings) -> str:
    """The settings that decide most, in a line."""

    def listed(modifications: tuple[Modification, ...]) -> str:
        spelt = (f"{m.terminus or ''}{m.residues}{m.mass:+.4f}" for m in modifications)
        return " ".join(spelt) or "none"

    isotopes = ",".join(map(str, range(settings.isotopes[0], settings.isotopes[1] + 1)))
    shifts = ", shifts of {:+g} to {:+g} Da".format(*settings.shifts) if settings.shifts else ""
    if settings.is_library:
        return (
            f"precursor {settings.tolerance}, isotope errors {isotopes}, "
            f"fragments within {fragment_tolerance(settings):g} Da{shifts}"
        )
    return (
        f"enzyme {settings.digest.enzyme}, fixed {listed(settings.fixed)}, "
        f"variable {listed(settings.variable_as_given)}, precursor {settings.tolerance}, "
        f"isotope errors {isotopes}, fragment bin {settings.model.width:g}{shifts}"
    )


@takes(IdentifyOptions)
def settings_of(options: IdentifyOptions) -> IdentifySettings:
    """For calling the steps of a search one by one."""
    return worked_out(options, Notes())
