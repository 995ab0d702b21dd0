"""Adducts such as [M+H]+, [2M+Na-2H]- or M+2H, and the m/z that they give a molecule."""

import functools
import re
from typing import NamedTuple

from mmindex.spectra.elements import ELECTRON, ISOTOPE_STEP
from mmindex.spectra.formulas import LONGEST_TEXT, charge_of, mass_of, plain_signs, read_atoms

# fmt: off
_ABBREVIATIONS = {
    "ACN": "C2H3N", "MECN": "C2H3N", "FA": "CH2O2", "HFA": "CH2O2", "HAC": "C2H4O2",
    "ACOH": "C2H4O2", "HOAC": "C2H4O2", "AA": "C2H4O2", "AC": "C2H3O2", "OAC": "C2H3O2",
    "ACO": "C2H3O2", "ACETATE": "C2H3O2", "FORMATE": "CHO2", "TFA": "C2HF3O2", "MEOH": "CH4O",
    "ETOH": "C2H6O", "ISOPROP": "C3H8O", "IPA": "C3H8O", "DMSO": "C2H6OS", "HEX": "C6H10O5",
    "NA": "Na", "CL": "Cl", "BR": "Br", "LI": "Li",
}
# What tells the charge of an adduct that is written without one.
_CARRIERS = {
    "H": 1, "Li": 1, "Na": 1, "K": 1, "Ag": 1, "NH4": 1, "Ca": 2, "Mg": 2,
    "F": -1, "Cl": -1, "Br": -1, "I": -1, "OH": -1, "HCOO": -1, "CH3COO": -1, "CF3COO": -1,
}
# fmt: on
_CHARGES = [(read_atoms(formula), charge) for formula, charge in _CARRIERS.items()]

_SIGNS = r"\d{0,2}[+-]|[+-]\d{1,2}|\++|-+"
_IN_BRACKETS = re.compile(rf"[\[(](.+)[\])][*.]?\(?({_SIGNS})?\)?[*.]?(?:\+(\d?)i)?").fullmatch
_BARE = re.compile(r"(.+?)(\++|-+)?[*.]?").fullmatch
_BODY = re.compile(r"([1-9]?)(M|Cat|An)((?:[+-][^+-]+)*)").fullmatch
_TERMS = re.compile(r"([+-])(\d{0,4})([^+-]*)").findall
_MASS = re.compile(r"\d{1,4}(?:\.\d+)?").fullmatch
_OWN_CHARGES = {"M": 0, "Cat": 1, "An": -1}


class Adduct(NamedTuple):
    """So many molecules, and `gain` Da of further atoms. A charge of 0 is unknown."""

    molecules: int
    gain: float
    charge: int

    def mz(self, mass: float) -> float:
        """For a molecule whose atoms weigh so much. An unknown charge counts as single."""
        return (self.molecules * mass + self.gain - self.charge * ELECTRON) / (
            abs(self.charge) or 1
        )


def _term(count: str, name: str) -> tuple[float, int] | None:
    """The mass that a term such as 2Na adds, and the charge that it usually brings."""
    times = int(count or 1)
    if _MASS(count + name):
        return float(count + name), 0
    if name == "i":
        return times * ISOTOPE_STEP, 0
    if name == "e":
        return 0, -times
    if count + name in ("13C", "15N", "37Cl", "81Br"):  # an isotope, and not so many atoms
        times, name = 1, f"[{count}{name}]"
    if not (atoms := read_atoms(_ABBREVIATIONS.get(name.upper(), name))):
        return None
    charge = next((charge for carrier, charge in _CHARGES if carrier == atoms), 0)
    return times * mass_of(atoms), times * charge


@functools.lru_cache(1 << 12)
def read_adduct(text: str | None) -> Adduct | None:
    """None if it cannot be read."""
    if not text or len(text) > LONGEST_TEXT:
        return None
    text = plain_signs(text)
    if found := _IN_BRACKETS(text):
        body, signs, isotopes = found.groups()
    elif found := _BARE(text):
        body, signs, isotopes = found[1], found[2], None
    if not found or not (parts := _BODY(body)):
        return None
    gain = 0 if isotopes is None else int(isotopes or 1) * ISOTOPE_STEP
    implied = _OWN_CHARGES[parts[2]]
    for sign, count, name in _TERMS(parts[3]):
        if not (term := _term(count, name)):
            return None
        gain += charge_of(sign) * term[0]
        implied += charge_of(sign) * term[1]
    return Adduct(int(parts[1] or 1), gain, charge_of(signs) if signs else implied)
