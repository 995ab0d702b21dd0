"""A tryptic search with Sage, through sagepy: `sage.py FASTA SPECTRA`. It prints its spectra."""

import sys
from pathlib import Path

from sagepy import core

import mmindex


def main(fasta: str, path: str) -> None:
    enzyme = core.EnzymeBuilder(2, 5, 63, "KR", "P", True)
    mods = {"static_mods": {"C": "[UNIMOD:4]"}, "variable_mods": {"M": ["[UNIMOD:35]"]}}
    configuration = core.SageSearchConfiguration(
        Path(fasta).read_text(),
        enzyme_builder=enzyme,
        peptide_min_mass=600,
        max_variable_mods=3,
        **mods,
    )
    processor, spectra = core.SpectrumProcessor(deisotope=False), []
    for s in mmindex.read(path):
        precursors = [core.Precursor(s.precursor_mz, charge=s.charges[0])]
        spectra.append(
            processor.process(core.RawSpectrum(0, s.title, 1.0, precursors, s.mz, s.intensity))
        )
    tolerances = core.Tolerance(ppm=(-20, 20)), core.Tolerance(da=(-0.5, 0.5))
    scorer = core.Scorer(*tolerances, 4, 0, 1, annotate_matches=False, **mods)
    print(len(scorer.score_collection_top_n(configuration.generate_indexed_database(), spectra, 2)))


if __name__ == "__main__":
    main(*sys.argv[1:])
