"""Reconstruction on the standard database, beside a plain C++ program and scipy."""

import json
import os
import statistics
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.sparse

import mmindex
from mmindex.native import usable_kernels
from mmindex.spectra.spectrum import query_mz

import harness
from harness import MMINDEX, ROOT, SHARED, WORK, compare, row, run


def bucket_matrix(database: Path) -> scipy.sparse.csr_matrix:
    """A row for each bucket and a column for each SID, with repeated entries kept."""
    words = np.fromfile(database, "<u4")
    ends = words[1 : words[1] + 2].astype(np.int64)
    ends[0] += 2
    is_peak = np.ones(len(words), bool)
    is_peak[: ends[0]] = is_peak[(ends[:-1, None] + np.arange(4)).ravel()] = False
    peaks, sids = words[is_peak], np.repeat(np.arange(words[1], dtype=np.int32), np.diff(ends) - 4)
    buckets = ((peaks >> 8) // 20).astype(np.uint16)
    order = np.argsort(buckets, kind="stable")
    starts = np.append(0, np.cumsum(np.bincount(buckets, minlength=2000))).astype(np.int32)
    return scipy.sparse.csr_matrix((peaks.astype(np.uint8)[order], sids[order], starts))


def querying(
    index: Path, queries: list[mmindex.Spectrum], threads: int, kernel: str = ""
) -> Callable[[], object]:
    os.environ["MMINDEX_KERNEL"] = kernel
    opened = mmindex.open(index, threads=threads)
    opened.query(queries[0])
    del os.environ["MMINDEX_KERNEL"]
    return lambda: [len(opened.query(query)) for query in queries]


def whole_process(index: Path, path: Path, out: Path, target: str) -> None:
    commands = {}
    for threads, count in (("one thread", 1), ("two threads", 2)):
        query = [MMINDEX, "query", index, path, "--threads", count]
        commands[f"{threads}, to a file"] = [*query, "-o", out]
        commands[f"{threads}, to a pipe"] = ["sh", "-c", '"$@" | cat > /dev/null', "sh", *query]
    importing = [sys.executable, "-c", "import numpy, click"]
    harness.warm(index)
    imports, *times = harness.alternating([importing, *commands.values()], 21, out)
    for how, ours in zip(commands, times):
        what = f"{path.name}: `mmindex query`, whole process, {how}"
        peer = f"importing numpy and click: {harness.duration(imports)}"
        row(what, harness.duration(ours), peer, f"{ours / imports:.2f}× as long", target)


def one_file(name: str, database: Path, index: Path, matrix: scipy.sparse.csr_matrix) -> None:
    path, out = SHARED / "reference" / name, WORK / "result.json"
    baseline = [WORK / "baseline", database, path, out]
    plain = min(  # A warm-up can slow it, by leaving its heap in pieces. It gets the better time.
        statistics.median(float(run(*baseline, env={**os.environ, **warm_up})) for _ in range(3))
        for warm_up in ({}, {"BASELINE_WARM_UP": "1"})
    )
    if json.loads(out.read_bytes()) != json.loads(run(MMINDEX, "query", index, path)):
        sys.exit("mmindex and the baseline disagree")
    queries = list(mmindex.read(path))
    buckets = [query_mz(query) // 20 for query in queries]
    rows = [matrix[some] for some in buckets]
    with mmindex.open(index) as opened:
        results = [opened.query(query) for query in queries]
    for ours, theirs in zip(results, (some.tocsc() for some in rows)):
        sids = np.flatnonzero(np.diff(theirs.indptr))
        if not (np.array_equal(ours.sids, sids) and ours.intensity.sum() == theirs.data.sum()):
            sys.exit("mmindex and scipy disagree")
    arrays = [(a, a.copy()) for r in results for a in (r.sids, r.offsets, r.mz, r.intensity)]
    kernels = usable_kernels()[:-1]
    contenders = [
        querying(index, queries, 1),
        querying(index, queries, 2),
        lambda: [matrix[some].tocsc().nnz for some in buckets],
        lambda: [some.tocsc().nnz for some in rows],
        lambda: [np.copyto(target, source) for source, target in arrays],
        *(querying(index, queries, 1, kernel) for kernel in kernels),
    ]
    one, two, selected, transposed, copied, *others = harness.medians(contenders, 15, 8)
    compare(f"{name}: `index.query`, one thread", one, "scipy `tocsc()` alone", transposed, "3×")
    compare(f"{name}: the same", one, "scipy `matrix[rows].tocsc()`", selected, "")
    compare(f"{name}: the same", one, "baseline", plain, "100×")
    compare(f"{name}: two threads", two, "baseline", plain, "150×")
    copying = f"copying the result: {harness.duration(copied)}"
    row(
        f"{name}: the same",
        harness.duration(two),
        copying,
        f"{two / copied:.1f}× as long",
        "aim 4×",
    )
    for kernel, took in zip(kernels, others):
        compare(f"{name}: {kernel} kernel, one thread", took, "baseline", plain, "")

    with mmindex.open(index, threads=1) as opened:
        filtered = [
            lambda least=least: [opened.query(query, min_matches=least) for query in queries]
            for least in (1, 3, 5)
        ]
        every, *times = harness.medians(filtered, 15, 8)
    for least, took, target in zip((3, 5), times, ("1.3×", "2×")):
        compare(f"{name}: `min_matches` {least}", took, "unfiltered", every, target)

    whole_process(index, path, out, "at most 1.4×" if len(queries) == 1 else "")
    ours, theirs = harness.alternating([[ROOT / "main", database, path, out], baseline], 5, out)
    compare(f"{name}: `./main`, whole process", ours, "baseline", theirs, "2×")


def main() -> None:
    harness.start()
    database, index = harness.generated("std.mxs", "make_workload.py"), WORK / "std.mmi"
    run("c++", "-O3", "-std=c++17", ROOT / "benchmarks/baseline.cpp", "-o", WORK / "baseline")
    build = [MMINDEX, "build", database, "-o", index, "--reconstruct-only", "--force"]
    took, memory = harness.private_memory(*build)
    matrix = bucket_matrix(database)

    harness.warm(index)
    harness.header("What", "mmindex", "Peer", "Speed", "Target")
    for name in ("Query1.txt", "Query5.txt"):
        one_file(name, database, index, matrix)
    size = f"{index.stat().st_size / matrix.nnz:.3f} bytes a peak"
    cells = f"{harness.duration(took)}, {size}, {memory:.0f} MB"
    row("`build --reconstruct-only`", cells, "", "", "3.2 bytes, 512 MB")
    probe = (
        "import sys, mmindex.cli as c; c.cli(['--help'], standalone_mode=False); print(sys.modules)"
    )
    imported = "'numpy'" in run(sys.executable, "-c", probe)
    row("`mmindex --help` imports numpy", "yes" if imported else "no", "", "", "no")


if __name__ == "__main__":
    main()
