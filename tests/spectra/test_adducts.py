"""Formulas and adducts as libraries write them."""

import random

import pytest

from mmindex.spectra.adducts import read_adduct
from mmindex.spectra.elements import ATOM_MASSES
from mmindex.spectra.formulas import mass_of, read_formula

CAFFEINE = 194.080376


@pytest.mark.parametrize(
    "spellings, mz, charge",
    [
        ("[M+H]+|M+H|M+H+|[M+H]|[M + H]+|[M+H]1+|(M+H)+|[M+H]+1|[M+H]⁺|[1M+H]+", 195.08765, 1),
        ("[M-H]-|M-H|[M−H]−|[M-H]1-", 193.07310, -1),
        ("[M+2H]2+|[M+2H]++|M+2H|[M+2H]+2|[M+H+H]2+", 98.04746, 2),
        ("[M-2H]2-|[M-2H]--|M-2H", 96.03291, -2),
        ("[2M+Na]+|2M+Na", 411.14997, 1),
        ("[M+HCOO]-|[M+FA-H]-|M+HCO2|[M-H+CH2O2]-|M+formate", 239.07858, -1),
        ("[M+CH3COO]-|M+Hac-H|[M+OAc]-|[M+CH3COOH-H]-", 253.09423, -1),
        ("[M-2H2O+H]+|[M+H-2(H2O)]+|M+H-H2O-H2O", 159.06652, 1),
        ("[M+NH4]+|M+NH4", 212.11420, 1),
        ("M+ACN+H|[M+CH3CN+H]+", 236.11420, 1),
        ("[M+Na-2H]-|M-2H+Na", 215.05504, -1),
        ("[M]+|M+|[M]+*|[M]+.|[M]•+|M+•|[Cat]+|[M-e]+", 194.07983, 1),
        ("[M+H+i]+|[M+H]++i|[M+H+13C-C]+", 196.09101, 1),
        ("[M+D]+", 196.09393, 1),
        ("[M+Cl]-|M+Cl", 229.04978, -1),
        ("[M+H-18.0106]+", 177.07705, 1),
    ],
)
def test_every_spelling_of_an_adduct_gives_its_mz(spellings, mz, charge):
    for text in spellings.split("|"):
        adduct = read_adduct(text)
        assert adduct, text
        assert (adduct.mz(CAFFEINE), adduct.charge) == (pytest.approx(mz, abs=2e-5), charge), text


@pytest.mark.parametrize("text", [None, "", "N/A", "[carotenoid]+", "[M+Xx]+", "[M+H]+/[M+Na]+"])
def test_what_is_no_adduct_is_not_guessed(text):
    assert read_adduct(text) is None


@pytest.mark.parametrize(
    "text, atoms, charge",
    [
        ("[C5H14NO]+", {"C": 5, "H": 14, "N": 1, "O": 1}, 1),
        ("C5H12NO2+", {"C": 5, "H": 12, "N": 1, "O": 2}, 1),
        ("[C12H14N2]2+", {"C": 12, "H": 14, "N": 2}, 2),
        ("C12H14N2+2", {"C": 12, "H": 14, "N": 2}, 2),
        ("(CH3)2 CO", {"C": 3, "H": 6, "O": 1}, 0),
        ("C₂H₆O", {"C": 2, "H": 6, "O": 1}, 0),
        ("C[13C]2H3D2[2H]", {"C": 1, "13C": 2, "H": 3, "2H": 3}, 0),
        ("C4H11N5·2HCl", {"C": 4, "H": 13, "N": 5, "Cl": 2}, 0),
        ("C2H3O2-.Na+", {"C": 2, "H": 3, "O": 2, "Na": 1}, 0),
    ],
)
def test_formulas(text, atoms, charge):
    assert read_formula(text)[:2] == (atoms, charge)


@pytest.mark.parametrize("text", [None, "", "N/A", "NA", "C2H5R", "(C2H4)n", "C(H", "CH)", "C0"])
def test_what_is_no_formula_is_not_guessed(text):
    assert read_formula(text) is None


def test_no_text_raises():
    rng = random.Random(0)
    pieces = [*"[]()+-.*^MHCDi0129 ²٣", "Na", "13C", "99999"]
    for _ in range(20_000):
        text = "".join(rng.choices(pieces, k=rng.randrange(9)))
        if formula := read_formula(text):
            assert mass_of(formula.atoms) > 0
        for adduct in filter(None, map(read_adduct, (text, f"[M+{text}]+", f"[M+H]{text}"))):
            adduct.mz(100)


def test_the_masses_are_those_of_pyteomics():
    known = pytest.importorskip("pyteomics.mass").nist_mass
    for name, mass in ATOM_MASSES.items():
        element = name.lstrip("0123456789")
        assert mass == pytest.approx(known[element][int(name[: -len(element)] or 0)][0], abs=1e-6)
