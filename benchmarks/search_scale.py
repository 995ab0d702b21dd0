"""How similarity search grows from 1 to 10 million distinct spectra, warm and cold."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import mmindex
from mmindex.api.index import snapshot_of
from mmindex.index.segments import write_segments
from mmindex.index.writer import creating
from mmindex.spectra.batch import Batch
from mmindex.spectra.peaks import sort_peaks

import harness
from harness import MMINDEX, SHARED, WORK, duration, row

QUERIES = SHARED / "data/library/casmi2016.msp.gz"
MODES = ("open", "identity", "hybrid")


def analogues(index: mmindex.Index, times: int) -> Iterator[Batch]:
    """The library, and then copies with the precursor and a third of the peaks moved."""
    random = np.random.default_rng(0)
    for copy in range(times):
        for _, batch in snapshot_of(index).stored.all_batches():
            shifts = random.uniform(1, 60, len(batch)) * bool(copy)
            batch.rows["precursor_mz"] += shifts
            is_moved = random.random(len(batch.mz)) < 1 / 3
            batch.mz += np.repeat(shifts, np.diff(batch.offsets)) * is_moved
            sort_peaks(batch.offsets, batch.mz, batch.intensity)
            yield batch


def grown(small: Path, path: Path) -> Path:
    with mmindex.open(small) as index:
        settings = snapshot_of(index).index.settings
        with creating(str(path), settings, True, resume=False, inputs=[]) as writer:
            writer.segments += write_segments(analogues(index, 10), settings, writer, 2)
            writer.commit()
    return path


def cold(path: Path, queries: list[mmindex.Spectrum]) -> float:
    times = []
    for query in queries:
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        with mmindex.open(path, threads=1) as index:
            times.append(harness.seconds(lambda i=index, q=query: i.search(q)))
        del index
    return float(np.mean(times))


def measure(path: Path, millions: int) -> None:
    queries = list(mmindex.read(QUERIES))[1::6]
    from_disk = cold(path, queries[::25])
    harness.warm(path)
    _, memory = harness.private_memory(MMINDEX, "search", path, QUERIES)
    with mmindex.open(path, threads=1) as index:
        runs = [lambda m=mode: [index.search(one, mode=m) for one in queries] for mode in MODES]
        times = [took / len(queries) for took in harness.medians(runs, 3)]
    cells = (duration(took / millions) for took in (*times, from_disk))
    row(f"{millions} million", *cells, f"{memory:.0f} MB")


def main() -> None:
    harness.start()
    small = WORK / "large.mmi"
    mmindex.build(harness.generated("large.mgf", "grow_library.py"), small, force=True)
    harness.header("A query, for each million of", *MODES, "open, cold", "Private memory")
    measure(small, 1)
    measure(grown(small, WORK / "larger.mmi"), 10)
    (WORK / "larger.mmi").unlink()


if __name__ == "__main__":
    main()
