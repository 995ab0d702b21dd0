"""Submass search: the paper's experiment on 750 residues, then the yeast proteome beside numpy."""

import numpy as np

import mmindex
from mmindex.errors import plural
from mmindex.peptides import chemistry
from mmindex.peptides.submass import algorithms
from mmindex.peptides.submass.scale import UNITS

import harness
from harness import SHARED, compare, duration, row

ROUNDS = 2000
# Microseconds for a hit and a miss, seconds to preprocess, and numbers stored beside Binsearch's.
PAPER = {
    ("linsearch", 5): "26, 73 µs; none; 0",
    ("binsearch", 5): "1.07, 1.17 µs; 0.68 s; 1",
    ("lookup", 5): "not built",
    ("cluster", 5): "4.7, 8.0 µs; 5.3 s; 0.88",
    ("cluster", 10): "7.2, 14 µs; 4.6 s; 0.88",
    ("cluster", 20): "13, 29 µs; 4.7 s; 0.88",
}


def weights_of(kind: str) -> np.ndarray:
    table = np.nan_to_num(chemistry.by_letter(chemistry.residue_masses(kind)))
    return np.rint(table * UNITS).astype(np.int64)


def experiment(yeast: mmindex.Proteins, random: np.random.Generator) -> None:
    """Ten masses of pieces of 5 and 10 residues, and ten below 10,000 Da; one witness each."""
    sequence = next(text for p in range(len(yeast)) if len(text := yeast.sequence(p)) >= 750)[:750]
    weights = weights_of("average")
    text = algorithms.Weighted(
        mmindex.Proteins([("piece", sequence.encode())]), weights, 200_000 * UNITS
    )
    starts = random.integers(0, 740, 10)
    hits = (text.prefix[starts + np.repeat([5, 10], 5)] - text.prefix[starts]).astype(np.int64)
    misses = random.integers(1, 10_000 * UNITS, 10)
    harness.header(
        "Algorithm", "Hit", "Miss", "Preprocessing", "Numbers stored", "Of Binsearch's", "The paper"
    )
    for (algorithm, indices), paper in PAPER.items():
        shape = algorithms.Shape(algorithm, indices=indices, first=True)
        (preparing,) = harness.medians([lambda shape=shape: algorithms.preprocess(text, shape)], 5)
        tables = algorithms.preprocess(text, shape)
        kernel = algorithms.kernel_of(text, shape, tables, (0, 1))
        jobs = [np.tile(masses, ROUNDS) for masses in (hits, misses)]
        runs = [
            lambda job=job, kernel=kernel: algorithms.run_kernel(kernel, job, job, True)
            for job in jobs
        ]
        times = [duration(took / len(jobs[0])) for took in harness.medians(runs, 5)]
        stored = sum(len(tables.get(name, ())) for name in ("keys", "positions", "tables"))
        label = f"{algorithm}, {indices} indices" if algorithm == "cluster" else algorithm
        row(
            label,
            *times,
            duration(preparing) if tables else "none",
            f"{stored:,}",
            f"{stored / (750 * 751 / 2):.2f}",
            paper,
        )


def with_numpy(yeast: mmindex.Proteins, masses: np.ndarray) -> int:
    """The number of pieces.

    One searchsorted a mass is enough, since no residue is under 0.04 Da.
    """
    weights = weights_of("monoisotopic")
    prefix = np.append(0, np.cumsum(np.where(weights > 0, weights, 10**11)[yeast.text]))
    found = 0
    for mass in masses:
        stops = prefix.searchsorted(prefix + round((mass - 0.02) * UNITS))
        close = prefix.take(stops, mode="clip") - prefix <= round((mass + 0.02) * UNITS)
        found += len(np.flatnonzero(close & (stops < len(prefix))))
    return found


def main() -> None:
    harness.start()
    yeast = mmindex.read_fasta(SHARED / "data/peptides/proteome/yeast_uniprot.fasta.gz")
    random = np.random.default_rng(0)
    experiment(yeast, random)
    harness.header("What", "mmindex", "Peer", "Speed", "Target")
    for count, rounds in ((1, 15), (1000, 0)):
        masses, totals = random.uniform(800, 3000, count).round(4), set()
        contenders = [
            lambda masses=masses, totals=totals: totals.add(
                len(mmindex.submass(yeast, masses, threads=1))
            ),
            lambda masses=masses, totals=totals: totals.add(with_numpy(yeast, masses)),
        ]
        ours, theirs = (
            harness.medians(contenders, rounds) if rounds else map(harness.seconds, contenders)
        )
        (total,) = totals
        compare(
            f"Yeast, {plural(count, 'mass', 'masses')}, {total:,} pieces, one thread",
            ours,
            "numpy",
            theirs,
            "5×",
        )


if __name__ == "__main__":
    main()
