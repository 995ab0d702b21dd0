"""The settings of de novo sequencing, checked."""

from typing import NamedTuple

from mmindex.errors import UsageError
from mmindex.peptides.denovo.compositions import INDEX_MASS, RESOLUTION
from mmindex.peptides.digestion import enzyme_name
from mmindex.peptides.modifications import Modification, ModificationsLike, parse_modifications
from mmindex.spectra.tolerance import Tolerance, ToleranceLike, tolerance_of

LIGHTEST, HEAVIEST = 150, 5000
METHODS = ("ions", "ambiguity")
# Each has weights of its own, fitted at this tolerance in Da.
INSTRUMENTS = {"hcd": 0.02, "q-tof": 0.1, "ion-trap": 0.5}
UNUSED_BY = {
    "ions": ("ion", "peaks", "resolution", "index_mass"),
    "ambiguity": ("instrument", "beam"),
}


class Settings(NamedTuple):
    method: str
    top: int
    tolerance: Tolerance
    precursor_tolerance: Tolerance
    instrument: str
    enzyme: str
    fixed_mods: tuple[Modification, ...]
    variable_mods: tuple[Modification, ...]
    common_mods: bool
    gaps: bool
    beam: int
    min_peaks: int
    ion: str
    peaks: int
    resolution: int
    index_mass: float


def _instrument_for(daltons: float) -> str:
    return "hcd" if daltons <= 0.05 else "q-tof" if daltons < 0.3 else "ion-trap"


def settings_of(
    method: str = "ions",
    top: int = 3,
    *,
    tolerance: ToleranceLike | None = None,
    precursor_tolerance: ToleranceLike = "20ppm",
    instrument: str | None = None,
    enzyme: str = "trypsin",
    fixed_mods: ModificationsLike = "C+57.0215",
    variable_mods: ModificationsLike = "M+15.9949",
    common_mods: bool = True,
    gaps: bool = False,
    beam: int = 128,
    min_peaks: int = 5,
    ion: str = "y",
    peaks: int = 70,
    resolution: int = RESOLUTION,
    index_mass: float = INDEX_MASS,
) -> Settings:
    for name, value, choices in (
        ("method", method, METHODS),
        ("instrument", instrument or "hcd", INSTRUMENTS),
        ("ion", ion, ("b", "y")),
    ):
        if value not in choices:
            raise UsageError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
    for name, number, least, most in (
        ("top", top, 1, 100),
        ("beam", beam, 1, 10_000),
        ("peaks", peaks, 2, 500),
        ("min_peaks", min_peaks, 0, 10**6),
    ):
        if not least <= number <= most:
            raise UsageError(f"{name} must be from {least} to {most:,}, not {number}")
    usual = 0.25 if method == "ambiguity" else INSTRUMENTS[instrument or "hcd"]
    fragment = tolerance_of(usual if tolerance is None else tolerance)
    precursor = tolerance_of(precursor_tolerance)
    if not 0.001 <= fragment.at(1000) <= 1 or fragment.fraction > 2e-4:
        raise UsageError(f"the tolerance is 0.001 to 1 Da, or 1 to 200 ppm; not {fragment}")
    if method == "ambiguity" and fragment.fraction:
        raise UsageError("the ambiguity method measures gaps, so its tolerance must be in Da")
    if not 0 < precursor.at(1000) <= 10:
        raise UsageError(f"the precursor tolerance is above 0 and up to 10 Da, not {precursor}")
    return Settings(
        method,
        top,
        fragment,
        precursor,
        instrument or _instrument_for(fragment.at(1000)),
        enzyme_name(enzyme),
        tuple(parse_modifications(fixed_mods)),
        tuple(parse_modifications(variable_mods)),
        common_mods,
        gaps,
        beam,
        min_peaks,
        ion,
        peaks,
        resolution,
        index_mass,
    )
