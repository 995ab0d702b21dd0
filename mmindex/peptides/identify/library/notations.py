"""The ways in which libraries write a modified peptide.

Many notations leave something open, so a text has several readings. The precursor decides.
"""

import functools
import re
from collections.abc import Iterator

from mmindex.errors import excerpt
from mmindex.peptides import unimod
from mmindex.peptides.chemistry import formula_mass, residue_masses
from mmindex.peptides.peptide import Peptide, unmodified
from mmindex.peptides.proforma import BadPeptide, parse_proforma, tag_mass

# What holds a modification, for notations that give the mass of both together.
_HOLDERS = residue_masses() | {"n": formula_mass("H"), "c": formula_mass("OH")}
_SHORT_NAMES = {
    "ac": "Acetyl",
    "acetylation": "Acetyl",
    "cam": "Carbamidomethyl",
    "carbamidomethylation": "Carbamidomethyl",
    "de": "Deamidated",
    "deamidation": "Deamidated",
    "gl": "GG",
    "glygly": "GG",
    "icat_heavy": "ICAT-C:13C(9)",
    "icat_light": "ICAT-C",
    "itraq": "iTRAQ4plex",
    "o": "Oxidation",
    "ox": "Oxidation",
    "ph": "Phospho",
    "phosphorylation": "Phospho",
    "pyro-cmc": "Pyro-carbamidomethyl",
    "pyro-glu": "Gln->pyro-Glu",  # NIST tells these two apart by the hyphen
    "pyro_glu": "Glu->pyro-Glu",
    "tmt": "TMT6plex",  # as NIST and MassIVE-KB use it. Unimod's TMT has no heavy atoms.
    "tmt_pro": "TMTpro",
}
_N_TERMINAL = re.compile(r"(?i)acetyl|carbamyl|formyl|dimethyl|tmt|[im]traq|.*pyro-glu|ammonia")

_NUMBER = r"[0-9]+(?:\.[0-9]+)?"
_TAG = rf"\[(?:[^\[\]]|\[[^\[\]]*\])*\]|\((?:[^()]|\([^()]*\))*\)|[-+]{_NUMBER}"
_TAGS = rf"(?:{_TAG})+"
_EACH_TAG = re.compile(_TAG)
_STRETCH = re.compile(rf"([A-Z]+)({_TAGS})?")
_WHOLE = re.compile(
    rf"(?:[n.]?(?P<n>{_TAGS})-?|\.)?(?P<body>[A-Z](?:[A-Z]|{_TAG})*)(?:[-c.](?P<c>{_TAGS})|\.)?"
)
_FLANKED = re.compile(r"[A-Z*-]\.(.*[A-Z].*[A-Z].*)\.[A-Z*-]")
_MASS = re.compile(rf"([-+]?)(?:USM_._)?({_NUMBER})")
_SITES_IN_NAME = re.compile(r" \([^()]*\)$")  # as in "Oxidation (M)"
_PEPREC = re.compile(r"(?:-?[0-9]{1,4}\|[^|]+(?:\||$))+")  # MS2PIP's 0|Acetyl|5|Oxidation
_LISTED = re.compile(r"[/(](-?[0-9]{1,4}),([^,]),(.+?)(?=\)?[/(]-?[0-9]+,[^,],|$)")


def _plain_name(name: str) -> str:
    name = _SITES_IN_NAME.sub("", name.strip())
    return _SHORT_NAMES.get(name.lower(), name)


@functools.lru_cache(4096)
def _mass_of(tag: str, holder: str, is_total: bool) -> float:
    """With `is_total`, a number without a sign includes the mass of its holder."""
    number = _MASS.fullmatch(tag)
    if not number:
        return tag_mass(_plain_name(tag))
    mass, decimals = float(number[1] + number[2]), len(number[2].partition(".")[2])
    if is_total and not number[1]:
        mass -= _HOLDERS.get(holder, 0.0)
    if decimals > 3:
        return tag_mass(f"{mass:+.6f}")
    exact = unimod.unrounded(mass, 0.6 * 10.0**-decimals)
    if exact is None and not decimals:
        raise BadPeptide(f"no known modification has the rounded mass {excerpt(tag)}")
    return tag_mass(f"{exact or mass:+.6f}")


@functools.lru_cache(4096)
def _sum_of(tags: str, holder: str, is_total: bool) -> float:
    inside = (tag[1:-1] if tag[0] in "[(" else tag for tag in _EACH_TAG.findall(tags))
    return sum((_mass_of(tag, holder, is_total) for tag in inside), 0.0)


def _parts(text: str) -> tuple[str, str, str]:
    """The N-terminal tags, the residues with their tags, and the C-terminal tags."""
    flanked = _FLANKED.fullmatch(text)
    whole = _WHOLE.fullmatch(flanked[1] if flanked else text)
    if not whole:
        raise BadPeptide(f"{excerpt(text)} is in no known notation")
    return whole["n"] or "", whole["body"], whole["c"] or ""


