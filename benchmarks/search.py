"""Similarity search beside Flash entropy and matchms: `search.py [large|massbank]... [--kernels]`.

With --kernels only the four modes at 0.02 Da are raced, on the Flash index of an earlier run.
"""

import shutil
import statistics
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path

import ms_entropy
import numpy as np

import mmindex

import flash
import harness
from harness import MMINDEX, ROOT, SHARED, WORK, duration, row, run

FLASH = [sys.executable, ROOT / "benchmarks/flash.py"]
MODES = ("open", "neutral-loss", "identity", "hybrid")
QUERY_FILES = {
    "CASMI": "library/casmi2016.msp.gz",
    "GNPS features": "metabolomics/gnps_fbmn_92036537/features.mgf.gz",
    "QEC18_F1": "metabolomics/qemistree_qe/QEC18_F1.mgf.gz",
}
SAMPLE = 200  # queries of each file, evenly spaced

Queries = Sequence[mmindex.Spectrum]
Flash = ms_entropy.FlashEntropySearch


def sample(name: str, size: int = SAMPLE) -> list[mmindex.Spectrum]:
    read = mmindex.read(SHARED / "data" / QUERY_FILES[name])
    spectra = [one for one in read if one.precursor_mz and len(one)]
    return [spectra[at] for at in np.unique(np.linspace(0, len(spectra) - 1, size).astype(int))]


def cleaned(queries: Queries, merge_width: float = 0.05) -> list[np.ndarray]:
    clean = Flash().clean_spectrum_for_search
    return [
        clean(q.precursor_mz, np.c_[q.mz, q.intensity], min_ms2_difference_in_da=merge_width)
        for q in queries
    ]


def race(
    index: mmindex.Index, queries: Queries, options: dict, scores_of: Callable[[int], np.ndarray]
) -> tuple[float, float, float, float]:
    """The mean time of a query alone, in a batch and by the peer; and the share that agree.

    They agree if the ten best scores do within 0.001. The rest lie on the edge of the tolerance.
    """

    def theirs() -> list[np.ndarray]:
        return [scores[flash.top_ten(scores)] for scores in map(scores_of, range(len(queries)))]

    def ours() -> list[list[mmindex.Hit]]:
        return [index.search(query, **options) for query in queries]

    agreeing = statistics.mean(
        len(hits) == len(scores) and np.allclose([hit.score for hit in hits], scores, atol=1e-3)
        for hits, scores in zip(ours(), theirs())
    )
    if agreeing < 0.75:
        sys.exit(f"only {agreeing:.0%} of the peer's answers are ours, with {options}")
    times = harness.medians([ours, lambda: list(index.search_many(queries, **options)), theirs], 3)
    return *(took / len(queries) for took in times), agreeing


def show(
    label: str, peer: str, single: float, batch: float, theirs: float, agreeing: float
) -> None:
    speeds = (f"{theirs / ours:,.1f}×" for ours in (single, batch))
    row(label, duration(single), f"{peer}: {duration(theirs)}", *speeds, f"{agreeing:.0%}")


def race_flash(
    index: mmindex.Index, search: Flash, queries: Queries, mode: str, tolerance: float
) -> tuple[float, float, float, float]:
    peaks = cleaned(queries, index.info()["cleaning"]["merge_width"])
    method = getattr(search, f"{mode.replace('-', '_')}_search")

    def scores_of(number: int) -> np.ndarray:
        query = {"precursor_mz": queries[number].precursor_mz, "peaks": peaks[number]}
        return method(**query, ms1_tolerance_in_da=0.01, ms2_tolerance_in_da=tolerance)

    return race(index, queries, {"mode": mode, "tolerance": tolerance}, scores_of)


def modes(index: mmindex.Index, search: Flash) -> None:
    for mode in MODES:
        results = [race_flash(index, search, sample(name), mode, 0.02) for name in QUERY_FILES]
        for name, result in zip(QUERY_FILES, results):
            show(f"{mode}, {name}", "Flash", *result)
        means = map(statistics.geometric_mean, zip(*results))
        show(f"**{mode}, geometric mean**", "Flash", *means)


def wide_modes(path: Path) -> None:
    """Flash needs peaks to be twice the tolerance apart, so both merge them that far."""
    search = Flash(max_ms2_tolerance_in_da=0.5)
    search.build_index(flash.read(path), min_ms2_difference_in_da=1.05)
    mmindex.build(path, WORK / "wide.mmi", force=True, merge_width=1.05)
    with mmindex.open(WORK / "wide.mmi", threads=1) as index:
        for mode in MODES:
            result = race_flash(index, search, sample("CASMI"), mode, 0.5)
            show(f"{mode}, CASMI, 0.5 Da", "Flash", *result)


