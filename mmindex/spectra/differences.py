"""What a difference of mass between two related molecules most likely means."""

from collections.abc import Callable
from typing import NamedTuple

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


class IonForm(NamedTuple):
    """An ion with one charge, whose m/z is `molecules` times that of a plainer ion, plus `mass`."""

    name: str
    plain: str
    polarity: int
    molecules: int
    mass: float

    def plain_mz(self, mz: Array) -> Array:
        return (mz - self.mass) / self.molecules


def _form(name: str, change: str, plain: str = "", plain_change: str = "") -> IonForm:
    """The changes are the atoms that each ion has beyond its molecules and a proton."""
    polarity, molecules = 1 if name.endswith("+") else -1, 2 if name.startswith("[2M") else 1
    own, other = (polarity * PROTON + _gain(one) for one in (change, plain_change))
    plain = plain or ("[M+H]+" if polarity > 0 else "[M-H]-")
    return IonForm(name, plain, polarity, molecules, own - molecules * other)


# Adducts and in-source losses such as +Na-H, +NH3 and -H2O have their names among the formulas.
_ION_FORMS = (
    _form("[M+Na]+", "Na-H", "[M+NH4]+", "NH3"),
    _form("[M+K]+", "K-H", "[M+NH4]+", "NH3"),
    _form("[M+K]+", "K-H", "[M+Na]+", "Na-H"),
    _form("[M+2Na-H]+", "Na2-H2"),
    _form("[M+CH3CN+H]+", "C2H3N"),
    _form("[M+CH3CN+Na]+", "C2H2NNa"),
    _form("[M+H-2H2O]+", "-H4O2"),
    _form("[M+H-3H2O]+", "-H6O3"),
    _form("[M+H-HCOOH]+", "-CH2O2"),
    _form("[M+H-H2O]+", "-H2O", "[M+NH4]+", "NH3"),
    _form("[M+H-H2O]+", "-H2O", "[M+Na]+", "Na-H"),
    _form("[M+HCOO]-", "CH2O2"),
    _form("[M+Cl]-", "HCl"),
    _form("[M+NO3]-", "HNO3"),
    _form("[M+CF3COO]-", "C2HF3O2"),
    _form("[M+HCOONa-H]-", "CHO2Na"),
    _form("[M+CH3COONa-H]-", "C2H3O2Na"),
    _form("[M+HCOO]-", "CH2O2", "[M+Cl]-", "HCl"),
    _form("[M-H-2H2O]-", "-H4O2"),
    _form("[M-H-H2O-CO2]-", "-CH2O3"),
    _form("[2M+H]+", ""),
    _form("[2M+NH4]+", "NH3"),
    _form("[2M+Na]+", "Na-H"),
    _form("[2M+Na]+", "Na-H", "[M+Na]+", "Na-H"),
    _form("[2M-H]-", ""),
    _form("[2M+Na-2H]-", "Na-H"),
    _form("[2M+HCOO]-", "CH2O2"),
)
DIMERS = tuple(form for form in _ION_FORMS if form.molecules == 2)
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


def may_be(form: IonForm, ions: Array) -> Array:
    """Whether the charge and polarity of each row allow it. Many negative ions say 1+."""
    is_opposite = np.where(ions["charge"] < 0, -1, ions["polarity"]) == -form.polarity
    return np.asarray(~is_opposite & (abs(ions["charge"]) <= 1) & (ions["more_charges"] == 0))


def ion_meanings(ions: Array, others: Array, tolerance: float = 0.005) -> Coded:
    """For the rows of pairs of spectra, what the first ion likely is to the other, or None.

    A change of formula goes first. Then come other ions of one molecule, as "[2M+H]+ vs [M+H]+".
    """
    formulas = meanings(mass_differences(ions, others), tolerance)
    names, codes = list(formulas.values), formulas.codes.copy()
    rest = np.flatnonzero(codes == names.index(None))
    ions, others, nearest = ions[rest], others[rest], np.full(len(rest), float(tolerance))
    own_mz, other_mz = ions["precursor_mz"].copy(), others["precursor_mz"].copy()
    by_polarity = {form.polarity: form for form in _ION_FORMS}
    allowed = {sign: may_be(one, ions) & may_be(one, others) for sign, one in by_polarity.items()}
    for form in _ION_FORMS:
        for name, errors in (
            (f"{form.name} vs {form.plain}", abs(form.plain_mz(own_mz) - other_mz)),
            (f"{form.plain} vs {form.name}", abs(form.plain_mz(other_mz) - own_mz)),
        ):
            is_nearer = allowed[form.polarity] & (errors < nearest)
            nearest[is_nearer], codes[rest[is_nearer]] = errors[is_nearer], len(names)
            names.append(name)
    return Coded(names, codes)


def meanings_against(ions: Array, precursors: Array) -> Coded:
    """As `ion_meanings`, against ions of the same kind at these m/z, which may be NaN."""
    others = ions.copy()
    others["precursor_mz"] = precursors
    return ion_meanings(ions, others)


def meaning_with_isotope_error(
    difference: float, tolerance: float, preferred_name: Callable[[float], str | None]
) -> tuple[str | None, int]:
    """The meaning of one difference in Da, and the isotope steps that this leaves over.

    `preferred_name` knows names that say more than a formula, such as those of modifications. Only
    they are tried with an isotope error too, since a bare formula would fit too many masses. A
    difference near 0 is an error of measurement, and not a loss that an isotope step cancels.
    """
    steps = round(difference / ISOTOPE_STEP)
    if steps in _ISOTOPE_ERRORS and abs(difference - steps * ISOTOPE_STEP) <= tolerance:
        return "isotope error" if steps else "none", steps
    if (
        name := preferred_name(difference)
        or meanings(np.array([difference]), tolerance).tolist()[0]
    ):
        return name, 0
    if steps and (name := preferred_name(difference - ISOTOPE_STEP)):
        return name, 1
    return None, 0
