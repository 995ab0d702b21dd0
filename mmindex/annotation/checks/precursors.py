"""The one rule for whether a precursor fits a formula and an adduct, and why it may not."""

import functools
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mmindex.annotation.checks.findings import Finding, explained
from mmindex.annotation.compound_identity import unless_placeholder
from mmindex.index.columns import some_records, stored_field
from mmindex.index.stored import Records
from mmindex.native import Array
from mmindex.spectra.adducts import Adduct, read_adduct
from mmindex.spectra.elements import ATOM_MASSES, AVERAGE_MASSES, HEAVY_ISOTOPE_GAINS, ISOTOPE_STEP
from mmindex.spectra.formulas import Atoms, Formula, mass_of, read_atoms, read_formula

_FITS_DA, _FITS_PPM = 0.02, 30
_NOMINAL_DA = 0.5
_HALOGEN_STEP = 1.9975  # between those of chlorine and of bromine

# fmt: off
_COMMON_ADDUCTS = ("[M+H]+", "[M-H]-", "[M+Na]+", "[M+NH4]+", "[M]+", "[M]-", "[M+HCOO]-")
_RARE_ADDUCTS = (
    "[M+K]+", "[M+Li]+", "[M-H]+", "[M+2Na-H]+", "[M+ACN+H]+", "[M+CH3OH+H]+", "[M+H2O+H]+",
    "[M+2H]2+", "[M+H+Na]2+", "[M+2Na]2+", "[M]2+", "[M+3H]3+", "[M+4H]4+", "[2M+H]+", "[2M+Na]+",
    "[2M+NH4]+", "[2M+K]+", "[M+Cl]-", "[M+Br]-", "[M+CH3COO]-", "[M+CF3COO]-", "[M+Na-2H]-",
    "[M+K-2H]-", "[M+H2O-H]-", "[M-2H]2-", "[M-3H]3-", "[2M-H]-", "[2M+HCOO]-",
    "[2M+Na-2H]-", "[3M+H]+", "[3M+Na]+", "[3M-H]-",
)
_COMMON_LOSSES = ("H2O", "NH3")
_RARE_LOSSES = (
    "(H2O)2", "(H2O)3", "CO2", "CO", "CH3", "CH2O2", "CH4O", "C2H4O2", "C2H2O", "C2H6O", "CH5N",
    "C2H7N", "C3H9N", "C4H8", "HF", "HCl", "HBr", "SO3", "H2SO4", "HPO3", "H3PO4", "C5H8O4",
    "C6H10O4", "C6H10O5", "C6H12O6", "C6H8O6", "C12H20O9", "C12H20O10",
)
# fmt: on
_INCHI_FORMULA = re.compile(r'\s*"?(?:InChI=)?1S?/([^/\s"]+)').match
# The D of "Resolvin D1" is no label, and neither is the d of "Cer(d18:1/16:0)".
_LABELS = re.compile(
    r"(?<![A-Za-z\d])((?:d|(?<=[-[(,])D|2H)(?=\d)|13C|15N|18O)(\d{0,2})(?![\d:])"
).findall


class Claim(NamedTuple):
    """What an entry says of its ion. A polarity or an MS level of 0 is unknown."""

    name: str | None
    formula: str | None
    adduct: str | None
    precursor: float
    polarity: int
    ms_level: int


class _Ion(NamedTuple):
    """An ion that the precursor may be. A rare one needs an exact precursor to be believed."""

    mz: float
    finding: Finding
    is_common: bool = False


def inchi_formula(inchi: str | None) -> str | None:
    found = _INCHI_FORMULA(inchi or "")
    return found[1] if found else None


def formulas_of(records: Records) -> list[str | None]:
    """Each entry's formula, or where that cannot be read, its InChI's."""
    formulas = stored_field(records, "formula").tolist()
    unread = {text for text in set(formulas) if not read_formula(text)}
    if not unread:
        return formulas
    inchis = stored_field(records, "inchi").tolist()
    return [inchi_formula(inchi) if one in unread else one for one, inchi in zip(formulas, inchis)]


def _adducts(names: tuple[str, ...], polarity: int) -> Iterator[tuple[str, Adduct]]:
    for name in names:
        if (adduct := read_adduct(name)) and adduct.charge * polarity >= 0:
            yield name, adduct


