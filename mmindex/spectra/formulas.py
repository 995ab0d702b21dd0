"""Molecular formulas as libraries write them: with groups, labels, charges and parts of salts."""

import functools
import re
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from mmindex.spectra.elements import ATOM_MASSES

Atoms = Mapping[str, int]  # by the names of ATOM_MASSES

LONGEST_TEXT = 300
_SYNONYMS = {"D": "2H", "T": "3H"}
_PLAIN_SIGNS = str.maketrans("₀₁₂₃₄₅₆₇₈₉−–⁺⁻•·∙", "0123456789--+-...", ' \t"')
# In C5H14NO2+ the 2 counts oxygen. A number is a charge only after a bracket or after the sign.
_CHARGE = re.compile(r"(?:(?<=[\])])\d{1,2}[+-]|[+-]\d{1,2}|\++|-+)$").search
_TOKEN = re.compile(
    r"(?:[\[(]\^?(?P<label>\d{1,3}[A-Z][a-z]?)(?P<inner>\d{0,4})[\])]"
    r"|\^(?P<raised>\d{1,3}[A-Z][a-z]?)|(?P<element>[A-Z][a-z]?)|(?P<close>[\])]))(?P<count>\d{0,5})"
    r"|[\[(]"
).match


class Formula(NamedTuple):
    """`parts` has each component of a salt or hydrate once. `atoms` has all that is written."""

    atoms: Atoms
    charge: int
    parts: tuple[Atoms, ...]


def plain_signs(text: str) -> str:
    """Without spaces and quotes, and with ASCII for typeset digits, signs and dots."""
    return text.translate(_PLAIN_SIGNS)


def charge_of(text: str) -> int:
    """Of "+", "--", "2+" or "-3"."""
    digits = text.strip("+-")
    size = int(digits) if digits else len(text)
    return -size if "-" in text else size


def mass_of(atoms: Atoms) -> float:
    """With the most abundant isotope of each element that has no label."""
    return sum(ATOM_MASSES[name] * count for name, count in atoms.items())


def unlabelled(atoms: Atoms) -> Atoms:
    plain = Counter[str]()
    for name, count in atoms.items():
        plain[name.lstrip("0123456789")] += count
    return dict(plain)


def read_atoms(text: str) -> Atoms | None:
    """Of one uncharged part, such as "(CH3)2CO" or "C6[13C]2H7D3". None if it is not one."""
    groups, at = [Counter[str]()], 0
    while at < len(text):
        if not (token := _TOKEN(text, at)):
            return None
        at, count = token.end(), int(token["count"] or 1)
        if name := token["label"] or token["raised"] or token["element"]:
            name = _SYNONYMS.get(name, name)
            if name not in ATOM_MASSES:
                return None
            groups[-1][name] += count * int(token["inner"] or 1)
        elif not token["close"]:
            groups.append(Counter())
        elif len(groups) == 1:
            return None
        else:
            inner = groups.pop()
            groups[-1].update({name: count * own for name, own in inner.items()})
    is_plausible = len(groups) == 1 and 0 < groups[0].total() < 1_000_000
    return dict(+groups[0]) if is_plausible else None


@functools.lru_cache(1 << 16)
def read_formula(text: str | None) -> Formula | None:
    """None if it cannot be read, as with a group R or a repeat n."""
    if not text or len(text) > LONGEST_TEXT:
        return None
    total, charge, parts = Counter[str](), 0, []
    for part in plain_signs(text).rstrip("*.").split("."):
        body = part.lstrip("0123456789")
        times = int(part.removesuffix(body)[:4] or 1)
        if found := _CHARGE(body):
            body, charge = body[: found.start()], charge + times * charge_of(found[0])
        if not times or not (atoms := read_atoms(body)):
            return None
        parts.append(atoms)
        total.update({name: times * count for name, count in atoms.items()})
    return Formula(dict(total), charge, tuple(parts))
