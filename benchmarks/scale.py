"""How building, opening and querying grow from 1 to 10 and 100 million spectra, and on Dask."""

import os
import resource
import shutil
import sys
from pathlib import Path

import distributed

import mmindex
from mmindex.spectra.spectrum import query_mz

import harness
from harness import MMINDEX, SHARED, WORK, duration, row, run

QUERY = SHARED / "reference/Query1.txt"
LARGEST_NEEDS_BYTES = 20e9


def evict(path: Path) -> None:
    with path.open("rb") as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def cold_query(index: Path) -> str:
    """What the whole process reads from disk, as a multiple of the postings that it needs."""
    with mmindex.open(index) as opened:
        buckets = sorted({*(query_mz(next(mmindex.read(QUERY))) // 20).tolist()})
        needed = 3 * sum(
            len(opened.query(mmindex.Spectrum([bucket], [1])).mz) for bucket in buckets
        )
    evict(index)
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_inblock
    took = harness.seconds(lambda: run(MMINDEX, "query", index, QUERY, "-o", os.devnull))
    read = 512 * (resource.getrusage(resource.RUSAGE_CHILDREN).ru_inblock - before)
    return f"{read / needed:.2f}×, {duration(took)}"


def one_size(millions: int, inputs: list[Path], start_up: float) -> Path:
    index = WORK / f"scale{millions}.mmi"
    index.unlink(missing_ok=True)
    built = harness.private_memory(MMINDEX, "build", *inputs, "-o", index, "--reconstruct-only")
    cold = cold_query(index)
    asked = harness.private_memory(MMINDEX, "query", index, QUERY, "-o", os.devnull)
    (opening,) = harness.medians([lambda: mmindex.open(index).close()], 50)
    with mmindex.open(index, threads=1) as opened:
        query = next(mmindex.read(QUERY))
        (reconstructing,) = harness.medians([lambda: opened.query(query)], 9)
    row(
        f"{millions} million",
        *(f"{duration(took / millions)}, {memory:.0f} MB" for took, memory in (built, asked)),
        duration(reconstructing / millions),
        f"{duration(opening)}, {opening / start_up:.2%}",
        cold,
    )
    return index


def adding(index: Path) -> None:
    small, alone = harness.generated("thousand.mxs", "make_workload.py", 1000), WORK / "alone.mmi"
    commands = (
        [MMINDEX, "add", index, small, "--allow-repeats"],
        [MMINDEX, "build", small, "-o", alone, "--reconstruct-only"],
    )
    added, built = harness.alternating(commands, 11, alone)
    cells = (
        duration(added),
        f"building them alone: {duration(built)}",
        f"{added / built:.2f}× as long",
    )
    row("Adding 1,000 spectra to 10 million", *cells, "at most 1.5×")


def on_workers(count: int, library: Path) -> float:
    index, here = WORK / "cluster.mmi", {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=count, threads_per_worker=1, **here) as cluster:
        command = [MMINDEX, "build", library, "-o", index, "--scheduler", cluster.scheduler_address]
        (took,) = harness.alternating([command], 3, index)
    index.unlink()
    return took


def main() -> None:
    harness.start()
    one = harness.generated("std.mxs", "make_workload.py")
    ten = harness.generated("ten.mxs", "make_workload.py", 10**7)
    (start_up,) = harness.alternating([[sys.executable, "-c", "import numpy, click"]], 9)
    harness.header(
        *("Spectra", "`build`, per million", "`query` to JSON, per million"),
        *("`index.query`, per million", "Opening, share of start-up", "Cold query: bytes read"),
    )
    one_size(1, [one], start_up).unlink()
    index = one_size(10, [ten], start_up)
    if shutil.disk_usage(WORK).free > LARGEST_NEEDS_BYTES:
        one_size(100, [ten] * 10, start_up).unlink()
    else:
        print(f"skipped 100 million: {WORK} needs {LARGEST_NEEDS_BYTES / 1e9:.0f} GB free")

    harness.header("What", "mmindex", "Peer", "Speed", "Target")
    adding(index)
    index.unlink()
    library = harness.generated("large.mgf", "grow_library.py")
    two, single = on_workers(2, library), on_workers(1, library)
    harness.compare(
        "`build` of the large library on two workers", two, "one worker", single, "1.5×"
    )


if __name__ == "__main__":
    main()
