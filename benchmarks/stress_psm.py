"""The error rates of `identify` under conditions that could make them false.

Arguments name the parts to run; with none, all run. Unless a row says otherwise, every protein has
a shuffled twin, so a match to a twin stands for two false ones.
"""

import functools
import sys
from collections import Counter

import numpy as np
from isomers import METHYLTHIO, sites
from rescoring import BY_HAND, ERWINIA, HELA, TMT, with_shuffled

import mmindex
from mmindex.peptides.identify.results import Identifications

import harness
from harness import row

GIVEN = {**BY_HAND, "fixed_mods": TMT}  # for erwinia_tmt


@functools.cache
def spectra_of(run: object) -> list[mmindex.Spectrum]:
    return list(mmindex.read(run))


def entries(proteins: mmindex.Proteins) -> list[tuple[str, bytes]]:
    return [(name, proteins.sequence(at).encode()) for at, name in enumerate(proteins.accessions)]


def search(proteins: object, spectra: object, **options: object) -> Identifications:
    return mmindex.identify(proteins, spectra, fdr=0.01, threads=1, **options)


def is_twin(one: object) -> bool:
    return all(name.startswith("trap") for name in one.proteins.split(";"))


def report(name: str, found: Identifications, is_false: object = is_twin) -> None:
    tables = found, found.peptides(), found.proteins()
    rated = ([one for one in table if one.q_value is not None] for table in tables)
    row(name, *(f"{sum(map(is_false, table))} of {len(table):,}" for table in rated))
    print_cautions(found)


def print_cautions(found: Identifications) -> None:
    for line in found.summary():
        if line.startswith("Caution"):
            print(f"    {line}")


