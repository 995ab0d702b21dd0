"""From the stored fields of a library's spectra to their peptides, proteins and decoy marks."""

import math
import re
from typing import NamedTuple

from mmindex.errors import excerpt
from mmindex.notes import Notes
from mmindex.peptides.chemistry import ISOTOPE_STEP, PROTON
from mmindex.peptides.identify.library.notations import readings, with_unstated
from mmindex.peptides.peptide import Peptide
from mmindex.peptides.proforma import BadPeptide
from mmindex.spectra.batch import Batch
from mmindex.spectra.fields import field_pairs, find_fields, rules_for

# fmt: off
FIELD_RULES = {  # as in spectra/common_fields.py
    "peptide": (
        "proformapeptidoformionnotation", "proformapeptidoformsequence", "modifiedpeptide",
        "modifiedpeptidesequence", "modifiedsequence", "fullunimodpeptidename", "fullpeptidename",
        "modified.sequence", "peptide", "seq:*", "name:/", "libraryspectrumname:/",
        *rules_for("peptide"),
    ),
    "name": ("name", "libraryspectrumname"),
    "mods": ("mods", "modifications"),
    "comment": ("comment", "comments"),
    "proteins": (
        "proteins", "proteinids", "proteinid", "proteingroups", "proteingroup", "protein",
        "protein.ids", "protein.group", "uniprotids", "uniprotid", "proteinname",
    ),
    "accession": ("proteinaccession",),
    "decoy": ("decoy", "isdecoy", "remark"),
}
# fmt: on
_WITH_CHARGE = re.compile(r"(.*?)/\+?([0-9]{1,2})(?:[_ ].*|\[.*\])?")
_PEPTIDE_NAME = re.compile(r"(?=.*[A-Z].*[A-Z].*/)[^ =]+/[0-9]{1,2}(?:[_ ].*)?")
_MODS = re.compile(r' Mods=(?:"([^"]*)"|(\S*))')
_PROTEINS = re.compile(r' Protein(?:_ids)?=(?:"([^"]*)"|(\S*))')
_COUNTED = re.compile(r"(?:[0-9]+/)+")  # SpectraST writes 2/FIRST/SECOND
_DECOY_REMARK = re.compile(r'^ DECOY\b| (?:Remark="?DECOY|Spec=Decoy)')
_DECOY_PROTEIN = re.compile(r"(?i)(?:decoy|rev|reversed?|xxx)[_-]")

# A library may store the observed precursor, which may be of low resolution or an isotope peak.
_ROUGH_MZ = 0.6
_AVERAGE_EXCESS = 7e-4  # what an average mass has beyond the monoisotopic one, as a share
_CLOSE_MZ = 0.03
_ISOTOPES = range(-1, 4)


class Entry(NamedTuple):
    """What a library says of a spectrum. It may name no proteins."""

    peptide: Peptide
    charge: int
    proteins: tuple[str, ...]
    is_decoy: bool


class _Fault(Exception):
    """Its text ends the sentence "left out 3 spectra of the library ..."."""


def _is_close(peptide: Peptide, charge: int, precursor_mz: float) -> bool:
    excess = (precursor_mz - PROTON) * charge - peptide.mass()
    steps = round(excess / ISOTOPE_STEP)
    return steps in _ISOTOPES and abs(excess - steps * ISOTOPE_STEP) <= _CLOSE_MZ * charge


def _is_roughly(peptide: Peptide, charge: int, precursor_mz: float) -> bool:
    excess = precursor_mz - PROTON - peptide.mass() / charge
    return -_ROUGH_MZ <= excess <= _ROUGH_MZ + _AVERAGE_EXCESS * precursor_mz


def _fitting(forms: list[Peptide], charge: int, precursor_mz: float) -> tuple[Peptide, bool]:
    """The form that the precursor confirms, and whether it has modifications that were not stated.

    Such a guess needs an accurate precursor.
    """
    for form in forms:
        if _is_roughly(form, charge, precursor_mz) or _is_close(form, charge, precursor_mz):
            return form, False
    for form in forms:
        for guess in with_unstated(form):
            if _is_close(guess, charge, precursor_mz):
                return guess, True
    raise _Fault("whose peptide does not have the mass of its precursor")


