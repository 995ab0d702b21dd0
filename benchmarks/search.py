"""Similarity search beside Flash entropy and matchms: `search.py [large|massbank]...`."""

import gzip
import shutil
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

import ms_entropy
import numpy as np

import mmindex

import flash
import harness
from harness import MMINDEX, ROOT, SHARED, WORK, compare, row, run

QUERIES = list(mmindex.read(SHARED / "data/library/casmi2016.msp.gz")) if SHARED.is_dir() else []
FLASH = [sys.executable, ROOT / "benchmarks/flash.py"]
TARGETS = {
    "open": "10×, aim 50×",
    "identity": "20×",
    "neutral-loss": "10×, aim 50×",
    "hybrid": "20×",
}


def race(
    label: str,
    index: mmindex.Index,
    options: dict,
    peer: str,
    theirs: Callable,
    target: str,
    step: int = 1,
) -> None:
    """The mean time of a query. The two take turns on each quarter of every `step`th query."""
    chosen = np.arange(0, len(QUERIES), step)
    ours = other = 0.0
    theirs(1)
    for part in np.array_split(chosen, 4):
        some = [QUERIES[number] for number in part]
        ours += harness.medians([lambda some=some: [index.search(q, **options) for q in some]], 3)[
            0
        ]
        other += harness.seconds(lambda part=part: [theirs(number) for number in part])
    compare(label, ours / len(chosen), peer, other / len(chosen), target)


def cleaned_queries(search: ms_entropy.FlashEntropySearch, width: float) -> list[np.ndarray]:
    clean = search.clean_spectrum_for_search
    return [
        clean(q.precursor_mz, np.c_[q.mz, q.intensity], min_ms2_difference_in_da=width)
        for q in QUERIES
    ]


def entropy(
    name: str,
    index: mmindex.Index,
    search: ms_entropy.FlashEntropySearch,
    tolerance: float,
    has_targets: bool,
) -> None:
    peaks = cleaned_queries(search, 0.05 if tolerance < 0.1 else 1.05)
    for mode, target in TARGETS.items():
        method = getattr(search, f"{mode.replace('-', '_')}_search")

        def theirs(number: int, method: Callable = method) -> np.ndarray:
            query = {"precursor_mz": QUERIES[number].precursor_mz, "peaks": peaks[number]}
            return flash.top_ten(
                method(**query, ms1_tolerance_in_da=0.01, ms2_tolerance_in_da=tolerance)
            )

        options = {"mode": mode, "tolerance": tolerance}
        race(
            f"{name}: {mode}, {tolerance} Da",
            index,
            options,
            "Flash",
            theirs,
            target * has_targets,
            1 if tolerance < 0.1 else 5,
        )


def cosines(name: str, index: mmindex.Index, library: list[dict]) -> None:
    """matchms' fastest exact search is FlashSimilarity. Its index is built outside the timing."""
    peer = import_module("matchms.similarity.FlashSimilarity")
    peaks = [one.astype(float) for one in cleaned_queries(ms_entropy.FlashEntropySearch(), 0.05)]
    columns = (
        [one["peaks"].astype(float) for one in library],
        [one["precursor_mz"] for one in library],
    )
    built = peer._build_library_index(
        *columns, compute_neutral_loss=True, compute_l2_norm=True, dtype=float
    )

    def theirs(number: int) -> np.ndarray:
        return flash.top_ten(
            peer._row_task_cosine((number, peaks[number], QUERIES[number].precursor_mz))[1]
        )

    for score, mode in (("cosine", "fragment"), ("modified-cosine", "hybrid")):
        settings = {"tol": 0.02, "use_ppm": False, "iden_tol": None, "iden_use_ppm": False}
        peer._set_globals(
            built, {**settings, "matching_mode": mode, "compute_nl": mode == "hybrid"}
        )
        race(f"{name}: {score}", index, {"score": score}, "matchms", theirs, "10×", step=20)


def one_library(name: str, path: Path) -> None:
    is_large, built, saved = name == "large", WORK / f"{name}.mmi", WORK / f"{name}.flash"
    took, memory = harness.private_memory(MMINDEX, "build", path, "-o", built, "--force")
    theirs = float(run(*FLASH, "build", path, saved).split()[-1])
    compare(f"{name}: `build`, in {memory:.0f} MB", took, "Flash", theirs, "10×, 1 GB" * is_large)
    sizes = built.stat().st_size, sum(file.stat().st_size for file in saved.iterdir())
    cells = f"{sizes[0] / 1e6:.0f} MB", f"Flash: {sizes[1] / 1e6:.0f} MB"
    row(f"{name}: size", *cells, f"{sizes[0] / sizes[1]:.2f}× as large", "at most 0.6×" * is_large)
    query = WORK / "query.mgf"
    mmindex.build(QUERIES[1], WORK / "query.mmi", force=True)
    mmindex.open(WORK / "query.mmi").export(query)
    ours, theirs = harness.alternating(
        [[MMINDEX, "search", built, query], [*FLASH, "search", saved, query]], 5
    )
    compare(f"{name}: one query, new process", ours, "Flash", theirs, "3×" * is_large)

    index, both = mmindex.open(built, threads=1), mmindex.open(built, threads=2)
    batches = [
        lambda opened=opened: list(opened.search_many(QUERIES * 3)) for opened in (both, index)
    ]
    two, one = harness.medians(batches, 9)
    compare(f"{name}: a batch on two threads", two, "one thread", one, "1.7×" * is_large)
    entropy(name, index, flash.loaded(saved), 0.02, is_large)
    shutil.rmtree(saved)

    clean = ms_entropy.FlashEntropySearch().clean_spectrum_for_search
    library = [
        {"precursor_mz": s.precursor_mz, "peaks": clean(s.precursor_mz, np.c_[s.mz, s.intensity])}
        for s in index
    ]
    cosines(name, index, [one for one in library if len(one["peaks"])])
    # Flash needs peaks to be twice the tolerance apart, and a new index for a wider tolerance.
    wide = ms_entropy.FlashEntropySearch(max_ms2_tolerance_in_da=0.5)
    wide.build_index(library, min_ms2_difference_in_da=1.05)
    entropy(name, index, wide, 0.5, False)


def main() -> None:
    harness.start()
    massbank = WORK / "massbank.msp"
    massbank.write_bytes(gzip.decompress((SHARED / "data/library/massbank.msp.gz").read_bytes()))
    harness.header("What", "mmindex", "Peer", "Speed", "Target")
    for name in sys.argv[1:] or ("large", "massbank"):
        one_library(
            name, harness.generated("large.mgf", "grow_library.py") if name == "large" else massbank
        )


if __name__ == "__main__":
    main()
