"""Accepted matches as a spectral library."""

from mmindex.peptides.chemistry import PROTON
from mmindex.peptides.identify.matches import Match
from mmindex.spectra.spectrum import Spectrum


def library_entry(match: Match, spectrum: Spectrum) -> Spectrum:
    """The observed peaks, under the peptide's name and at its calculated precursor m/z."""
    fields = {
        "Name": f"{match.peptide}/{match.charge}",
        "Peptide": match.peptide,
        "Proteins": match.proteins,
        "XCorr": match.xcorr,
        "E_value": match.e_value,
        "Q_value": match.q_value,
        "Observed_mz": match.precursor_mz,
        "Source": match.source or "",
        "Spectrum": match.title or match.query,
    }
    mz = round(match.mass / match.charge + PROTON, 5)
    return Spectrum(
        *(spectrum.mz, spectrum.intensity, mz, match.charge),
        polarity="positive",
        retention_time=spectrum.retention_time,
        metadata=fields,
    )
