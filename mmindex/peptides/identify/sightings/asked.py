"""The peptides that are asked for, from their texts and files."""

import csv
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from mmindex.errors import InputError, UsageError, excerpt
from mmindex.native import lib
from mmindex.peptides.chemistry import is_isotope_label
from mmindex.peptides.modifications import Modification
from mmindex.peptides.peptide import Peptide
from mmindex.peptides.proforma import BadPeptide, parse_proforma

SAME_MASS = 1e-3
_HIGHEST_CHARGE = 6
_HEAVIEST = 30_000
_HEADINGS = ("peptide", "sequence")
_FILE_NAME = re.compile(r"[^\[\]]*(?:\.[A-Za-z]+|/[^\d+\[\]][^\[\]]*)")


class PeptideText(str):
    """A peptide from a stranger, which must never be taken for the name of a file."""


class Asked(NamedTuple):
    """A peptide as the user wrote it, and its form with the fixed modifications.

    Attributes:
        own_mods: what its text adds to the fixed modifications, for each site.
    """

    text: str
    form: Peptide
    charges: tuple[int, ...]
    own_mods: tuple[Modification, ...]


def _fixed_on(fixed: Sequence[Modification], letter: str, terminus: str | None) -> list[float]:
    return [
        one.mass
        for one in fixed
        if one.terminus == terminus and (not one.residues or letter in one.residues)
    ]


def _site_mass(written: float, fixed: Sequence[float], letter: str) -> float:
    """What is written replaces the fixed group. An isotope label is part of the residue."""
    if not written or abs(written - sum(fixed)) < SAME_MASS:
        return sum(fixed, 0.0)
    if not letter or is_isotope_label(written, letter):
        return written
    return written + sum(mass for mass in fixed if is_isotope_label(mass, letter))


def _likely_charges(sequence: str) -> tuple[int, ...]:
    """Protons sit on the N-terminus and on basic residues, and one more may sit anywhere."""
    basic = sum(map(sequence.count, "KRH"))
    return tuple(range(1, min(max(basic + 2, 3), _HIGHEST_CHARGE) + 1))


def _asked(text: str, fixed: Sequence[Modification]) -> Asked:
    written, charge = parse_proforma(text)
    letters = written.sequence
    if not 2 <= len(letters) <= lib.MM_MAX_LENGTH:
        raise BadPeptide(f"the peptide {excerpt(text)} must have 2 to {lib.MM_MAX_LENGTH} residues")
    sites = [
        (written.n_term, letters[0], "N-term"),
        *((shift, letter, None) for shift, letter in zip(written.shifts, letters)),
        (written.c_term, letters[-1], "C-term"),
    ]
    masses, own_mods = [], []
    for shift, letter, terminus in sites:
        usual, residue = _fixed_on(fixed, letter, terminus), "" if terminus else letter
        masses.append(_site_mass(shift, usual, residue))
        if abs(added := masses[-1] - sum(usual)) >= SAME_MASS:
            own_mods.append(Modification(added, residue, terminus))
    form = Peptide(letters, tuple(masses[1:-1]), masses[0], masses[-1])
    if min(form.prefix()[1] + form.n_term, form.mass() - form.prefix()[-2] - form.n_term) <= 0:
        raise BadPeptide(f"the peptide {excerpt(text)}: one of its ends weighs less than nothing")
    if form.mass() > _HEAVIEST:
        raise BadPeptide(f"the peptide {excerpt(text)} weighs over {_HEAVIEST:,} Da")
    return Asked(text, form, (charge,) if charge else _likely_charges(letters), tuple(own_mods))


def _texts_in(path: str) -> Iterator[tuple[int, str]]:
    """Each line's number and peptide. A table has them under the heading peptide or sequence."""
    try:
        with open(path, "rb") as file:
            data = file.read()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    lines = enumerate(re.split(r"\r\n?|\n", data.decode(encoding, "replace")), 1)
    kept = [(number, line) for number, line in lines if line.strip()[:1] not in ("", "#")]
    if not kept:
        return
    delimiter = next((one for one in "\t,;" if one in kept[0][1]), "\t")

    def cells(number: int, line: str) -> list[str]:
        try:
            return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter))]
        except csv.Error as error:
            raise InputError(f"{path}: line {number}: {error}") from None

    first = cells(*kept[0])
    columns = [at for at, cell in enumerate(first) if cell.lower() in _HEADINGS]
    if not columns or (len(first) == 1 and first[0].isupper()):  # both words are peptides too
        yield from ((number, line.strip()) for number, line in kept)
        return
    for number, line in kept[1:]:
        if any(row := cells(number, line)):
            yield number, row[columns[0]] if columns[0] < len(row) else ""


def _asked_in(path: str, fixed: Sequence[Modification]) -> list[Asked]:
    found = []
    for number, text in _texts_in(path):
        try:
            found.append(_asked(text, fixed))
        except BadPeptide as error:
            raise InputError(f"{path}: line {number}: {error}") from None
    if not found:
        raise InputError(f"{path}: it holds no peptide")
    return found


def _names_file(value: str | os.PathLike[str]) -> bool:
    if isinstance(value, PeptideText):
        return False
    text = os.fspath(value)
    is_file = os.path.exists(text) and not os.path.isdir(text)
    return is_file or not isinstance(value, str) or bool(_FILE_NAME.fullmatch(text))


def asked_peptides(
    values: Iterable[str | os.PathLike[str]], fixed: Sequence[Modification]
) -> list[Asked]:
    """Each value is a peptide, or a file of them. A text that is repeated counts once."""
    found = []
    for value in values:
        text = os.fspath(value)
        if _names_file(value):
            found += _asked_in(text, fixed)
            continue
        try:
            found.append(_asked(text.strip(), fixed))
        except BadPeptide as error:
            raise UsageError(f"--peptide: {error}", option="peptide") from None
    return list({one.text: one for one in found}.values())
