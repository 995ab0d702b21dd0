"""How often `identify` prefers a peptide with two residues swapped, and how true its sites are.

Every cysteine of these samples was alkylated. The searches are not told so: they may put that mass
on C, S, T or Y, or anywhere in an open search. A site is wrong if a cysteine is left bare.
"""

import random
import sys
from itertools import pairwise

from rescoring import DATA, ERWINIA, HELA, TMT

import mmindex

import harness
from harness import row

BSA = (
    DATA / "runs/bsa/18Protein_SoCe_Tr_detergents_trace.fasta.gz",
    DATA / "annotated/nist_bsa_iontrap_consensus.msp.gz",
)
GIVEN = {"auto": False, "fragment_bin": 0.02}
CARBAMIDOMETHYL, METHYLTHIO = 57.021464, 45.987721
BANDS = 0, 0.5, 0.75, 0.95, 1.001


def accepted(fasta: object, run: object, **options: object) -> list:
    return mmindex.identify(fasta, run, **GIVEN | options).accepted(0.01)


def swaps(name: str, files: tuple, **options: object) -> None:
    """200 accepted peptides get a variant whose fourth and fifth residues are exchanged."""
    found, real = accepted(*files, **options), mmindex.read_fasta(files[0])
    usable = [
        one
        for one in sorted({match.form.sequence for match in found})
        if len(one) > 7 and len({*one[3:5].replace("I", "L")} - {*"KRP"}) == 2
    ]
    variants = [
        (f"swap{number}", (one[:3] + one[4] + one[3] + one[5:]).encode())
        for number, one in enumerate(random.Random(0).sample(usable, 200))
    ]
    proteins = [(own, real.sequence(at).encode()) for at, own in enumerate(real.accessions)]
    again = accepted(mmindex.Proteins([*proteins, *variants]), files[1], **options)
    swapped = sum(all(one.startswith("swap") for one in match.accessions) for match in again)
    row(name, len(found), swapped)


def is_on_cysteines(match: mmindex.Match, mass: float) -> bool | None:
    """None unless the match has that mass once for each cysteine."""
    sequence = match.form.sequence
    if match.shift_site:
        is_known = abs(match.mass_shift - mass) < 0.03 and sequence.count("C") == 1
        return sequence[match.shift_site - 1] == "C" if is_known else None
    sites = [at for at, shift in zip(sequence, match.form.shifts) if abs(shift - mass) < 1e-3]
    return set(sites) == {"C"} if 0 < len(sites) == sequence.count("C") else None


def sites(name: str, files: tuple, mass: float, **options: object) -> None:
    variable = ["M+15.994915"] if "open" in options else ["M+15.994915", f"CSTY+{mass}"]
    judged = [
        (match.site_probability, is_right)
        for match in accepted(*files, **{"fixed_mods": [], "variable_mods": variable} | options)
        if match.site_probability is not None
        and (is_right := is_on_cysteines(match, mass)) is not None
    ]
    bands = [[ok for chance, ok in judged if low <= chance < high] for low, high in pairwise(BANDS)]
    row(name, *(f"{band.count(False)} of {len(band)}" for band in bands))


def main() -> None:
    harness.start()
    harness.header("Run", "PSMs at 1% FDR", "Swapped variants accepted")
    swaps("hela_timstof", HELA, fixed_mods=[f"C+{CARBAMIDOMETHYL}"])
    swaps("hela_timstof, `--no-rescore`", HELA, fixed_mods=[f"C+{CARBAMIDOMETHYL}"], rescore=False)
    swaps("erwinia_tmt", ERWINIA, fixed_mods=TMT)
    harness.header("Wrong sites, by `site_probability`", "Below 0.5", "To 0.75", "To 0.95", "Above")
    sites("hela_timstof", HELA, CARBAMIDOMETHYL)
    sites("hela_timstof, unit bins", HELA, CARBAMIDOMETHYL, fragment_bin=1.0005)
    sites("erwinia_tmt", ERWINIA, METHYLTHIO, fixed_mods=TMT[1:])
    sites("NIST's BSA, ion trap", BSA, CARBAMIDOMETHYL, fragment_bin=1.0005)
    if "--narrow" not in sys.argv:
        sites("hela_timstof, open", HELA, CARBAMIDOMETHYL, open=True)
        sites("erwinia_tmt, open", ERWINIA, METHYLTHIO, fixed_mods=TMT[1:], open=True)


if __name__ == "__main__":
    main()
