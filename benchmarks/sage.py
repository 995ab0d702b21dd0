"""A tryptic search with Sage, through sagepy, at mmindex's default settings."""

import time
from pathlib import Path

from sagepy import core

import mmindex

MODS = {"static_mods": {"C": "[UNIMOD:4]"}, "variable_mods": {"M": ["[UNIMOD:35]"]}}


def search(fasta: Path, path: Path) -> tuple[float, list[list[str]]]:
    """Sage's seconds for digesting, indexing and scoring, and the proteins of its best targets.

    sagepy reads no spectra, so reading them and handing them over is not on its clock.
    """
    processor, spectra = core.SpectrumProcessor(deisotope=False), []
    for s in mmindex.read(path):
        precursors = [core.Precursor(s.precursor_mz, charge=s.charges[0])]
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
    scorer = core.Scorer(*tolerances, 4, 0, 1, annotate_matches=False, **MODS)
    start = time.perf_counter()
    database = configuration.generate_indexed_database()
    found = scorer.score_collection_top_n(database, spectra, 2)
    took = time.perf_counter() - start
    best = (own[0] for own in found if own and own[0].label == 1)
    return took, [database[one.peptide_idx].proteins for one in best]
