"""The q-values of a peptide library search, under conditions that may make them false.

    stress_peptide_library.py [chance] [closed] [shifted]

Libraries and runs are made of the spectra that Comet identified. A match is wrong if Comet gave
its spectrum another sequence.
"""

import random
import sys
import zlib
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from known_peptides import (
    DATA,
    FILES,
    changed,
    heavier,
    known,
    letters,
    miscalibrated,
    peptide_of,
    swapped,
)

import mmindex

import harness
from harness import WORK, row

Spectra = list[mmindex.Spectrum]
MOVES = -105, -80, -50, 50, 80, 105  # in Da, far outside any isolation window
DRAWS = 10
SHORT = 8  # residues
NEAR = 3  # in m/z: so near a precursor, a peptide may be isolated with it


def built(inputs: list) -> Path:
    mmindex.build(inputs, WORK / "stress.mmi", force=True, threads=1)
    return WORK / "stress.mmi"


def share_of_peptides(spectra: Spectra, parts: int) -> list[Spectra]:
    """Peptides that end alike stay together, since they have the same y ions."""
    shares: list[Spectra] = [[] for _ in range(parts)]
    for one in spectra:
        shares[zlib.crc32(letters(peptide_of(one))[-5:].encode()) % parts].append(one)
    return shares


def variant_of(entry: mmindex.Spectrum) -> mmindex.Spectrum:
    """The entry of a peptide with two residues swapped, in which their ions have moved."""
    own, mz = peptide_of(entry), entry.mz.copy()
    for (*_, old), (*_, new) in zip(own.ions(), swapped(own).ions()):
        mz[abs(entry.mz - old) < 0.02] += new - old
    return changed(entry, mz=mz, metadata={"seq": str(swapped(own))})


def chance() -> None:
    """No entry is right for a moved precursor, so targets should win as often as decoys say."""
    harness.header("Spectra, with moved precursors", "Library", "Targets", "Predicted", "Ratio")

    def count(names: tuple[str, str], searches: Iterable[tuple[list, Spectra]], width: float):
        targets = decoys = 0
        for entries, spectra in searches:
            moved = [heavier(one, move) for move in MOVES for one in spectra]
            options = {"precursor_tolerance": "10Da", "fragment_bin": width, "rescore": False}
            found = mmindex.identify(built(entries), moved, threads=1, **options)
            are_decoys = [match.is_decoy for match in found.best if match.sp > 0]
            targets += are_decoys.count(False)
            decoys += sum(are_decoys) * found.description.decoy_weight
        row(*names, targets, round(decoys), f"{targets / decoys:.2f}")

    for name in FILES:
        halves = share_of_peptides(known(name), 2)
        count((name, "The run's other peptides"), (halves, halves[::-1]), 0.02)
    annotated = DATA / "annotated"
    orbitrap = [annotated / "casanovo_mouse_hcd.mgf", annotated / "massivekb_hcd.mgf"]
    count(("HeLa", "Mouse and MassIVE-KB"), [(orbitrap, known("HeLa"))], 0.02)
    yeast = [
        one for one in mmindex.read(DATA / "runs/crux_yeast/demo.ms2") if len(one.charges) == 1
    ]
    bsa = [annotated / "nist_bsa_iontrap_consensus.msp.gz"]
    count(("Yeast, ion trap", "NIST's BSA"), [(bsa, yeast)], 0.5)


def conditions(name: str) -> dict[str, list[tuple[Spectra, Spectra]]]:
    """For each, the entries and the spectra of some searches."""
    even, odd, rng = known(name)[::2], known(name)[1::2], random.Random(0)
    halves, variants = share_of_peptides(known(name), 2), [*map(variant_of, even)]
    (other,) = (known(one) for one in FILES if one != name)
    return {
        "Even spectra are the library": [(even, odd)],
        "It has a third of those peptides": [(one, odd) for one in share_of_peptides(even, 3)],
        "It has none of the answers": [(halves[0], halves[1]), (halves[1], halves[0])],
        "It is of the other organism": [(other, odd)],
        "All m/z are 30 ppm too high": [(even, [miscalibrated(one, 30) for one in odd])],
        "It also has swapped variants": [(even + variants, odd)],
        "It has only swapped variants": [(variants, odd)],
        "Runs of 150 spectra": [(even, rng.sample(odd, 150)) for _ in range(DRAWS)],
        "Libraries of 100 entries": [(rng.sample(even, 100), odd) for _ in range(DRAWS)],
    }


def accepted(searches: list[tuple[Spectra, Spectra]], **options: object) -> list:
    """The matches at 5% FDR, each with the sequence that Comet found."""
    return [
        (match, letters(peptide_of(spectra[match.spectrum])))
        for entries, spectra in searches
        for match in mmindex.identify(built(entries), spectra, threads=1, **options).accepted(0.05)
    ]


def wrong_at_both_rates(pairs: list) -> list[str]:
    wrong = np.array([letters(match.form) != truth for match, truth in pairs], bool)
    is_strict = np.array([match.q_value <= 0.01 for match, _ in pairs], bool)
    return [f"{wrong[is_strict].sum()} of {is_strict.sum()}", f"{wrong.sum()} of {len(wrong)}"]


def closed() -> None:
    harness.header("Wrong", *(f"{name} at {rate}%" for name in FILES for rate in (1, 5)))
    cells: dict[str, list[str]] = {}
    for name in FILES:
        results = {what: accepted(searches) for what, searches in conditions(name).items()}
        usual = next(iter(results.values()))
        short = [pair for pair in usual if len(pair[0].form.sequence) <= SHORT]
        results[f"Of the first row, up to {SHORT} residues"] = short
        for what, pairs in results.items():
            cells.setdefault(what, []).extend(wrong_at_both_rates(pairs))
    for what, own in cells.items():
        row(what, *own)


def are_related(one: str, other: str) -> bool:
    return any(one[at : at + 5] in other for at in range(len(one) - 4))


def shifted() -> None:
    """Comet explained these spectra with no unknown shift, so only a relative can be right."""
    harness.header(
        "Open search", "Run", "Shifted at 1%", "Unrelated", f"Of those, within {NEAR} m/z"
    )
    for name in FILES:
        for what, searches in list(conditions(name).items())[:5]:
            pairs = accepted(searches[:1], open=True)
            pairs = [pair for pair in pairs if pair[0].shift_site and pair[0].q_value <= 0.01]
            wrong = [match for match, truth in pairs if not are_related(letters(match.form), truth)]
            near = sum(abs(match.mass_shift) / match.charge <= NEAR for match in wrong)
            row(what, name, len(pairs), len(wrong), near)


if __name__ == "__main__":
    harness.start()
    for part in (chance, closed, shifted):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
