"""Modifications by name or by mass, and peptides written in ProForma."""

import functools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from mmindex.errors import UsageError
from mmindex.peptides.chemistry import formula_mass, is_isotope_label, residue_masses
from mmindex.peptides.options import ModificationsLike

TERMINI = ("N-term", "C-term", "protein-N-term", "protein-C-term")

# Unimod's name, to its formula or mass, its usual sites and its number.
_NAMED: dict[str, tuple[str | float, str, int]] = {
    "Acetyl": ("C2H2O", "N-term", 1),
    "Amidated": ("HNO-1", "C-term", 2),
    "Ammonia-loss": ("H-3N-1", "N-term", 385),
    "Carbamidomethyl": ("C2H3NO", "CU", 4),
    "Carbamyl": ("HCNO", "N-term", 5),
    "Cation:Ca[II]": (37.946941, "DE,C-term", 951),
    "Cation:K": ("H-1K", "DE,C-term", 530),
    "Cation:Na": ("H-1Na", "DE,C-term", 30),
    "Deamidated": ("H-1N-1O", "NQ", 7),
    "Dimethyl": ("C2H4", "K,N-term", 36),
    "Dioxidation": ("O2", "MW", 425),
    "Formyl": ("CO", "N-term", 122),
    "GG": ("C4H6N2O2", "K", 121),
    "Gln->pyro-Glu": ("H-3N-1", "N-term:Q", 28),
    "Glu->pyro-Glu": ("H-2O-1", "N-term:E", 27),
    "iTRAQ4plex": (144.102063, "K,N-term", 214),
    "iTRAQ8plex": (304.205360, "K,N-term", 730),
    "Methyl": ("CH2", "KR", 34),
    "Methylthio": ("CH2S", "C", 39),
    "Oxidation": ("O", "M", 35),
    "Phospho": ("HO3P", "STY", 21),
    "Propionamide": ("C3H5NO", "C", 24),
    "TMT6plex": (229.162932, "K,N-term", 737),
    "TMTpro": (304.207146, "K,N-term", 2016),
}
_ALIASES = {
    "deamidation": "deamidated",
    "pyro-glu": "gln->pyro-glu",
    "tmt": "tmt6plex",
    "glygly": "gg",
    "calcium": "cation:ca[ii]",
    "sodium": "cation:na",
    "potassium": "cation:k",
}
_HOW = "write it as M+15.9949, Oxidation, Phospho@ST, N-term+42.0106 or Acetyl@protein-N-term"


class Modification(NamedTuple):
    """A mass on some residues; or on a terminus that has one of them, if any are named."""

    mass: float
    residues: str
    terminus: str | None = None


def _sites(text: str, mass: float, whole: str) -> list[Modification]:
    found = []
    for site in text.split(","):
        match = re.fullmatch(
            r"(?i)\s*(?:(protein[- _]?)?([nc])[- _]?term\b[: ]?)?([a-z]*)\s*", site
        )
        letters = "".join(dict.fromkeys(match[3].upper())) if match else ""
        if not match or not (match[2] or letters) or set(letters) - residue_masses().keys():
            raise UsageError(f"the modification {whole!r} has an unknown site {site!r}; {_HOW}")
        whose = "protein-" if match[1] else ""
        terminus = match[2] and f"{whose}{match[2].upper()}-term"
        found.append(Modification(mass, letters, terminus))
    return found


def _parse(text: str, kind: str) -> list[Modification]:
    number = r"\d+(?:\.\d*)?|\.\d+"
    shifted = re.fullmatch(rf"(?P<sites>[A-Za-z][^@\[]*?)\[?(?P<mass>[-+](?:{number}))\]?", text)
    shifted = shifted or re.fullmatch(rf"(?P<mass>[-+]?(?:{number}))@(?P<sites>.+)", text)
    if shifted:
        if not 0 < abs(float(shifted["mass"])) <= 5000:
            raise UsageError(
                f"the modification {text!r} must weigh something, and at most 5,000 Da"
            )
        return _sites(shifted["sites"], float(shifted["mass"]), text)
    bracketed = re.fullmatch(r"(?i)(?!cation:)(.+)\[(.+)\]", text)
    named = re.fullmatch(r"(?i)((?:cation:)?.+?)\s*(?:[@:](.+)|\((.+)\))?", text)
    name, sites = (named[1], named[2] or named[3]) if named else ("", None)
    name, sites = (bracketed[2], bracketed[1]) if bracketed else (name, sites)
    known = {key.lower(): value for key, value in _NAMED.items()}
    entry = known.get(_ALIASES.get(name.lower(), name.lower()))
    if entry is None:
        raise UsageError(f"unknown modification {text!r}; {_HOW}. Names: {', '.join(_NAMED)}")
    mass = entry[0] if isinstance(entry[0], float) else formula_mass(entry[0], kind)
    return _sites(sites or entry[1], mass, text)


