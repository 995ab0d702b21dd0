"""Open search of a peptide library: its error rate by entrapment, and the known forms it finds.

A database search makes the library, from which the oxidised peptides are taken out. The other
organism's library is added, so that matches to it are known to be false.
"""

from typing import NamedTuple

import numpy as np

import mmindex
from mmindex.peptides.identify.database import DECOY_PREFIX
from mmindex.peptides.identify.library import shifted

import harness
from harness import SHARED, WORK

RUNS = {
    "HeLa": ("runs/hela_timstof/hela_timstof.mgf.gz", "proteome/human_swissprot.fasta.gz"),
    "Erwinia": (
        "runs/erwinia_tmt/erwinia_tmt.mgf.gz",
        "runs/erwinia_tmt/erwinia_carotovora.fasta.gz",
    ),
}
OXIDISED, OXYGEN, ISOTOPE = "M[+15.9949]", 15.9949, 1.00335


class Trial(NamedTuple):
    """A library, the spectra to search, and the accepted database match of each, or None."""

    entries: list
    spectra: list
    known: list
    settings: dict


def entries_of(found: mmindex.Identifications) -> list:
    with (WORK / "open-library.msp").open("wb") as out:
        found.write_library(out)
    return [one for one in mmindex.read(WORK / "open-library.msp") if OXIDISED not in one.name]


def trials(name: str) -> dict[str, Trial]:
    run, fasta = (SHARED / "data/peptides" / path for path in RUNS[name])
    spectra = list(mmindex.read(run))
    whole = mmindex.identify(fasta, spectra, keep_spectra=True)
    accepted = {match.spectrum: match for match in whole.accepted(0.01)}
    known = [accepted.get(number) for number in range(len(spectra))]
    even = mmindex.identify(fasta, spectra[::2], keep_spectra=True)
    rest = [at for at, match in enumerate(known) if not match or OXIDISED in match.peptide]
    settings = {  # the rest has no unshifted matches to measure them by
        "fragment_bin": whole.settings.model.width,
        "precursor_tolerance": whole.settings.tolerance,
        "precursor_offset": whole.settings.precursor_offset,
    }
    return {
        "odd half": Trial(entries_of(even), spectra[1::2], known[1::2], {}),
        "rest": Trial(
            entries_of(whole), [spectra[at] for at in rest], [known[at] for at in rest], settings
        ),
    }


def entrapment(found: mmindex.Identifications, foreign: list, fdr: float) -> str:
    """The decoys show what share of false matches falls on the foreign entries."""
    proteins = {entry.field("proteins") for entry in foreign}
    moved = [match for match in found.accepted(fdr) if match.shift_site]
    decoys = [match for match in found.best if match.shift_site and match.is_decoy]
    share = np.mean([match.proteins.replace(DECOY_PREFIX, "") in proteins for match in decoys])
    trapped = sum(match.proteins in proteins for match in moved)
    return f"{len(moved)} | {trapped} | {trapped / share / max(len(moved), 1):.1%} ({share:.2f})"


def oxidised(found: mmindex.Identifications, trial: Trial) -> str:
    """Of the singly oxidised peptides whose plain form the library has."""
    names = {entry.name for entry in trial.entries}
    plain = {
        number: match.peptide.replace(OXIDISED, "M")
        for number, match in enumerate(trial.known)
        if match
        and match.peptide.count(OXIDISED) == 1
        and f"{match.peptide.replace(OXIDISED, 'M')}/{match.charge}" in names
    }
    right = [
        match
        for match in found.accepted(0.01)
        if match.peptide == plain.get(match.spectrum)
        and min(abs(match.mass_shift - OXYGEN - steps * ISOTOPE) for steps in (0, 1)) < 0.06
    ]
    sure = [match for match in right if match.site_probability >= 0.75]
    on_site = sum(match.form.sequence[match.shift_site - 1] == "M" for match in sure)
    return f"{len(right)} of {len(plain)} | {on_site} of {len(sure)}"


def main() -> None:
    harness.start()
    runs, path, small = {name: trials(name) for name in RUNS}, WORK / "open.mmi", 10**9
    print(
        "| Run | Searched | Candidates | Shifted at 1% | Foreign | False (foreign share) "
        "| At 5% | Foreign | False | Oxidised found | Sure sites on M |"
    )
    for part in "odd half", "rest":
        mmindex.build([one for run in runs.values() for one in run[part].entries], path, force=True)
        for name, other in zip(RUNS, reversed(RUNS)):
            trial, foreign = runs[name][part], runs[other][part].entries
            for way, limit in ("all", small), ("hybrid", 0):
                shifted.SMALL_LIBRARY = limit
                found = mmindex.identify(path, trial.spectra, open=True, **trial.settings)
                rates = " | ".join(entrapment(found, foreign, fdr) for fdr in (0.01, 0.05))
                print(f"| {name} | {part} | {way} | {rates} | {oxidised(found, trial)} |")


if __name__ == "__main__":
    main()
