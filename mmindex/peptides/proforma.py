"""Reads one linear peptide in ProForma 2.0 (LeDuc et al., 2022), with every site known."""

import functools
import re

from mmindex.errors import UsageError, excerpt
from mmindex.peptides import unimod
from mmindex.peptides.chemistry import residue_masses
from mmindex.peptides.peptide import Peptide
from mmindex.spectra.elements import ATOM_MASSES

_RESIDUES = residue_masses()
_HEAVIEST = 10_000.0  # Da, of one modification
_INSIDE = r"(?:[^\[\]]|\[[^\[\]]*\])*"  # a name or a formula may have brackets of its own
_TAGS = rf"(?:\[{_INSIDE}\])+"
_TAG = re.compile(rf"\[({_INSIDE})\]")
_FIXED = re.compile(rf"<\[({_INSIDE})\]@([^>]+)>")
_N_TERM = re.compile(rf"({_TAGS})-")
_STRETCH = re.compile(rf"([A-Za-z]+)({_TAGS})?")  # residues, and the tags of the last
_END = re.compile(rf"(?:-({_TAGS}))?(?:/\+?([0-9]{{1,3}}))?")
_MASS = re.compile(r"(?i)(?:(?:u|m|r|x|g|obs):)?([-+](?:[0-9]+\.?[0-9]*|\.[0-9]+))")
_ATOMS = re.compile(r"\s*(?:\[([0-9]+[A-Z][a-z]?)\s*(-?[0-9]+)?\]|([A-Z][a-z]?)\s*(-?[0-9]+)?)")
_UNSUPPORTED = {
    "?": "a modification needs its site",
    "^": "a modification needs its site",
    "(": "a modification goes in square brackets after one residue, as in M[Oxidation]",
    "{": "labile modifications are not supported",
    "<": "a fixed modification is written as <[Carbamidomethyl]@C>; isotopes are not supported",
    "+": "give one peptide, with each mass in square brackets, as in M[+15.9949]",
    "[": "a bracket is not closed, or a hyphen is missing, as in [Acetyl]-PEPTIDE",
    "/": "a charge is a positive whole number at the end, as in PEPTIDE/2",
}


class BadPeptide(UsageError):
    """Text that is no peptide, or one that cannot be weighed."""


def _formula_mass(formula: str) -> float | None:
    mass, at = 0.0, 0
    while found := _ATOMS.match(formula, at):
        atom = found[1] or found[3]
        if atom not in ATOM_MASSES:
            return None
        mass, at = mass + ATOM_MASSES[atom] * float(found[2] or found[4] or 1), found.end()
    return mass if 0 < at == len(formula) else None


def _described_mass(text: str) -> float | None:
    if number := _MASS.fullmatch(text):
        return float(number[1])
    kind, _, value = text.partition(":")
    kind, value = kind.lower(), value.strip()
    if kind == "unimod" and re.fullmatch(r"[0-9]{1,6}", value):
        return unimod.mass_of_number(int(value))
    if kind == "formula":
        return _formula_mass(value)
    return unimod.mass_of_name(value if kind == "u" else text)


@functools.lru_cache(4096)
def tag_mass(tag: str) -> float:
    """The mass of what stands in one pair of brackets. Of several descriptions, the first known."""
    if "#" in tag.lower().partition("info:")[0]:
        raise BadPeptide(f"{excerpt(tag)} is a cross-link or has no certain site")
    parts = [part.strip() for part in tag.split("|")]
    described = [part for part in parts if not part.lower().startswith("info:")]
    masses = (mass for mass in map(_described_mass, described) if mass is not None)
    mass = next(masses, None) if described else 0.0
    if mass is None:
        raise BadPeptide(
            f"the modification {excerpt(tag)} is not known; give its mass with a sign, as in "
            "M[+15.9949]"
        )
    if not abs(mass) <= _HEAVIEST:
        raise BadPeptide(f"the modification {excerpt(tag)} weighs over {_HEAVIEST:,.0f} Da")
    return mass


@functools.lru_cache(4096)
def _tags_mass(tags: str) -> float:
    return sum(map(tag_mass, _TAG.findall(tags)), 0.0)


def _with_fixed(peptide: Peptide, mass: float, sites: str) -> Peptide:
    sequence, shifts, n_term, c_term = peptide
    for site in dict.fromkeys(one.strip() for one in sites.upper().split(",")):
        terminus, _, letter = site.partition(":")
        if site in _RESIDUES:
            shifts = tuple(
                shift + mass if own == site else shift for own, shift in zip(sequence, shifts)
            )
        elif terminus not in ("N-TERM", "C-TERM") or (letter and letter not in _RESIDUES):
            raise BadPeptide(f"{excerpt(site)} is no site for a fixed modification")
        elif terminus == "N-TERM" and sequence.startswith(letter):
            n_term += mass
        elif terminus == "C-TERM" and sequence.endswith(letter):
            c_term += mass
    return Peptide(sequence, shifts, n_term, c_term)


def _parsed(text: str) -> tuple[Peptide, int | None]:
    at, fixed, n_term, sequence = 0, [], 0.0, ""
    while found := _FIXED.match(text, at):
        fixed.append((tag_mass(found[1]), found[2]))
        at = found.end()
    if found := _N_TERM.match(text, at):
        n_term, at = _tags_mass(found[1]), found.end()
    shifts: list[float] = []
    while found := _STRETCH.match(text, at):
        sequence += found[1].upper()
        shifts += [0.0] * len(found[1])
        if found[2]:
            shifts[-1] = _tags_mass(found[2])
        at = found.end()
    end = _END.match(text, at)
    assert end  # all its parts are optional
    if end.end() < len(text):
        sign = text[end.end()]
        why = _UNSUPPORTED.get(sign, f"{sign!r} does not belong there")
        raise BadPeptide(f"character {end.end() + 1}: {why}")
    if not sequence:
        raise BadPeptide("it has no residues")
    if unknown := set(sequence).difference(_RESIDUES):
        raise BadPeptide(f"{min(unknown)} is no residue with a known mass")
    if end[2] and not int(end[2]):
        raise BadPeptide(_UNSUPPORTED["/"])
    peptide = Peptide(sequence, tuple(shifts), n_term, _tags_mass(end[1] or ""))
    for mass, sites in fixed:
        peptide = _with_fixed(peptide, mass, sites)
    for number, shift in enumerate(peptide.shifts, 1):
        if shift < 0 and _RESIDUES[sequence[number - 1]] + shift < 0:
            raise BadPeptide(f"residue {number} would weigh less than nothing")
    return peptide, int(end[2]) if end[2] else None


def parse_proforma(text: str) -> tuple[Peptide, int | None]:
    """The peptide of a text such as "[Acetyl]-PEM[+15.9949]K/2", and its charge if it has one.

    A modification is a mass with a sign, a formula, or a name or accession of Unimod.
    """
    try:
        return _parsed(text.strip())
    except BadPeptide as error:
        raise BadPeptide(f"the peptide {excerpt(text)}: {error}") from None
