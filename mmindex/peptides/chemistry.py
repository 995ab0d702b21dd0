"""The masses of residues, worked out from their formulas."""

import functools
import re
from itertools import product

import numpy as np

from mmindex.errors import UsageError
from mmindex.native import Array
from mmindex.spectra.rows import PROTON as PROTON

# Monoisotopic and average masses in Da, from NIST's "Atomic Weights and Isotopic Compositions".
_ELEMENTS = {
    "H": (1.00782503207, 1.00794075),
    "C": (12.0, 12.01073590),
    "N": (14.0030740048, 14.00670321),
    "O": (15.99491461956, 15.99940492),
    "P": (30.97376163, 30.97376163),
    "S": (31.972071, 32.06478741),
    "Se": (79.9165213, 78.95938856),
}
_FORMULAS = {
    "G": "C2H3NO", "A": "C3H5NO", "S": "C3H5NO2", "P": "C5H7NO", "V": "C5H9NO", "T": "C4H7NO2",
    "C": "C3H5NOS", "L": "C6H11NO", "I": "C6H11NO", "J": "C6H11NO", "N": "C4H6N2O2",
    "D": "C4H5NO3", "Q": "C5H8N2O2", "K": "C6H12N2O", "E": "C5H7NO3", "M": "C5H9NOS",
    "H": "C6H7N3O", "F": "C9H9NO", "U": "C3H5NOSe", "R": "C6H12N4O", "Y": "C9H9NO2",
    "W": "C11H10N2O", "O": "C12H19N3O2",
}  # fmt: skip
# What carbon 13, nitrogen 15, deuterium and oxygen 18 weigh beyond the common isotope.
_HEAVIER = {"C": 1.00335484, "N": 0.99703489, "H": 1.00627675, "O": 2.00424638}
_LABEL_TOLERANCE = 0.006  # Da, so that a mass may be given with two decimals
_WHOLE_LABELS = range(1, 11)  # as in K+8. No chemical tag is this light.

KINDS = ("monoisotopic", "average")
STANDARD = "GASPVTCLNDQKEMHFRYW"  # the residues that mass tells apart; L stands for I too
UNKNOWN = "BXZ"


def formula_mass(formula: str, kind: str = "monoisotopic") -> float:
    """The mass of a formula such as "C2H3NO" or "H-1N-1O"."""
    if kind not in KINDS:
        raise UsageError(f"masses are monoisotopic or average, not {kind!r}")
    atoms = re.findall(r"([A-Z][a-z]?)(-?\d*)", formula)
    return sum(_ELEMENTS[name][KINDS.index(kind)] * int(count or 1) for name, count in atoms)


def residue_masses(kind: str = "monoisotopic") -> dict[str, float]:
    return {letter: formula_mass(formula, kind) for letter, formula in _FORMULAS.items()}


@functools.lru_cache(1024)
def is_isotope_label(mass: float, letter: str) -> bool:
    """Whether heavy isotopes of the residue's own atoms can add this mass, as in SILAC."""
    atoms = re.findall(r"([A-Z][a-z]?)(\d*)", _FORMULAS[letter])
    gains = [
        [heavy * _HEAVIER.get(name, 0) for heavy in range(int(count or 1) + 1)]
        for name, count in atoms
    ]
    is_exact = any(abs(sum(one) - mass) <= _LABEL_TOLERANCE for one in product(*gains) if any(one))
    return is_exact or mass in _WHOLE_LABELS


def added_mass(meaning: str, kind: str = "monoisotopic") -> float:
    """What a mass of this meaning holds beyond its residues."""
    water = formula_mass("H2O", kind)
    added = {"residues": 0.0, "neutral": water, "mh": water + PROTON}
    if meaning not in added:
        raise UsageError(f"a mass is taken as residues, neutral or mh; not {meaning!r}")
    return added[meaning]


def by_letter(masses: dict[str, float]) -> Array:
    """A table by character code, with NaN for whatever has no mass."""
    table = np.full(256, np.nan)
    table[[*map(ord, masses)]] = [*masses.values()]
    return table


WATER = formula_mass("H2O")
ISOTOPE_STEP = 1.00335483  # carbon 13 less carbon 12