def cosines(index: mmindex.Index, library: list[dict]) -> None:
    """matchms' fastest exact search is FlashSimilarity. Its index is built outside the timing."""
    peer, queries = import_module("matchms.similarity.FlashSimilarity"), sample("CASMI", 12)
    peaks = [one.astype(float) for one in cleaned(queries)]
    built = peer._build_library_index(
        [one["peaks"].astype(float) for one in library],
        [one["precursor_mz"] for one in library],
        compute_neutral_loss=True,
        compute_l2_norm=True,
        dtype=float,
    )

    def scores_of(number: int) -> np.ndarray:
        return peer._row_task_cosine((number, peaks[number], queries[number].precursor_mz))[1]

    for score, mode in (("cosine", "fragment"), ("modified-cosine", "hybrid")):
        settings = {"tol": 0.02, "use_ppm": False, "iden_tol": None, "iden_use_ppm": False}
        peer._set_globals(
            built, {**settings, "matching_mode": mode, "compute_nl": mode == "hybrid"}
        )
        show(f"{score}, CASMI", "matchms", *race(index, queries, {"score": score}, scores_of))


def building(path: Path, built: Path, saved: Path) -> None:
    """One run each on one thread. Only mmindex is charged for writing its index."""
    harness.warm(path)
    command = MMINDEX, "build", path, "-o", built, "--force", "--threads", 1
    took, memory = harness.private_memory(*command)
    harness.warm(path)
    theirs = float(run(*FLASH, "build", path, saved).split()[-1])
    harness.compare(f"`build` on one thread, in {memory:.0f} MB", took, "Flash", theirs)
    ours, theirs = built.stat().st_size, sum(file.stat().st_size for file in saved.iterdir())
    row(
        "size",
        f"{ours / 1e6:.0f} MB",
        f"Flash: {theirs / 1e6:.0f} MB",
        f"{ours / theirs:.2f}× as large",
    )


def new_process(built: Path, library: list[dict]) -> None:
    query, mapped = WORK / "query.mgf", WORK / "mapped.flash"
    flash.save_mapped(library, mapped)
    mmindex.build(sample("CASMI")[1], WORK / "query.mmi", force=True)
    mmindex.open(WORK / "query.mmi").export(query)
    commands = [MMINDEX, "search", built, query], [*FLASH, "search", mapped, query]
    best = float(run(*commands[0]).splitlines()[1].split("\t")[4])
    if abs(best - float(run(*commands[1]))) > 1e-3:
        sys.exit("Flash's mapped index gives another best score")
    ours, theirs = harness.alternating(commands, 5)
    harness.compare("one query, new process", ours, "Flash, mapped", theirs)
    shutil.rmtree(mapped)


def two_threads(built: Path) -> None:
    queries = sample("CASMI") * 9
    indexes = [mmindex.open(built, threads=threads) for threads in (2, 1)]
    two, one = harness.medians([lambda i=i: list(i.search_many(queries)) for i in indexes], 9)
    harness.compare("a batch on two threads", two, "one thread", one)


def one_library(name: str, path: Path, only_kernels: bool) -> None:
    built, saved = WORK / f"{name}.mmi", WORK / f"{name}.flash"
    harness.header(name, "mmindex", "Peer", "Speed")
    if only_kernels and saved.exists():
        mmindex.build(path, built, force=True)
    else:
        building(path, built, saved)
    search = flash.loaded(saved)
    if not only_kernels:
        library = flash.cleaned_library(search)
        new_process(built, library)
        two_threads(built)

    harness.header(name, "One call", "Peer", "Speed", "In a batch", "Same top ten")
    harness.warm(built)
    with mmindex.open(built, threads=1) as index:
        modes(index, search)
        if not only_kernels:
            cosines(index, library)
    if name == "massbank" and not only_kernels:
        wide_modes(path)


def main() -> None:
    harness.start()
    for name in [word for word in sys.argv[1:] if word != "--kernels"] or ("large", "massbank"):
        path = (
            harness.generated("large.mgf", "grow_library.py")
            if name == "large"
            else harness.unpacked("library/massbank.msp.gz")
        )
        one_library(name, path, "--kernels" in sys.argv)


if __name__ == "__main__":
    main()
