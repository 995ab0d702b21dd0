"""The settings of a database search."""

from typing import Any, NamedTuple

from mmindex.errors import UsageError, refuse_unknown
from mmindex.native import lib
from mmindex.peptides.digestion import Digest
from mmindex.peptides.modifications import Modification, fixed_shifts, parse_modifications
from mmindex.spectra.tolerance import Tolerance, tolerance_of

MOST_VARIABLE = 32
SP_CANDIDATES = 500

DEFAULTS: dict[str, Any] = {
    "enzyme": "trypsin",
    "missed_cleavages": 2,
    "semi": False,
    "min_length": 5,
    "max_length": 63,
    "min_mass": 600.0,
    "max_mass": 5000.0,
    "fixed_mods": "Carbamidomethyl",
    "variable_mods": "Oxidation",
    "max_variable_mods": 3,
    "precursor_tolerance": "20ppm",
    "isotope_errors": (0, 1),
    "fragment_bin": 1.0005,
    "fragment_offset": None,
    "flanks": None,
    "losses": None,
    "top_peaks": 0,
    "min_peaks": 10,
    "decoy_prefix": None,
    "decoys": True,
}
PRESETS: dict[str, dict[str, Any]] = {
    "sequest-1994": {
        "enzyme": "none",
        "fixed_mods": None,
        "variable_mods": None,
        "precursor_tolerance": "500ppm",
        "isotope_errors": (0,),
        "fragment_bin": 1.0,
        "fragment_offset": 0.5,
        "flanks": True,
        "losses": True,
    }
}


class Model(NamedTuple):
    """How spectra are binned and compared: an mm_model."""

    width: float = 1.0
    offset: float = 0.5
    precursor_window: float = 10.0
    top_peaks: int = 0
    classic: bool = True
    flanks: bool = True
    losses: bool = True


class Settings(NamedTuple):
    digest: Digest
    masses: tuple[float, float]
    fixed: tuple[Modification, ...]
    variable: tuple[Modification, ...]
    most_mods: int
    tolerance: Tolerance
    least_tolerance: float  # Da
    isotopes: tuple[int, int]
    model: Model
    min_peaks: int
    decoy_prefix: str | None
    decoys: bool
    top: int


def _isotopes(errors: Any) -> tuple[int, int]:
    try:
        words = (
            errors.split(",")
            if isinstance(errors, str)
            else [errors]
            if isinstance(errors, int)
            else errors
        )
        steps = sorted({*map(int, words)})
    except (TypeError, ValueError):
        steps = []
    if not steps or steps != [*range(steps[0], steps[-1] + 1)] or max(map(abs, steps)) > 5:
        raise UsageError(
            f"isotope errors are consecutive numbers from -5 to 5, as 0,1; not {errors!r}"
        )
    return steps[0], steps[-1]


def _model(given: dict[str, Any], classic: bool) -> Model:
    width = given["fragment_bin"]
    is_unit = width > 0.9
    defaults = {"fragment_offset": 0.4 * is_unit, "flanks": not is_unit, "losses": False}
    offset, flanks, losses = (
        default if given[k] is None else given[k] for k, default in defaults.items()
    )
    if not 0.005 <= width <= 1.1 or not 0 <= offset <= 1 or not 0 <= given["top_peaks"] < 1 << 31:
        raise UsageError(
            "the fragment bin must be 0.005 to 1.1, its offset 0 to 1, and top peaks 0 or more"
        )
    return Model(
        width, offset, 10.0 if classic else 0.0, given["top_peaks"], classic, flanks, losses
    )


def settings_of(preset: str | None = None, top: int = 1, **options: Any) -> Settings:
    """Options that are None take the preset's value, or else the default."""
    refuse_unknown(options, DEFAULTS)
    if preset is not None and preset not in PRESETS:
        raise UsageError(f"unknown preset {preset!r}; choose from {', '.join(PRESETS)}")
    chosen = {key: value for key, value in options.items() if value is not None}
    given = DEFAULTS | PRESETS.get(preset or "", {}) | chosen
    digest = Digest(*(given[key] for key in Digest._fields)).checked()
    fixed, variable = (
        tuple(parse_modifications(given[k])) for k in ("fixed_mods", "variable_mods")
    )
    fixed_shifts(fixed)
    for is_right, rule in (
        (
            2 <= digest.min_length <= digest.max_length <= lib.MM_MAX_LENGTH,
            f"lengths must be 2 to {lib.MM_MAX_LENGTH}",
        ),
        (
            0 < given["min_mass"] <= given["max_mass"] <= 30_000,
            "masses must be above 0 and at most 30,000, lightest first",
        ),
        (
            0 <= given["max_variable_mods"] <= lib.MM_MOST_MODS,
            f"a peptide takes 0 to {lib.MM_MOST_MODS} variable modifications",
        ),
        (
            len(variable) <= MOST_VARIABLE,
            f"there may be {MOST_VARIABLE} variable modifications at most",
        ),
        (1 <= top <= 100, "top must be 1 to 100"),
    ):
        if not is_right:
            raise UsageError(rule)
    return Settings(
        digest,
        (given["min_mass"], given["max_mass"]),
        fixed,
        variable,
        given["max_variable_mods"],
        tolerance_of(given["precursor_tolerance"]),
        1.0 if preset and "precursor_tolerance" not in chosen else 0.0,
        _isotopes(given["isotope_errors"]),
        _model(given, preset is not None),
        given["min_peaks"],
        given["decoy_prefix"],
        given["decoys"],
        top,
    )
