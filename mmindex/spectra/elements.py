"""The masses of elements and of formulas, in Da."""

import re

from mmindex.errors import UsageError

KINDS = ("monoisotopic", "average")

# Both kinds of mass, from NIST's "Atomic Weights and Isotopic Compositions".
_ELEMENTS = {
    "H": (1.00782503207, 1.00794075),
    "C": (12.0, 12.01073590),
    "N": (14.0030740048, 14.00670321),
    "O": (15.99491461956, 15.99940492),
    "F": (18.9984032, 18.9984032),
    "Na": (22.9897693, 22.9897693),
    "P": (30.97376163, 30.97376163),
    "S": (31.972071, 32.06478741),
    "Cl": (34.9688527, 35.453),
    "K": (38.9637067, 39.0983),
    "Se": (79.9165213, 78.95938856),
    "Br": (78.9183371, 79.904),
    "I": (126.904473, 126.904473),
}
# The most abundant isotope of the further elements that libraries have, and the isotopes of labels.
# fmt: off
_FURTHER_ATOMS = {
    "Li": 7.0160045, "Be": 9.0121822, "B": 11.0093054, "Mg": 23.9850417, "Al": 26.9815386,
    "Si": 27.9769265, "Ca": 39.962591, "Ti": 47.9479463, "V": 50.9439595, "Cr": 51.9405075,
    "Mn": 54.9380451, "Fe": 55.9349375, "Co": 58.933195, "Ni": 57.9353429, "Cu": 62.9295975,
    "Zn": 63.9291422, "Ga": 68.9255736, "Ge": 73.9211778, "As": 74.9215965, "Rb": 84.9117897,
    "Sr": 87.9056121, "Zr": 89.9047044, "Mo": 97.9054082, "Ru": 101.9043493, "Rh": 102.905504,
    "Pd": 105.903486, "Ag": 106.905097, "Cd": 113.9033585, "In": 114.903878, "Sn": 119.9021947,
    "Sb": 120.9038157, "Te": 129.9062244, "Cs": 132.9054519, "Ba": 137.9052472, "La": 138.9063533,
    "Gd": 157.9241039, "W": 183.9509312, "Ir": 192.9629264, "Pt": 194.9647911, "Au": 196.9665687,
    "Hg": 201.970643, "Tl": 204.9744275, "Pb": 207.9766521, "Bi": 208.9803987,
    "10B": 10.012937, "17O": 16.9991317, "34S": 33.9678669, "37Cl": 36.9659026, "81Br": 80.9162906,
    "3H": 3.0160493,
}
# fmt: on
ELECTRON = 0.00054858
ISOTOPE_STEP = 1.00335483  # carbon 13 less carbon 12
# What carbon 13, nitrogen 15, deuterium and oxygen 18 weigh beyond the common isotope.
HEAVY_ISOTOPE_GAINS = {"C": ISOTOPE_STEP, "N": 0.99703489, "H": 1.00627675, "O": 2.00424638}

# By symbol, such as "C", and for an isotope also by mass number and symbol, such as "13C".
ATOM_MASSES = {name: masses[0] for name, masses in _ELEMENTS.items()} | _FURTHER_ATOMS
ATOM_MASSES |= {
    f"{round(ATOM_MASSES[name] + gain)}{name}": ATOM_MASSES[name] + gain
    for name, gain in HEAVY_ISOTOPE_GAINS.items()
}
AVERAGE_MASSES = {name: masses[1] for name, masses in _ELEMENTS.items()}


def atoms_of(formula: str) -> list[tuple[str, int]]:
    """Each element of a formula, with its count."""
    atoms = re.findall(r"([A-Z][a-z]?)(-?\d*)", formula)
    return [(element, int(count or 1)) for element, count in atoms]


def formula_mass(formula: str, kind: str = "monoisotopic") -> float:
    """The mass of a formula such as "C2H3NO" or "H-1N-1O"."""
    if kind not in KINDS:
        raise UsageError(f"masses are monoisotopic or average, not {kind!r}")
    return sum(_ELEMENTS[name][KINDS.index(kind)] * count for name, count in atoms_of(formula))
