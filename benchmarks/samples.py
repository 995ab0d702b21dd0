"""`annotate --compound` beside annotating all of a million spectra."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import mmindex
from mmindex.api.index import snapshot_of
from mmindex.spectra.batch import Origin

import harness
from harness import SHARED, WORK, compare

COPIES = 61
COMPOUNDS = ("Piperine", "Caffeine", "Tomatidine", "Lauryldiethanolamine")


def copies(runs: mmindex.Index) -> Iterator[mmindex.Spectrum]:
    """Each copy of a run has a mass offset of its own, and noise in its masses and intensities."""
    random = np.random.default_rng(0)
    for copy in range(COPIES):
        for _, batch in snapshot_of(runs).stored.all_batches():
            ppm = random.normal(0, 2) + random.normal(0, 0.5, len(batch))
            batch.rows["precursor_mz"] *= 1 + ppm / 1e6
            batch.intensity *= random.lognormal(0, 0.2, len(batch.mz)).astype(np.float32)
            batch.origin = Origin(f"{copy}/{Path(str(batch.origin.name)).name}")
            yield from batch


def indexes() -> tuple[Path, Path]:
    library, small, large = (WORK / f"samples-{name}.mmi" for name in ("library", "few", "many"))
    if not large.exists():
        mmindex.build(SHARED / "data/library/massbank.msp.gz", library, force=True)
        runs = sorted((SHARED / "data/metabolomics/qemistree_qe").glob("*.mgf.gz"))
        mmindex.build(runs, small, force=True)
        mmindex.build(copies(mmindex.open(small)), large)
    return library, large


def main() -> None:
    library, runs = indexes()
    index, results = mmindex.open(library), {}

    def timed(compound: str | None) -> float:
        def job() -> None:
            results[compound] = index.annotate(runs, per="source", compound=compound)

        harness.warm(library)
        harness.warm(runs)
        return harness.seconds(job)

    whole = timed(None)
    for name in COMPOUNDS:
        took = timed(name)
        every, ours = results[None], results[name]
        is_it = [(key or "")[:14] == ours[0].inchikey[:14] for key in every["inchikey"]]
        expected, found = {*every["group"][is_it]}, {*ours["group"]}
        if missed := expected - found:
            sys.exit(f"--compound {name} missed {len(missed)} files")
        files = f"{len(expected):,} and {len(found - expected):,} more"
        compare(f"`--compound {name}`", took, "all", whole, "20×", files)


if __name__ == "__main__":
    harness.start()
    harness.header("What", "mmindex", "Peer", "Speed", "Target", "Files")
    main()