def _without_counterions(formula: Formula) -> Iterator[tuple[str, float]]:
    """The masses that the compound may have if the formula is that of a salt or a hydrate."""
    mass, atoms, hydrogen = mass_of(formula.atoms), formula.atoms, ATOM_MASSES["H"]
    if len(formula.parts) > 1:
        yield "its largest part", max(map(mass_of, formula.parts))
    for name in ("Na", "K", "Li", "Cl", "Br", "I"):
        in_its_place = -hydrogen if name in ("Cl", "Br", "I") else hydrogen
        if 0 < (count := atoms.get(name, 0)) <= 3:
            yield f"it without {name}", mass + count * (in_its_place - ATOM_MASSES[name])


def _has(atoms: Atoms, part: Atoms) -> bool:
    return Counter(part) <= Counter(atoms)


def _forms_of(formula: Formula, name: str, adduct: Adduct) -> Iterator[_Ion]:
    """The harmless ways in which a precursor can differ from this ion."""
    atoms, mass = formula.atoms, mass_of(formula.atoms)
    mz, charge = adduct.mz(mass), abs(adduct.charge) or 1
    for steps in range(1, 3 + int(mass // 1000)):
        finding = explained("isotope peak", f"M+{steps} of {name}")
        yield _Ion(mz + steps * ISOTOPE_STEP / charge, finding, is_common=mass > 1000 * steps)
    for steps in range(1, min(atoms.get("Cl", 0) + atoms.get("Br", 0), 6) + 1):
        finding = explained("isotope peak", f"M+{2 * steps} of {name}, by chlorine or bromine")
        yield _Ion(mz + steps * _HALOGEN_STEP / charge, finding, is_common=True)
    average = sum(AVERAGE_MASSES.get(one, ATOM_MASSES[one]) * n for one, n in atoms.items())
    yield _Ion(adduct.mz(average), explained("average mass", f"of {name}"))
    for what, parent in _without_counterions(formula):
        finding = explained("salt", f"the precursor is {name} of {what}")
        yield _Ion(adduct.mz(parent), finding, is_common=True)
    for loss in (*_COMMON_LOSSES, *_RARE_LOSSES):
        if (lost := read_atoms(loss)) and _has(atoms, lost):
            finding = explained("in-source fragment", f"{name} less {loss}")
            yield _Ion(mz - mass_of(lost) / charge, finding, loss in _COMMON_LOSSES)


def _label_gain(name: str | None) -> float:
    """What the labels in a name such as "Caffeine-d9" or "Glycine-13C2,15N" add to the mass."""
    return sum(
        HEAVY_ISOTOPE_GAINS.get(isotope[-1], HEAVY_ISOTOPE_GAINS["H"]) * int(count or 1)
        for isotope, count in _LABELS(name or "")
    )


def _other_ions(claim: Claim, formula: Formula, stated: Adduct | None) -> Iterator[_Ion]:
    """Most likely first."""
    mass = mass_of(formula.atoms)
    if stated and formula.charge:
        finding = explained("charged formula", "the formula is that of the ion itself")
        yield _Ion(Adduct(1, 0, formula.charge).mz(mass), finding, is_common=True)
        neutral = mass - formula.charge * ATOM_MASSES["H"]
        finding = explained("charged formula", "the adduct is that of the neutral molecule")
        yield _Ion(stated.mz(neutral), finding, is_common=True)
    if gain := _label_gain(claim.name):
        finding = explained("isotope label", "the formula lacks the label that the name has")
        usual = [adduct for _, adduct in _adducts(_COMMON_ADDUCTS[:2], claim.polarity)]
        for adduct in [stated] if stated else usual:
            yield _Ion(adduct.mz(mass + gain), finding, is_common=True)
    for names in (_COMMON_ADDUCTS, _RARE_ADDUCTS):
        for name, adduct in _adducts(names, claim.polarity):
            fitting = f"{name} or the neutral mass" if name in ("[M]+", "[M]-") else name
            finding = Finding("adduct", f"it fits {fitting}")
            yield _Ion(adduct.mz(mass), finding, names is _COMMON_ADDUCTS)
        if names is _COMMON_ADDUCTS and stated:
            yield from _forms_of(formula, str(claim.adduct), stated)
    for name, adduct in _adducts(_COMMON_ADDUCTS[:2], 0):
        if adduct.charge * claim.polarity < 0:
            finding = Finding("adduct", f"it fits {name}, which has the other polarity")
            yield _Ion(adduct.mz(mass), finding)
        else:
            yield from _forms_of(formula, name, adduct)


def _decimals(mz: float) -> int:
    """Up to 3. The number may have been kept in single precision."""
    return next((n for n in range(3) if abs(mz - round(mz, n)) <= mz * 1e-7), 3)


def _is_near(precursor: float, mz: float) -> bool:
    return abs(precursor - mz) <= max(_FITS_DA, mz * _FITS_PPM / 1e6)


def _is_nominally(precursor: float, mz: float) -> bool:
    """A whole number may be the sum of mass numbers, which hydrogens put well below the mass."""
    below = max(_NOMINAL_DA, mz / 1000) if _decimals(precursor) == 0 else _NOMINAL_DA
    return -below <= precursor - mz <= _NOMINAL_DA


@functools.lru_cache(1 << 14)
def check_precursor(claim: Claim) -> Finding | None:
    """None if it fits, or cannot be checked. With no adduct, any usual one may fit."""
    formula, stated = read_formula(claim.formula), read_adduct(claim.adduct)
    precursor = claim.precursor
    if not formula or not 0 < precursor < np.inf:
        return None
    mass, is_rounded = mass_of(formula.atoms), _decimals(precursor) < 3
    if stated and _is_near(precursor, stated.mz(mass)):
        return None
    said = f"{round(precursor, 4):.10g} with the formula {claim.formula} and no known adduct"
    if stated:
        mz = stated.mz(mass)
        said = (
            f"{round(precursor, 4):.10g} is {precursor - mz:+.4f} from {mz:.4f}, "
            f"the {claim.adduct} of {claim.formula}"
        )
        if is_rounded and _is_nominally(precursor, mz):
            return explained("nominal mass", said)
    elif unless_placeholder(claim.adduct):
        return None  # an adduct that cannot be read may be any
    else:
        usual = _adducts(_COMMON_ADDUCTS, claim.polarity)
        if any(_is_near(precursor, adduct.mz(mass)) for _, adduct in usual):
            return None

    ions = list(_other_ions(claim, formula, stated))
    exact = next((ion for ion in ions if _is_near(precursor, ion.mz)), None)
    rough = next((ion for ion in ions if ion.is_common and _is_nominally(precursor, ion.mz)), None)
    if not exact and not is_rounded:
        is_close = _is_nominally(precursor, stated.mz(mass)) if stated else rough is not None
        if is_close and claim.ms_level <= 2:
            return Finding("inexact_precursor", said)
        rough = None
    found = (rough or exact) if _decimals(precursor) < 2 else (exact or rough)
    if found and found.finding.problem == "adduct" and not stated:
        return None
    heaviest = stated.mz(mass) * (abs(stated.charge) or 1) if stated else mass + ATOM_MASSES["K"]
    if claim.ms_level > 2 and precursor < heaviest:
        return explained("MS3 or higher", f"a fragment is the precursor; {said}")
    if not found:
        return Finding("precursor", said if stated else f"no usual ion fits; {said}")
    return found.finding._replace(detail=f"{found.finding.detail}; {said}")


@functools.lru_cache(1 << 16)
def _expected_mz(formula: str | None, adduct: str | None) -> float:
    read, stated = read_formula(formula), read_adduct(adduct)
    return stated.mz(mass_of(read.atoms)) if read and stated else np.nan


def precursor_findings(records: Records, formulas: list[str | None]) -> dict[int, Finding]:
    """By the entry's place. Most entries fit at once, and only the rest take `check_precursor`."""
    adducts, rows = stored_field(records, "adduct").tolist(), records.rows
    expected = np.array([*map(_expected_mz, formulas, adducts)], float)
    is_open = ~(abs(rows["precursor_mz"] - expected) <= _FITS_DA) & (rows["precursor_mz"] > 0)
    places = np.flatnonzero(is_open & np.array([*map(bool, formulas)], bool))
    numbers = rows[["precursor_mz", "polarity", "ms_level"]][places].tolist()
    names = stored_field(some_records(records, places), "name").tolist()
    return {
        at: finding
        for at, name, own in zip(places.tolist(), names, numbers)
        if (finding := check_precursor(Claim(name, formulas[at], adducts[at], *own)))
    }


def are_contradicted(records: Records) -> Array:
    """Whether each entry's precursor is far from its formula's ion, for no known cause."""
    findings = precursor_findings(records, formulas_of(records))
    is_contradicted = np.zeros(len(records.rows), bool)
    is_contradicted[[at for at, one in findings.items() if one.problem == "precursor"]] = True
    return is_contradicted