def _checked(sequence: str) -> str:
    if unknown := set(sequence).difference(_HOLDERS):
        raise BadPeptide(f"{min(unknown)} is no residue with a known mass")
    return sequence


def _inline(text: str, is_total: bool) -> Peptide:
    n_tags, body, c_tags = _parts(text)
    sequence, shifts = "", list[float]()
    for letters, tags in _STRETCH.findall(body):
        sequence += letters
        shifts += [0.0] * len(letters)
        if tags:
            shifts[-1] = _sum_of(tags, letters[-1], is_total)
    ends = _sum_of(n_tags, "n", is_total), _sum_of(c_tags, "c", is_total)
    return Peptide(_checked(sequence), tuple(shifts), *ends)


def _listed_items(mods: str) -> list[tuple[int, str, str]]:
    """Of "2/0,A,Acetyl/5,C,CAM" or "2(0,A,Acetyl)(5,C,CAM)": each position, residue and name."""
    if _PEPREC.fullmatch(mods):
        cells = mods.split("|")
        return [(int(position), "", name) for position, name in zip(cells[::2], cells[1::2])]
    count = re.match(r"[0-9]{0,4}", mods)
    assert count
    is_bracketed = mods.startswith("(", count.end())
    items = _LISTED.findall(mods.removesuffix(")") if is_bracketed else mods)
    if not count[0] or int(count[0]) != len(items):
        raise BadPeptide(f"Mods={excerpt(mods)} does not have as many items as it says")
    return [(int(position), letter, name) for position, letter, name in items]


def _listed(text: str, mods: str, first: int) -> Peptide:
    """NIST and SpectraST count residues from 0, with -1 and -2 for the two termini.

    MS2PIP counts from 1, with 0 and -1 for the termini.
    """
    sequence = _checked("".join(letters for letters, _ in _STRETCH.findall(_parts(text)[1])))
    shifts, n_term, c_term = [0.0] * len(sequence), 0.0, 0.0
    for position, letter, name in _listed_items(mods):
        at = position - first
        residue = {-1: sequence[0], -2: sequence[-1]}.get(at, sequence[at : at + 1])
        if at < -2 or not residue or (letter.isupper() and letter != residue):
            raise BadPeptide(f"Mods={excerpt(mods)} names a residue that is not at its position")
        holder = {-1: "n", -2: "c"}.get(at, residue)
        mass = _mass_of(name, holder, name.startswith("USM_"))
        is_on_amine = at == 0 and not n_term and _N_TERMINAL.match(_plain_name(name))
        if at == -1 or (is_on_amine and (residue != "K" or shifts[0])):
            n_term += mass
        elif at == -2:
            c_term += mass
        else:
            shifts[at] += mass
    return Peptide(sequence, tuple(shifts), n_term, c_term)


def readings(text: str, mods: str = "", counts_from_one: bool = False) -> Iterator[Peptide]:
    """What a peptide's text, and the value of its Mods=, may mean. The likeliest comes first.

    Raises `BadPeptide` if there is no reading.
    """
    text = text.strip().strip("_")
    has_list = mods not in ("", "0", "-")
    if not has_list and text.isascii() and text.isalpha() and text.isupper():
        yield unmodified(_checked(text))
        return
    firsts = [1, 0] if counts_from_one else [0, 1]
    if _PEPREC.fullmatch(mods):
        firsts = [1]
    ways = [functools.partial(_listed, text, mods, first) for first in firsts if has_list]
    if not (has_list and text.isalpha()):
        ways += [functools.partial(_inline, text, is_total) for is_total in (True, False)]
    if not (has_list or text.isalpha()):
        ways.append(functools.partial(_as_proforma, text))
    faults = []
    for way in ways:
        try:
            yield way()
        except BadPeptide as fault:
            faults.append(fault)
    if len(faults) == len(ways):
        raise faults[0]


def _as_proforma(text: str) -> Peptide:
    return parse_proforma(text)[0]


def with_unstated(peptide: Peptide) -> Iterator[Peptide]:
    """Its forms with the fixed modifications that programs leave out of a peptide's text."""

    def fixed(form: Peptide, letter: str, mass: float) -> Peptide:
        pairs = zip(form.sequence, form.shifts)
        return form._replace(
            shifts=tuple(shift or (mass if own == letter else 0.0) for own, shift in pairs)
        )

    alkylated = fixed(peptide, "C", tag_mass("Carbamidomethyl"))
    yield alkylated
    for label in map(tag_mass, ("TMT6plex", "TMTpro", "iTRAQ4plex")):
        labelled = fixed(alkylated, "K", label)
        yield labelled._replace(n_term=labelled.n_term or label)
        if labelled.n_term:  # MassIVE-KB lists what the N-terminus has beyond the label
            yield labelled._replace(n_term=labelled.n_term + label)
