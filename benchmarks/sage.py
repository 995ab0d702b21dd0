"""A tryptic search with Sage, through sagepy, at mmindex's default settings."""

import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sagepy import core

import mmindex
from mmindex.peptides.identify.confidence import q_values

MODS = {"static_mods": {"C": "[UNIMOD:4]"}, "variable_mods": {"M": ["[UNIMOD:35]"]}}


class Result(NamedTuple):
    """Seconds, and the proteins of the spectra's best matches where those are targets."""

    indexing: float
    scoring: float
    proteins: list[list[str]]
    accepted: int  # at 1% FDR, by hyperscore alone


def search(fasta: Path, path: Path, is_open: bool = False) -> Result:
    """sagepy reads no spectra, so reading them and handing them over is not on its clock."""
    processor, spectra = core.SpectrumProcessor(deisotope=is_open), []
    for s in mmindex.read(path):
        precursors = [core.Precursor(s.precursor_mz, charge=next(iter(s.charges), None))]
        raw = core.RawSpectrum(0, s.title, 1.0, precursors, s.mz.copy(), s.intensity.copy())
        spectra.append(processor.process(raw))
    configuration = core.SageSearchConfiguration(
        fasta.read_text(),
        enzyme_builder=core.EnzymeBuilder(2, 5, 63, "KR", "P", True),
        peptide_min_mass=600,
        max_variable_mods=3,
        **MODS,
    )
    tolerances = core.Tolerance(ppm=(-20, 20)), core.Tolerance(da=(-0.5, 0.5))
    if is_open:  # Sage's window is around the precursor, so its signs are the other way round
        tolerances = core.Tolerance(da=(-500, 150)), core.Tolerance(ppm=(-20, 20))
    scorer = core.Scorer(*tolerances, 4, 0, 0 if is_open else 1, annotate_matches=False, **MODS)
    start = time.perf_counter()
    database = configuration.generate_indexed_database()
    indexed = time.perf_counter()
    found = scorer.score_collection_top_n(database, spectra, 2)
    times = indexed - start, time.perf_counter() - indexed
    best = [own[0] for own in found if own]
    is_decoy = np.array([one.label != 1 for one in best])
    rates = q_values(-np.array([one.hyperscore for one in best]), is_decoy)
    proteins = [database[one.peptide_idx].proteins for one in best if one.label == 1]
    return Result(*times, proteins, int(np.count_nonzero((rates <= 0.01) & ~is_decoy)))