def _weighed(
    text: str, mods: str, comment: str, charge: int, precursor_mz: float
) -> tuple[Peptide, int, bool]:
    """The peptide, its charge, and whether modifications were added to it."""
    if "/" in text and (ion := _WITH_CHARGE.fullmatch(text)):
        text, charge = ion[1], charge or int(ion[2])
    if not mods and (listed := _MODS.search(comment)):
        mods = listed[1] or listed[2] or ""
    if math.isnan(precursor_mz) or precursor_mz <= PROTON or charge < 0:
        raise _Fault("without the m/z of a positive precursor")
    forms = []
    try:
        for form in readings(text, mods, " MS2PIP_ID=" in comment):
            own_charge = charge or max(round(form.mass() / (precursor_mz - PROTON)), 1)
            if charge and _is_roughly(form, charge, precursor_mz):
                return form, charge, False
            forms.append(form)
    except BadPeptide:
        raise _Fault("whose peptide or modifications cannot be read") from None
    form, is_guess = _fitting(forms, own_charge, precursor_mz)
    return form, own_charge, is_guess


def _accessions(listed: str) -> tuple[str, ...]:
    """Without the descriptions that NIST adds."""
    if counts := _COUNTED.match(listed):
        names = [name.partition(",")[0] for name in listed[counts.end() :].split("/")]
    else:
        names = listed.replace("; ", ";").strip().partition(" ")[0].split(";")
    return tuple(dict.fromkeys(name for name in names if name))


def _is_decoy(mark: str, comment: str, proteins: tuple[str, ...]) -> bool:
    if mark.lower() in ("1", "true", "yes") or mark.upper().startswith("DECOY"):
        return True
    if ("DECOY" in comment or "Decoy" in comment) and _DECOY_REMARK.search(comment):
        return True
    return bool(proteins) and all(map(_DECOY_PROTEIN.match, proteins))


def entries_of(batch: Batch, notes: Notes) -> list[Entry | None]:
    """One for each spectrum. It is None, and counted in the notes, if there is no sound peptide."""
    ends = batch.text_offsets
    fields = (
        [value or "" for value in find_fields(batch.text, ends[:-1], ends[1:], rules).tolist()]
        for rules in FIELD_RULES.values()
    )
    ions = batch.rows["charge"].tolist(), batch.rows["precursor_mz"].tolist()
    entries: list[Entry | None] = []
    faults: dict[str, list[str]] = {}
    unnamed = guessed = 0
    for at, (text, name, mods, comment, listed, accession, mark, *ion) in enumerate(
        zip(*fields, *ions)
    ):
        entries.append(None)
        if not text and not _PEPTIDE_NAME.fullmatch(text := name):
            unnamed += 1
            continue
        comment = f" {comment}"
        try:
            peptide, charge, is_guess = _weighed(text, mods, comment, *ion)
        except _Fault as fault:
            faults.setdefault(str(fault), []).append(text)
            continue
        if accession:  # mzSpecLib repeats the field
            pairs = field_pairs(batch.text[ends[at] : ends[at + 1]].tobytes())
            listed = ";".join(value for key, value in pairs if key == "protein accession")
        elif not listed and (found := _PROTEINS.search(comment)):
            listed = found[1] or found[2] or ""
        proteins = _accessions(listed)
        guessed += is_guess
        entries[-1] = Entry(peptide, charge, proteins, _is_decoy(mark, comment, proteins))
    notes.count("left out {} of the library without a peptide", unnamed)
    notes.count(
        "added carbamidomethyl or an isobaric label to the peptides of {} of the library, as their "
        "precursors require",
        guessed,
    )
    for why, texts in faults.items():
        notes.count(_sentence(notes, why, texts[0]), len(texts))
    return entries


def _sentence(notes: Notes, why: str, example: str) -> str:
    """One for each reason, with the first example that any batch had."""
    start = f"left out {{}} of the library {why}, such as "
    return next((one for one in notes.counts if one.startswith(start)), start + excerpt(example))
