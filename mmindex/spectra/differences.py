"""What a difference of mass between two related molecules most likely means."""

import re

import numpy as np

from mmindex.native import Array
from mmindex.spectra.rows import PROTON
from mmindex.tables.columns import Coded

_ELEMENTS = {
    "H": 1.00782503,
    "C": 12.0,
    "N": 14.0030740,
    "O": 15.9949146,
    "F": 18.9984032,
    "Na": 22.9897693,
    "P": 30.9737616,
    "S": 31.9720710,
    "Cl": 34.9688527,
    "K": 38.9637067,
    "Br": 78.9183371,
    "I": 126.904473,
}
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


def _mass(formula: str) -> float:
    gained, _, lost = formula.partition("-")
    atoms = re.findall(r"([A-Z][a-z]?)(\d*)", gained)
    return sum(_ELEMENTS[atom] * int(count or 1) for atom, count in atoms) - (
        _mass(lost) if lost else 0
    )


_GAINS = {
    name: _mass(formula)
    for name, formula in (dict(zip(*[_FORMULAS.split()] * 2)) | _GROUPS).items()
}
_MEANINGS = {
    "same mass": 0.0,
    **{f"+{name}": mass for name, mass in _GAINS.items()},
    **{f"-{name.replace('-', '+')}": -mass for name, mass in _GAINS.items()},
    "+isotope": 1.003355,
    "-isotope": -1.003355,
}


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