def parse_modifications(texts: ModificationsLike, kind: str = "monoisotopic") -> list[Modification]:
    """Read one modification or several. "none" stands for no modification."""
    texts = [texts] if isinstance(texts, str) else texts or []
    chosen = (text.strip() for text in texts if text.strip().lower() not in ("", "none"))
    return list(dict.fromkeys(one for text in chosen for one in _parse(text, kind)))


def variable_over(texts: ModificationsLike, fixed: Sequence[Modification]) -> list[Modification]:
    """Variable modifications as what they add to the fixed ones.

    A site holds one group, so a named modification replaces a fixed one. A bare mass adds. An
    isotope label is part of the residue, and stays.
    """
    found = []
    for text in [texts] if isinstance(texts, str) else texts or []:
        is_bare = re.search(r"^\s*[-+]?[\d.]+@|[-+][\d.]+\]?\s*$", text)
        for one in parse_modifications(text):
            letters_by_loss: dict[float, str] = {}
            for letter in one.residues or "".join(residue_masses()):
                loss = sum(other.mass for other in fixed if _is_rival(other, one, letter))
                letters_by_loss[loss] = letters_by_loss.get(loss, "") + letter
            for loss, letters in [(0.0, "")] if is_bare else letters_by_loss.items():
                own = letters if letters and len(letters_by_loss) > 1 else one.residues
                if abs(one.mass - loss) > 1e-3 or not loss:
                    found.append(Modification(one.mass - loss, own, one.terminus))
    return list(dict.fromkeys(found))


def _is_rival(fixed: Modification, variable: Modification, letter: str) -> bool:
    if not fixed.terminus and letter in fixed.residues and is_isotope_label(fixed.mass, letter):
        return False
    places = variable.terminus, variable.terminus and variable.terminus.removeprefix("protein-")
    return fixed.terminus in places and (not fixed.residues or letter in fixed.residues)


def modifies_a_label(fixed: Sequence[Modification], variable: Sequence[Modification]) -> bool:
    """Whether a variable modification can sit on a residue that has an isotope label."""
    varied = {letter for one in variable if not one.terminus for letter in one.residues}
    return any(
        is_isotope_label(one.mass, letter)
        for one in fixed
        if not one.terminus
        for letter in varied.intersection(one.residues)
    )


@functools.cache
def named_masses() -> Mapping[str, float]:
    """The monoisotopic mass of each modification that has a name."""
    return {
        name: formula if isinstance(formula, float) else formula_mass(formula)
        for name, (formula, _, _) in _NAMED.items()
    }


def unimod_numbers() -> dict[str, int]:
    """Unimod's number for each modification that has a name."""
    return {name: number for name, (_, _, number) in _NAMED.items()}


def unimod_of(mass: float, residue: str = "", tolerance: float = 6e-4) -> tuple[str, int] | None:
    """The name and number of the nearest known mass. The residue tells equal masses apart."""
    fitting = [
        (not sites.endswith(f":{residue}") and ":" in sites, ":" not in sites, error, name, number)
        for name, (_, sites, number) in _NAMED.items()
        if (error := abs(named_masses()[name] - mass)) < tolerance
    ]
    is_elsewhere, _, _, name, number = min(fitting, default=(True, True, 0, "", 0))
    return None if is_elsewhere else (name, number)


def fixed_shifts(fixed: Iterable[Modification]) -> dict[str, float]:
    """What fixed modifications add to each residue, termini aside."""
    masses, shifts = residue_masses(), dict[str, float]()
    for mass, residues, terminus in fixed:
        for letter in "" if terminus else residues:
            shifts[letter] = shifts.get(letter, 0) + mass
            if masses[letter] + shifts[letter] < 10:
                raise UsageError(f"the fixed modifications leave {letter} with almost no mass")
    return shifts


def proforma(sequence: str, shifts: Sequence[float], n_term: float = 0, c_term: float = 0) -> str:
    """As in "[+42.0106]-PEM[+15.9949]K"."""
    body = "".join(
        f"{letter}[{shift:+.4f}]" if shift else letter for letter, shift in zip(sequence, shifts)
    )
    before = f"[{n_term:+.4f}]-" if n_term else ""
    after = f"-[{c_term:+.4f}]" if c_term else ""
    return before + body + after
