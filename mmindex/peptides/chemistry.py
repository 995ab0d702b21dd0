"""The masses of residues, worked out from their formulas."""

import functools
from itertools import product

import numpy as np

from mmindex.errors import UsageError
from mmindex.native import Array
from mmindex.spectra.elements import HEAVY_ISOTOPE_GAINS, atoms_of
from mmindex.spectra.elements import ISOTOPE_STEP as ISOTOPE_STEP
from mmindex.spectra.elements import KINDS as KINDS
from mmindex.spectra.elements import formula_mass as formula_mass
from mmindex.spectra.rows import PROTON as PROTON

_FORMULAS = {
    "G": "C2H3NO", "A": "C3H5NO", "S": "C3H5NO2", "P": "C5H7NO", "V": "C5H9NO", "T": "C4H7NO2",
    "C": "C3H5NOS", "L": "C6H11NO", "I": "C6H11NO", "J": "C6H11NO", "N": "C4H6N2O2",
    "D": "C4H5NO3", "Q": "C5H8N2O2", "K": "C6H12N2O", "E": "C5H7NO3", "M": "C5H9NOS",
    "H": "C6H7N3O", "F": "C9H9NO", "U": "C3H5NOSe", "R": "C6H12N4O", "Y": "C9H9NO2",
    "W": "C11H10N2O", "O": "C12H19N3O2",
}  # fmt: skip
_LABEL_TOLERANCE = 0.006  # Da, so that a mass may be given with two decimals
_WHOLE_LABELS = range(1, 11)  # as in K+8. No chemical tag is this light.

STANDARD = "GASPVTCLNDQKEMHFRYW"  # the residues that mass tells apart; L stands for I too
UNKNOWN = "BXZ"


def residue_masses(kind: str = "monoisotopic") -> dict[str, float]:
    return {letter: formula_mass(formula, kind) for letter, formula in _FORMULAS.items()}


@functools.lru_cache(1024)
def is_isotope_label(mass: float, letter: str) -> bool:
    """Whether heavy isotopes of the residue's own atoms can add this mass, as in SILAC."""
    gains = [
        [heavy * HEAVY_ISOTOPE_GAINS.get(name, 0) for heavy in range(count + 1)]
        for name, count in atoms_of(_FORMULAS[letter])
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
C_FROM_B, Z_FROM_Y = formula_mass("NH3"), -formula_mass("NH2")  # the ions of ETD
