"""Scans that fragmented a wide range of m/z at once, as those of MSE and all-ion runs do."""

from mmindex.notes import Notes
from mmindex.peptides.precursors import precursors
from mmindex.spectra.spectrum import Spectrum


def isolated_precursors(
    spectrum: Spectrum, min_peaks: int, notes: Notes
) -> list[tuple[int, float]]:
    """As `precursors`, but such a scan is counted under a reason of its own."""
    if spectrum.precursor_mz is None and spectrum.field("wide isolation window"):
        notes.count("left out {} with a wide isolation window, which gives no single precursor")
        return []
    return precursors(spectrum, min_peaks, notes)
