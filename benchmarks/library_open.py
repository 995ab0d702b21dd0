"""Open search of a peptide library: its error rate by entrapment, and modified forms that it finds.

Half of a run makes the library, without its oxidised peptides, and the other half is searched.
The other organism's library is added, so that matches to it are known to be false.
"""

import tempfile
import time
from pathlib import Path

import numpy as np

import mmindex
from mmindex.peptides.chemistry import PROTON
from mmindex.peptides.identify.library import shifted
from mmindex.peptides.proforma import parse_proforma

import harness

RUNS = {
    "HeLa": ("runs/hela_timstof/hela_timstof.mgf.gz", "proteome/human_swissprot.fasta.gz"),
    "Erwinia": (
        "runs/erwinia_tmt/erwinia_tmt.mgf.gz",
        "runs/erwinia_tmt/erwinia_carotovora.fasta.gz",
    ),
}
OXIDISED, OXYGEN = "M[+15.9949]", 15.9949


def plain(peptide):
    return parse_proforma(peptide)[0].sequence.replace("I", "L")


def halves(data, folder, name):
    """The library of the even spectra, the odd spectra, and their accepted database matches."""
    run, fasta = (data / path for path in RUNS[name])
    spectra = list(mmindex.read(run))
    mmindex.identify(fasta, spectra[::2], keep_spectra=True).write_library(folder / f"{name}.msp")
    entries = [one for one in mmindex.read(folder / f"{name}.msp") if OXIDISED not in one.name]
    known = {
        match.spectrum: match for match in mmindex.identify(fasta, spectra[1::2]).accepted(0.01)
    }
    return entries, spectra[1::2], known


def in_range(entries, matches):
    """For each match, how many of the entries it could have been a shifted form of."""
    charges = np.array([entry.charge for entry in entries])
    masses = (np.array([entry.precursor_mz for entry in entries]) - PROTON) * charges
    shifts = np.array([match.mass + match.mass_shift for match in matches])[:, None] - masses
    same = np.array([match.charge for match in matches])[:, None] == charges
    return (same & (shifts >= -150) & (shifts <= 500)).sum(axis=1)


def measure(path, own, foreign, spectra, known):
    start = time.perf_counter()
    found = mmindex.identify(path, spectra, open=True)
    seconds, accepted = time.perf_counter() - start, found.accepted(0.01)
    moved = [match for match in accepted if match.shift_site]
    foreign_peptides = {entry.field("peptide") for entry in foreign}
    trapped = sum(match.peptide in foreign_peptides for match in moved)
    # A false match falls on the foreign entries in proportion to their number.
    share = np.mean(in_range(foreign, moved) / in_range(own + foreign, moved).clip(1))
    names = {entry.name for entry in own}
    findable = {
        number: match
        for number, match in known.items()
        if match.peptide.count(OXIDISED) == 1
        and f"{match.peptide.replace(OXIDISED, 'M')}/{match.charge}" in names
    }
    right = [
        match
        for match in moved
        if match.spectrum in findable
        and plain(match.peptide) == plain(findable[match.spectrum].peptide)
        and min(abs(match.mass_shift - OXYGEN - step * 1.00335) for step in (0, 1)) < 0.05
    ]
    sure = [match for match in right if match.site_probability >= 0.9]
    on_site = sum(match.form.sequence[match.shift_site - 1] == "M" for match in sure)
    return (
        f"{len(accepted) - len(moved)} | {len(moved)} | {trapped} | "
        f"{trapped / share / len(moved):.1%} | {len(right)} of {len(findable)} | "
        f"{on_site} of {len(sure)} | {seconds:.1f} s"
    )


def main():
    harness.start()
    data = harness.SHARED / "data/peptides"
    print("| Run | Candidates | Unshifted | Shifted | Foreign | False | Oxidised | On M | Time |")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        runs = {run: halves(data, folder, run) for run in RUNS}
        path = folder / "both.mmi"
        mmindex.build([entry for entries, *_ in runs.values() for entry in entries], path)
        for way, limit in ("all in range", shifted.SMALL_LIBRARY), ("hybrid search", 0):
            shifted.SMALL_LIBRARY = limit
            for run, other in zip(RUNS, reversed(RUNS)):
                own, spectra, known = runs[run]
                print(f"| {run} | {way} | {measure(path, own, runs[other][0], spectra, known)} |")


if __name__ == "__main__":
    main()
