"""`annotate` beside identity search, and `find` beside a scan in numpy."""

import sys

import numpy as np

import mmindex
from mmindex.api.index import snapshot_of

import harness
from harness import MMINDEX, SHARED, WORK, compare


def finding() -> None:
    mmindex.build(harness.generated("large.mgf", "grow_library.py"), WORK / "large.mmi", force=True)
    index, fragments = mmindex.open(WORK / "large.mmi", threads=1), (184.0733, 104.1070)
    batches = [batch for _, batch in snapshot_of(index).stored.all_batches()]
    mz = np.concatenate([batch.mz for batch in batches])
    ends = np.cumsum(np.concatenate([np.diff(batch.offsets) for batch in batches]))

    def scan() -> np.ndarray:
        near = (np.flatnonzero((mz >= one - 0.005) & (mz <= one + 0.005)) for one in fragments)
        return np.intersect1d(*(ends.searchsorted(peaks, "right") for peaks in near))

    def find() -> np.ndarray:
        return index.find(fragments=fragments, tolerance=0.005)["sid"]

    if len(np.setxor1d(scan(), find())) > len(scan()) / 100:  # float32 decides at the edges
        sys.exit("find and the scan disagree")
    ours, theirs = harness.medians([find, scan], 9, 3)
    compare("`find`, two fragments, the large library", ours, "numpy", theirs, "20×")


def annotating() -> None:
    mmindex.build(SHARED / "data/library/massbank.msp.gz", WORK / "massbank.mmi", force=True)
    inputs = WORK / "massbank.mmi", SHARED / "data/library/casmi2016.msp.gz"
    commands = [MMINDEX, "annotate", *inputs], [MMINDEX, "search", *inputs, "--mode", "identity"]
    ours, theirs = harness.alternating(commands, 7)
    compare("`annotate` of CASMI, whole process", ours, "identity search", theirs, "0.67×")


def repeats() -> None:
    queries = harness.generated("repeats2000.mgf", "make_repeats.py", 2000)
    for count in (10_000, 100_000):
        spectra = harness.generated(f"repeats{count}.mgf", "make_repeats.py", count)
        mmindex.build(spectra, WORK / "repeats.mmi", force=True)
        took, memory = harness.private_memory(MMINDEX, "annotate", WORK / "repeats.mmi", queries)
        what = f"`annotate` of 2,000 near copies against {count:,}"
        harness.row(what, f"{harness.duration(took)}, {memory:.0f} MB", "", "", "300 MB")


if __name__ == "__main__":
    harness.start()
    harness.header("What", "mmindex", "Peer", "Speed", "Target")
    annotating()
    finding()
    repeats()
