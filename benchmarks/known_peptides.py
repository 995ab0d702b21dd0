"""Spectra whose peptides another program has named, and ways to spoil them for a stress test."""

import functools

import mmindex
from mmindex.peptides.peptide import Peptide
from mmindex.peptides.proforma import parse_proforma

from harness import SHARED

DATA = SHARED / "data/peptides"
FILES = {"HeLa": "hela_timstof_comet.mgf.gz", "Erwinia": "erwinia_tmt_comet.mgf.gz"}


@functools.cache
def known(name: str) -> list[mmindex.Spectrum]:
    """Those that Comet identified in a run."""
    return list(mmindex.read(DATA / "annotated" / FILES[name]))


def peptide_of(spectrum: mmindex.Spectrum) -> Peptide:
    return parse_proforma(spectrum.field("seq"))[0]


def letters(peptide: Peptide) -> str:
    return peptide.sequence.replace("I", "L")


def changed(spectrum: mmindex.Spectrum, **changes: object) -> mmindex.Spectrum:
    names = "mz", "intensity", "precursor_mz", "charge", "retention_time", "metadata"
    return mmindex.Spectrum(**{name: getattr(spectrum, name) for name in names} | changes)


def heavier(spectrum: mmindex.Spectrum, daltons: float) -> mmindex.Spectrum:
    """With a wrong precursor."""
    return changed(spectrum, precursor_mz=spectrum.precursor_mz + daltons / spectrum.charge)


def miscalibrated(spectrum: mmindex.Spectrum, ppm: float) -> mmindex.Spectrum:
    factor = 1 + ppm / 1e6
    return changed(spectrum, mz=spectrum.mz * factor, precursor_mz=spectrum.precursor_mz * factor)


def reordered(peptide: Peptide, order: list[int]) -> Peptide:
    return peptide._replace(
        sequence="".join(peptide.sequence[at] for at in order),
        shifts=tuple(peptide.shifts[at] for at in order),
    )


def swapped(peptide: Peptide) -> Peptide:
    """The two residues in the middle change places."""
    order = list(range(len(peptide.sequence)))
    middle = len(order) // 2
    order[middle - 1], order[middle] = middle, middle - 1
    return reordered(peptide, order)
