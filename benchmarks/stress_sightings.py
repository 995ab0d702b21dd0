"""How often `identify --peptide` sees a peptide that is not there, under hard conditions.

The run is HeLa. Absent peptides are made from those that Comet found in it, so each has the mass
of a real spectrum. That is harder than a random peptide, which mostly has no spectrum to match.
"""

import random

from known_peptides import DATA, known, miscalibrated, peptide_of, reordered, swapped

import mmindex
from mmindex.peptides.peptide import Peptide

import harness
from harness import row

COUNT = 150
SHORT = 8  # residues


def shuffled(peptide: Peptide, rng: random.Random) -> Peptide:
    last = len(peptide.sequence) - 1
    return reordered(peptide, [*rng.sample(range(last), last), last])


def main() -> None:
    harness.start()
    rng = random.Random(2)
    human, ecoli = (
        mmindex.read_fasta(DATA / f"proteome/{name}.fasta.gz")
        for name in ("human_swissprot", "ecoli_K12_uniprot")
    )
    run = list(mmindex.read(DATA / "runs/hela_timstof/hela_timstof.mgf.gz"))
    spectrum_of = {peptide_of(one): one for one in known("HeLa")}
    usual = rng.sample(list(spectrum_of), COUNT)
    short = [one for one in spectrum_of if len(one.sequence) <= SHORT]

    def absent(peptides: list[Peptide]) -> list[Peptide]:
        places = human.find(one.sequence for one in peptides)
        return [one for one in peptides if not places[one.sequence]]

    def rate(what: str, present: list[Peptide], proteins: mmindex.Proteins, spectra: list) -> None:
        mixed = [shuffled(one, random.Random(one.sequence)) for one in present]
        kinds = [
            {*map(str, own)} for own in (present, absent([*map(swapped, present)]), absent(mixed))
        ]
        asked = sorted(set().union(*kinds))
        found = mmindex.identify(proteins, spectra, peptide=asked, threads=1)
        seen = set(asked) - set(found.unseen)
        significant = {one.peptide for one in found if one.e_value <= 0.01}
        counts = (f"{len(own & seen)} of {len(own)}" for own in kinds)
        row(what, *counts, len(kinds[-1] & significant))

    harness.header("Seen", "Present", "Two swapped", "Shuffled", "Shuffled, E-value within 0.01")
    rate("The human FASTA", usual, human, run)
    rate("E. coli's FASTA", usual, ecoli, run)
    rate(f"Up to {SHORT} residues", short, human, run)
    rate(f"Up to {SHORT} residues, E. coli's FASTA", short, ecoli, run)
    rate("Only one spectrum of each peptide", usual, human, [spectrum_of[one] for one in usual])
    rate("All m/z are 30 ppm too high", usual, human, [miscalibrated(one, 30) for one in run])


if __name__ == "__main__":
    main()
