"""Which charges and masses to try for a spectrum of a peptide."""

import numpy as np

from mmindex.notes import Notes
from mmindex.peptides.chemistry import PROTON
from mmindex.spectra.spectrum import Spectrum

UNKNOWN_CHARGES = (2, 3)


def precursors(spectrum: Spectrum, min_peaks: int, notes: Notes) -> list[tuple[int, float]]:
    """(charge, neutral mass) for each charge. A spectrum that gives none is counted by reason."""
    mz, charges = spectrum.precursor_mz, spectrum.charges or UNKNOWN_CHARGES
    if mz is None:
        notes.count("left out {} with no precursor")
    elif np.count_nonzero(spectrum.intensity) < min_peaks:
        notes.count(f"left out {{}} with too few peaks (under {min_peaks})")
    elif charges[0] < 0 or spectrum.polarity == "negative":
        notes.count("left out {} of negative ions")
    else:
        return [(charge, (mz - PROTON) * charge) for charge in charges]
    return []
