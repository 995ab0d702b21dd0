"""Which charges, masses and ions to try for a spectrum of a peptide."""

import re
from collections.abc import Sequence

import numpy as np

from mmindex.notes import Notes
from mmindex.peptides.chemistry import PROTON
from mmindex.spectra.spectrum import Spectrum, packed_fields

UNKNOWN_CHARGES = (2, 3)

_Z_LINE = re.compile(rb"(?:^|\0)Z\0(\d{1,3})\s+(\d+\.?\d*)(?=\0)").findall
_FARTHEST_Z = 10  # in m/z from the S line. Further off, it is not an MH+ of this scan.
_BY_ELECTRONS = re.compile(
    rb"(?i)electron[- ](?:transfer|capture|activated)|@e[tca]d\d|\bfrag\w*=e(?:[tc]|ad\b)"
    rb"|(?:activation|fragmentation|dissociation|instrument)[^\0]*\0"
    rb"(?:ftms-)?e(?:[tc](?:d|hcd|cid)|ad)\b"
).search
_HINTS = (b"electron", b"etd", b"ethcd", b"etcid", b"ecd", b"ead")  # quicker to find than the above


def is_etd(spectrum: Spectrum) -> bool:
    """Whether the file says that electrons fragmented it: ETD, EThcD, ETciD, ECD or EAD."""
    text = packed_fields(spectrum).lower()
    is_likely = any(word in text for word in _HINTS)
    return is_likely and bool(_BY_ELECTRONS(text))


def are_etd(spectra: Sequence[Spectrum]) -> list[bool]:
    """The same for many spectra, which is quick where none of them is."""
    text = b"".join(map(packed_fields, spectra)).lower()
    if any(word in text for word in _HINTS):
        return [*map(is_etd, spectra)]
    return [False] * len(spectra)


def observed_mz(spectrum: Spectrum, charge: int, mass: float) -> float:
    """The m/z that a mass of `precursors` came from."""
    mz, stated = mass / charge + PROTON, spectrum.precursor_mz or 0.0
    return stated if abs(mz - stated) < 1e-7 else round(mz, 6)


def _masses(spectrum: Spectrum, mz: float, charge: int) -> list[float]:
    """The MS2 format gives each charge an MH+ of its own, often more exact than the m/z."""
    fields = packed_fields(spectrum)
    lines = _Z_LINE(fields) if b"Z\0" in fields else ()
    usual, masses = (mz - PROTON) * charge, []
    for z, text in lines:
        mass, rounding = float(text) - PROTON, 10.0 ** -len(text.partition(b".")[2])
        if int(z) == charge and abs(mass - usual) < _FARTHEST_Z * charge:
            masses.append(usual if abs(mass - usual) <= rounding else mass)
    return [*dict.fromkeys(masses)] or [usual]


def precursors(spectrum: Spectrum, min_peaks: int, notes: Notes) -> list[tuple[int, float]]:
    """(charge, neutral mass) for each charge. A spectrum that gives none is counted by reason."""
    mz, charges = spectrum.precursor_mz, spectrum.charges or UNKNOWN_CHARGES
    if mz is None and spectrum.field("wide isolation window"):  # as in MSE and all-ion runs
        notes.count("left out {} with a wide isolation window, which gives no single precursor")
    elif mz is None:
        notes.count("left out {} with no precursor")
    elif np.count_nonzero(spectrum.intensity) < min_peaks:
        notes.count(f"left out {{}} with too few peaks (under {min_peaks})")
    elif charges[0] < 0 or spectrum.polarity == "negative":
        notes.count("left out {} of negative ions")
    else:
        return [(charge, mass) for charge in charges for mass in _masses(spectrum, mz, charge)]
    return []
