"""What a difference of mass between two related molecules most likely means."""

from collections.abc import Callable

import numpy as np

from mmindex.native import Array
from mmindex.spectra.elements import ISOTOPE_STEP, formula_mass
from mmindex.spectra.rows import PROTON
from mmindex.tables.columns import Coded

_GROUPS = {  # by name, where the formula would say less
    "pentose": "C5H8O4",
    "deoxyhexose": "C6H10O4",
    "hexose": "C6H10O5",
    "HexNAc": "C8H13NO5",
    "glucuronide": "C6H8O6",
    "2 hexoses": "C12H20O10",
    "malonyl": "C3H2O3",
    "glycine": "C2H3NO",
    "taurine": "C2H5NO2S",
    "glutathione": "C10H15N3O6S",
}
_FORMULAS = (
    "H2 H4 C CH2 CH4 C2H2 C2H4 C3H6 C4H8 C5H8 C5H10 C6H4 C6H12 C7H6 O O2 H2O CO CO2 CH2O "
    "CH4O CH4OS C2H2O "
    "C2H4O C2H4O2 NH NH3 HCN CH3N S SO3 HPO3 O-NH O-H2 Na-H K-H F-H Cl-H Br-H I-H NO2-H"
)


def _gain(change: str) -> float:
    """A formula, or an exchange such as "Na-H": sodium in place of hydrogen."""
    gained, _, lost = change.partition("-")
    return formula_mass(gained) - formula_mass(lost)


_GAINS = {
    **{formula: _gain(formula) for formula in _FORMULAS.split()},
    **{name: _gain(formula) for name, formula in _GROUPS.items()},
}
_MEANINGS = {
    "same mass": 0.0,
    **{f"+{name}": mass for name, mass in _GAINS.items()},
    **{f"-{name.replace('-', '+')}": -mass for name, mass in _GAINS.items()},
    "+isotope": ISOTOPE_STEP,
    "-isotope": -ISOTOPE_STEP,
}
_ISOTOPE_ERRORS = range(-1, 5)  # the isotope peaks that may be taken for the monoisotopic one


def mass_differences(ions: Array, others: Array) -> Array:
    """For the rows of pairs of spectra, the first molecule's mass less the other's, in Da.

    An ion without one known charge takes its partner's, or else 1. If all that is known is a list
    of charges, the difference is NaN. Unequal charges are taken to differ by protons.
    """
    own, other = (np.where(one["more_charges"], 0, abs(one["charge"])) for one in (ions, others))
    is_listed = (ions["more_charges"] | others["more_charges"]) > 0
    shared = np.where(own | other, np.maximum(own, other), np.where(is_listed, np.nan, 1))
    own, other = np.where(own, own, shared), np.where(other, other, shared)
    signs = [one[key] for one in (ions, others) for key in ("polarity", "charge")]
    carrier = np.where(np.min(signs, axis=0) < 0, -PROTON, PROTON)
    return np.asarray(
        (ions["precursor_mz"] - carrier) * own - (others["precursor_mz"] - carrier) * other
    )


def meanings(differences: Array, tolerance: float = 0.005) -> Coded:
    """For each difference in Da, the nearest meaning within the tolerance, or None."""
    names = sorted(_MEANINGS, key=_MEANINGS.__getitem__)
    masses = np.array([_MEANINGS[name] for name in names])
    nearest = ((masses[1:] + masses[:-1]) / 2).searchsorted(differences)
    is_near = abs(masses[nearest] - differences) <= tolerance
    return Coded([*names, None], np.where(is_near, nearest, len(names)))


def meaning_with_isotope_error(
    difference: float, tolerance: float, preferred_name: Callable[[float], str | None]
) -> tuple[str | None, int]:
    """The meaning of one difference in Da, and the isotope steps that this leaves over.

    `preferred_name` knows names that say more than a formula, such as those of modifications. Only
    they are tried with an isotope error too, since a bare formula would fit too many masses.
    """
    steps = round(difference / ISOTOPE_STEP)
    if steps in _ISOTOPE_ERRORS and abs(difference - steps * ISOTOPE_STEP) <= tolerance:
        return "isotope error" if steps else "none", steps
    if (
        name := preferred_name(difference)
        or meanings(np.array([difference]), tolerance).tolist()[0]
    ):
        return name, 0
    if name := preferred_name(difference - ISOTOPE_STEP):
        return name, 1
    return None, 0