def only_twins(fasta: object, seed: int = 0) -> mmindex.Proteins:
    both = entries(with_shuffled(fasta, seed))
    return mmindex.Proteins(both[len(both) // 2 :])


def wrong_database() -> None:
    for name, proteins, run in (
        ("hela_timstof against Erwinia", ERWINIA[0], HELA[1]),
        ("erwinia_tmt against shuffled proteins only", only_twins(ERWINIA[0]), ERWINIA[1]),
    ):
        found = search(proteins, spectra_of(run))
        report(name, found, lambda _: True)
        e_values = np.array([match.e_value for match in found.best])
        for limit in (0.1, 0.01, 0.001):
            expected = limit * len(e_values)
            print(f"    E-values under {limit}: {np.sum(e_values < limit)}, for {expected:.0f}")


def missing_proteins() -> None:
    """Homologues are commoner in the human proteome. The whole database tells the answers."""
    both = entries(with_shuffled(HELA[0]))
    real, twins = both[: len(both) // 2], both[len(both) // 2 :]
    whole = search(mmindex.Proteins(real), spectra_of(HELA[1]), **BY_HAND)
    found = search(mmindex.Proteins(real[::2] + twins[::2]), spectra_of(HELA[1]), **BY_HAND)
    report("hela_timstof, half of the proteins", found)
    known = {match.spectrum: match.form.sequence.replace("I", "L") for match in whole}
    own = [(match.spectrum, match.form.sequence.replace("I", "L")) for match in found]
    changed = sum(known.get(spectrum, sequence) != sequence for spectrum, sequence in own)
    print(f"    the whole database accepts another sequence for {changed}")


def with_errors(spectra: list[mmindex.Spectrum], ppm: np.ndarray) -> list[mmindex.Spectrum]:
    return [
        mmindex.Spectrum(
            *(one.mz * factor, one.intensity, one.precursor_mz * factor, one.charge),
            retention_time=one.retention_time,
        )
        for one, factor in zip(spectra, 1 + ppm / 1e6)
    ]


def miscalibrated() -> None:
    spectra, proteins = spectra_of(ERWINIA[1]), with_shuffled(ERWINIA[0], 1)
    for name, first, last in (("as it is", 0, 0), ("+30 ppm", 30, 30), ("-30 to +30 ppm", -30, 30)):
        moved = with_errors(spectra, np.linspace(first, last, len(spectra)))
        report(f"erwinia_tmt, {name}", search(proteins, moved))


def relatives() -> None:
    """No twins: a peptide is false if the real proteins lack it."""
    real, random = mmindex.read_fasta(ERWINIA[0]), np.random.default_rng(0)
    text = real.letters.decode().replace("I", "L")

    def substituted(letters: np.ndarray) -> np.ndarray:
        is_changed = random.random(len(letters)) < 0.1
        return np.where(is_changed, random.permutation(letters), letters)

    def swapped(letters: np.ndarray) -> np.ndarray:
        for at in range(random.integers(50), len(letters) - 1, 50):
            letters[[at, at + 1]] = letters[[at + 1, at]]
        return letters

    for name, changed, kept in (
        ("a relative with 10% of its residues changed", substituted, []),
        ("its own proteins and that relative's", substituted, entries(real)),
        ("a relative with a swap in every 50 residues", swapped, []),
    ):
        others = [
            (f"other{number}", changed(np.frombuffer(letters, np.uint8).copy()).tobytes())
            for number, (_, letters) in enumerate(entries(real))
        ]
        found = search(mmindex.Proteins(kept + others), spectra_of(ERWINIA[1]), **GIVEN)
        false = sum(match.form.sequence.replace("I", "L") not in text for match in found)
        row(f"erwinia_tmt against {name}", f"{false} of {len(found):,}", "", "")


def tiny_runs() -> None:
    """Such runs are not rescored, so each draw can take its matches from one search."""
    proteins, random = with_shuffled(ERWINIA[0], 2), np.random.default_rng(0)
    whole = search(proteins, spectra_of(ERWINIA[1]), rescore=False, **GIVEN)
    for size, fdr in ((20, 0.1), (100, 0.05), (300, 0.01)):
        counts = Counter()
        for _ in range(200):
            drawn = [whole.best[at] for at in random.choice(len(whole.best), size, replace=False)]
            found = Identifications(drawn, whole.description, size, fdr, None, [])
            for kind, table in enumerate((found, found.peptides(), found.proteins())):
                counts.update((kind, is_twin(one)) for one in table if one.q_value is not None)
        cells = (f"{counts[k, True]} of {counts[k, True] + counts[k, False]:,}" for k in range(3))
        row(f"200 draws of {size} spectra, at {fdr:.0%} FDR", *cells)


def tiny_database() -> None:
    both = entries(with_shuffled(ERWINIA[0], 3))
    real, twins = both[: len(both) // 2], both[len(both) // 2 :]
    for count in (20, 200):
        step = len(real) // count
        proteins = mmindex.Proteins(real[::step][:count] + twins[::step][:count])
        report(f"erwinia_tmt, {count} proteins", search(proteins, spectra_of(ERWINIA[1]), **GIVEN))


def foreign_run() -> None:
    spectra = [*spectra_of(ERWINIA[1]), *spectra_of(HELA[1])]
    for name, options in (("own settings", {}), ("the same settings", GIVEN)):
        found = search(ERWINIA[0], spectra, **options)
        foreign = [match for match in found.best if "hela" in match.source and not match.is_decoy]
        pooled = sum(match.q_value <= 0.01 for match in foreign)
        alone = sum(match.run_q_value <= 0.01 for match in foreign)
        cell = f"{pooled} foreign of {len(found):,}; {alone} by `run_q_value`"
        row(f"erwinia_tmt with hela_timstof, {name}", cell, "", "")
        print_cautions(found)


def repeats() -> None:
    spectra = spectra_of(ERWINIA[1])
    for seed in range(3):
        found = search(with_shuffled(ERWINIA[0], seed), spectra[seed::20] * 10, **GIVEN)
        report(f"300 spectra 10 times, draw {seed + 1}", found)
    for seed in range(3):
        found = search(only_twins(ERWINIA[0], seed), spectra[seed::200] * 100, **GIVEN)
        report(f"30 spectra 100 times, shuffled proteins only, draw {seed + 1}", found)


def miscalibrated_sites() -> None:
    harness.header("Wrong sites, by `site_probability`", "Below 0.5", "To 0.75", "To 0.95", "Above")
    spectra = spectra_of(ERWINIA[1])
    moved = with_errors(spectra, np.full(len(spectra), 30))
    options = {"fixed_mods": TMT[1:], "precursor_offset": 35, "threads": 1}
    sites("erwinia_tmt, +30 ppm", (ERWINIA[0], moved), METHYLTHIO, **options)


PARTS = (
    *(wrong_database, missing_proteins, miscalibrated, relatives),
    *(tiny_runs, tiny_database, foreign_run, repeats, miscalibrated_sites),
)


def main() -> None:
    harness.start()
    harness.header("Matches to twins at 1% FDR", "PSMs", "Peptides", "Protein groups")
    for part in PARTS:
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()


if __name__ == "__main__":
    main()
