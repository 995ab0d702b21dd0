"""`annotate` beside identity search, and `find` beside `export`, numpy and MassQL.

Name some parts to run only those: annotating, finding, filtering, massql, repeats.
"""

import gzip
import itertools
import json
import os
import re
import sys
from pathlib import Path

import numpy as np

import mmindex
from mmindex.api.index import snapshot_of

import harness
from harness import MMINDEX, SHARED, WORK, compare

# It prints the median seconds and the scans of each query. Its table of peaks stays in memory.
MASSQL_SCRIPT = """
import json, statistics, sys, time
from massql import msql_engine, msql_fileloading
path, *queries = sys.argv[1:]
ms1, ms2 = msql_fileloading.load_data(path, cache="feather")
results = []
for query in queries:
    times = []
    for _ in range(4):
        begin = time.perf_counter()
        found = msql_engine.process_query(query, path, ms1_df=ms1, ms2_df=ms2)
        times.append(time.perf_counter() - begin)
    results.append([statistics.median(times[1:]), sorted(map(int, found["scan"]))])
print(json.dumps(results))
"""
MASSQL_CONDITIONS = {
    "fragment=184.0733 fragment=104.107": (
        "MS2PROD=184.0733:TOLERANCEMZ=0.005 AND MS2PROD=104.107:TOLERANCEMZ=0.005"
    ),
    "loss=162.0528": "MS2NL=162.0528:TOLERANCEMZ=0.005",
}


def warm_index(name: str, spectra: Path) -> mmindex.Index:
    """It is built again only if mmindex has changed since."""
    path, code = WORK / name, Path(mmindex.__file__).parent
    sources = [*code.glob("index/*.py"), *code.glob("_native*")]
    if not path.exists() or path.stat().st_mtime < max(one.stat().st_mtime for one in sources):
        mmindex.build(spectra, path, force=True)
    harness.warm(path)
    return mmindex.open(path, threads=1)


def large_library() -> mmindex.Index:
    return warm_index("large.mmi", harness.generated("large.mgf", "grow_library.py"))


def filtering() -> None:
    """The large library has no InChIKeys, so MassBank serves for those."""

    def beside_export(library: str, index: mmindex.Index, *filters: str) -> None:
        with open(os.devnull, "wb") as nowhere:
            tenth = harness.seconds(lambda: index.export(nowhere, sids=range(len(index) // 10)))
        for one in filters:
            if not len(index.find(filter=one)):
                sys.exit(f"{one} finds nothing")
            (ours,) = harness.medians([lambda one=one: index.find(filter=one)], 5)
            compare(f"`{one}`, {library}", ours, "`export` of a tenth", tenth, "1×")

    beside_export("the large library", large_library(), "name=g123456")
    massbank = warm_index("filters.mmi", SHARED / "data/library/massbank.msp.gz")
    beside_export("MassBank", massbank, "name=piperine", "inchikey=MXXWOMGUGJBKIW")


def massql() -> None:
    """The 36 runs become one file, so that MassQL parses each query once. A scan is then a SID."""
    folder, joined = WORK / "massql", WORK / "joined-runs.mgf"
    if not folder.exists():
        harness.run(sys.executable, "-m", "venv", folder)
        harness.run(folder / "bin/pip", "install", "massql")
    if not joined.exists():
        runs = sorted((SHARED / "data/metabolomics/qemistree_qe").glob("*.mgf.gz"))
        text, scans = b"".join(gzip.decompress(run.read_bytes()) for run in runs), itertools.count()
        joined.write_bytes(re.sub(rb"(?m)^SCANS=.*", lambda _: b"SCANS=%d" % next(scans), text))
    queries = [f"QUERY scaninfo(MS2DATA) WHERE {one}" for one in MASSQL_CONDITIONS.values()]
    printed = harness.run(folder / "bin/python", "-c", MASSQL_SCRIPT, joined, *queries)
    index = warm_index("joined-runs.mmi", joined)
    for one, (theirs, scans) in zip(MASSQL_CONDITIONS, json.loads(printed.splitlines()[-1])):

        def find(one: str = one) -> np.ndarray:
            return index.find(filter=one, tolerance=0.005)["sid"]

        differing = len(np.setxor1d(scans, find()))
        if differing > len(scans) / 100:  # float32 decides at the edges
            sys.exit(f"find and MassQL disagree on {one}")
        (ours,) = harness.medians([find], 9)
        what = f"`{one}`, 36 runs: {len(scans):,} of {len(index):,} spectra, {differing} differ"
        compare(what, ours, "MassQL", theirs, "")


def finding() -> None:
    index, fragments = large_library(), (184.0733, 104.1070)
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
    for part in (annotating, finding, filtering, massql, repeats):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
