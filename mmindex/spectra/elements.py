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
ELECTRON = 0.00054858
ISOTOPE_STEP = 1.00335483  # carbon 13 less carbon 12
# What carbon 13, nitrogen 15, deuterium and oxygen 18 weigh beyond the common isotope.
HEAVY_ISOTOPE_GAINS = {"C": ISOTOPE_STEP, "N": 0.99703489, "H": 1.00627675, "O": 2.00424638}


def atoms_of(formula: str) -> list[tuple[str, int]]:
    """Each element of a formula, with its count."""
    atoms = re.findall(r"([A-Z][a-z]?)(-?\d*)", formula)
    return [(element, int(count or 1)) for element, count in atoms]


def formula_mass(formula: str, kind: str = "monoisotopic") -> float:
    """The mass of a formula such as "C2H3NO" or "H-1N-1O"."""
    if kind not in KINDS:
        raise UsageError(f"masses are monoisotopic or average, not {kind!r}")
    return sum(_ELEMENTS[name][KINDS.index(kind)] * count for name, count in atoms_of(formula))
