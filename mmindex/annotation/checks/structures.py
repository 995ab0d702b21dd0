"""An entry's InChI and SMILES against its formula and its InChIKey."""

import functools
import re
from importlib import import_module
from typing import Any, NamedTuple

from mmindex.annotation.checks.findings import Finding, explained
from mmindex.annotation.checks.precursors import inchi_formula
from mmindex.spectra.formulas import Atoms, Formula, read_formula, unlabelled

_LONGEST_STRUCTURE = 3000
_PROTONS = re.compile(r"/p([+-]\d{1,2})").search


class Structure(NamedTuple):
    """`keys` has the first block of its InChIKey and then those of a salt's parts, if known."""

    notation: str
    formula: str
    protons: int  # by how many hydrogens another state of protonation may differ
    keys: tuple[str, ...]


@functools.cache
def rdkit() -> Any:
    """Its module Chem, or None if it is not installed."""
    try:
        return import_module("rdkit.Chem")
    except ImportError:
        return None


def _quietly() -> Any:
    return import_module("rdkit.rdBase").BlockLogs()


@functools.lru_cache(1 << 16)
def read_inchi(text: str | None) -> Structure | None:
    if not text or not (formula := inchi_formula(text)):
        return None
    protons, key = _PROTONS(text), None
    if rdkit() and text.isascii():
        with _quietly():
            key = rdkit().InchiToInchiKey("InChI=" + text.strip('" ').removeprefix("InChI="))
    size = abs(int(protons[1])) if protons else int("/q" in text)
    return Structure("InChI", formula, size, (key[:14],) if key else ())


@functools.lru_cache(1 << 16)
def read_smiles(text: str | None) -> Structure | None:
    """None without RDKit."""
    if not text or len(text) > _LONGEST_STRUCTURE or not text.isascii() or not (chem := rdkit()):
        return None
    formula_of = import_module("rdkit.Chem.rdMolDescriptors").CalcMolFormula
    with _quietly():
        molecule = chem.MolFromSmiles(text.strip('" '))
        if not molecule or not molecule.GetNumAtoms():
            return None
        parts = chem.GetMolFrags(molecule, asMols=True, sanitizeFrags=False) if "." in text else ()
        keys = [chem.MolToInchiKey(one, "/SNon")[:14] for one in (molecule, *parts)]
    charges = [abs(chem.GetFormalCharge(one)) for one in (molecule, *parts)]
    formula = ".".join(map(formula_of, parts or [molecule]))
    return Structure("SMILES", formula, max(charges), tuple(keys) if keys[0] else ())


def _are_alike(first: Atoms, second: Atoms, protons: int) -> bool:
    first, second = unlabelled(first), unlabelled(second)
    hydrogens = abs(first.get("H", 0) - second.get("H", 0))
    return hydrogens <= protons and {**first, "H": 0} == {**second, "H": 0}


def _is_salt_of(salt: Formula, parent: Formula, protons: int) -> bool:
    return len(salt.parts) > 1 and any(_are_alike(p, parent.atoms, protons) for p in salt.parts)


@functools.lru_cache(1 << 14)
def check_formula(structure: Structure, formula: str | None) -> Finding | None:
    """Isotope labels are not compared, since many formulas leave them out."""
    ours, theirs = read_formula(formula), read_formula(structure.formula)
    if not ours or not theirs or _are_alike(ours.atoms, theirs.atoms, 0):
        return None
    said = f"the {structure.notation} is {structure.formula}, but the formula is {formula}"
    protons = structure.protons + abs(ours.charge)
    if _are_alike(ours.atoms, theirs.atoms, protons):
        return explained("charged formula", said)
    if _is_salt_of(theirs, ours, protons) or _is_salt_of(ours, theirs, protons):
        return explained("salt", said)
    return Finding("formula", said)


def check_key(structure: Structure, key: str | None) -> Finding | None:
    """`key` is a first block, so stereochemistry is not compared."""
    if not key or not structure.keys or key == structure.keys[0]:
        return None
    said = f"the {structure.notation} has the key {structure.keys[0]}, but the InChIKey is {key}"
    return explained("salt", said) if key in structure.keys else Finding("inchikey", said)
