"""The confidence of `denovo`, under conditions that may make it false.

No model was trained on the Erwinia run. A residue is right if a true one has its mass, and the
same mass before it or after it.
"""

import random
from itertools import accumulate

import numpy as np
from known_peptides import changed, heavier, known, miscalibrated, peptide_of

import mmindex
from mmindex.peptides.chemistry import ISOTOPE_STEP
from mmindex.peptides.peptide import Peptide

import harness
from harness import SHARED, row

COUNT, CONFIDENT = 200, 0.8


def places(peptide: Peptide) -> list[tuple[float, float, float]]:
    """Each residue's mass, and the masses before and after it."""
    masses = np.diff(peptide.prefix())
    masses[0] += peptide.n_term
    return [(m, end - m, masses.sum() - end) for m, end in zip(masses, accumulate(masses))]


def right_residues(guess: Peptide, spectrum: mmindex.Spectrum) -> int:
    truth = places(peptide_of(spectrum)) if spectrum.field("seq") else []
    return sum(
        any(abs(m - n) < 0.1 and min(abs(a - b), abs(y - z)) < 0.5 for n, b, z in truth)
        for m, a, y in places(guess)
    )


def rate(what: str, spectra: list, among: list = (), **options: object) -> None:
    """The spectra are part of a run with those of `among`, from which the settings come too."""
    found = mmindex.denovo([*spectra, *among], top=1, threads=1, **options)
    sure = [a for a in found.best if a.spectrum < len(spectra) and a.confidence >= CONFIDENT]
    right = [right_residues(a.form, spectra[a.spectrum]) for a in sure]
    claimed = [chance for a in sure for chance in a.residue_confidence]
    shares = [f"{sum(own) / len(claimed):.2f}" if sure else "" for own in (claimed, right)]
    whole = sum(count == len(a.form.sequence) for count, a in zip(right, sure))
    short = sum(len(a.form.sequence) < 5 for a in sure)
    row(what, f"{len(sure)} of {len(spectra)}", *shares, whole, short)


def main() -> None:
    harness.start()
    rng, run = random.Random(0), known("Erwinia")

    def having(test) -> list:
        fitting = [one for one in run if test(peptide_of(one).sequence)]
        return rng.sample(fitting, min(COUNT, len(fitting)))

    usual = having(lambda letters: "C" not in letters)
    label = {"fixed_mods": ["TMT6plex", "Methylthio"], "auto": False}
    harness.header("Spectra", "Confident", "Claimed", "Right", "Wholly right", "Under 5 residues")
    rate("Erwinia", usual)
    rate("Up to 7 residues", having(lambda letters: len(letters) <= 7), **label)
    rate("Not ending in K or R", having(lambda letters: letters[-1] not in "KR"), **label)
    rate("The wrong enzyme is given", usual, enzyme="chymotrypsin", **label)
    rate("An unknown group on cysteine", having(lambda letters: "C" in letters), usual)
    rate("All m/z are 30 ppm too high", [miscalibrated(one, 30) for one in usual])
    rate("The precursor is an isotope peak", [heavier(one, ISOTOPE_STEP) for one in usual], **label)
    rate("The precursor is 14.016 Da too heavy", [heavier(one, 14.01565) for one in usual], **label)
    doubly = [one for one in usual if one.charge == 2]
    rate("The charge is 3 in place of 2", [changed(one, charge=3) for one in doubly], **label)

    library = mmindex.read(SHARED / "data/library/massbank.msp.gz")
    compounds = [
        changed(one, charge=1)
        for one in library
        if one.polarity == "positive" and (one.precursor_mz or 0) > 300 and len(one) >= 10
    ]
    compounds = rng.sample(compounds, 5 * COUNT)
    rate("MassBank's compounds", compounds)


if __name__ == "__main__":
    main()
