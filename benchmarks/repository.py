"""The peptide repository: a million spectra beside Flash entropy search, and larger ones from disk.

    repository.py [warm] [cold] [beyond]

`beyond` builds an index that is larger than memory, and runs only when it is named.
"""

import itertools
import os
import resource
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import ms_entropy
import numpy as np

import mmindex
from mmindex.api.index import snapshot_of
from mmindex.formats import writers
from mmindex.search.engine import Search
from mmindex.search.options import SearchOptions
from mmindex.spectra.batch import batch_of
from mmindex.spectra.cleaning import PEAK, SUMMARY
from mmindex.spectra.rows import PROTON

import flash
import harness
from harness import MMINDEX, SHARED, WORK, duration, row

RUNS_PER_MILLION, QUERY_RUN = 20, 9999
BATCH, HYBRID_SAMPLE, COLD_QUERIES = 256, 32, 300
BEYOND_MILLIONS = 30
IDENTITY = ("--mode", "identity", "--min-score", "0.5", "--per", "source", "--top", "0")
COLD_JOBS = {
    "identity": IDENTITY,
    "open": (),
}


def runs(first: int, count: int) -> Iterator[Path]:
    """The runs' files. Those that were not there yet are removed again, 20 at a time."""
    folder = WORK / "runs"
    for start in range(first, first + count, RUNS_PER_MILLION):
        numbers = range(start, min(start + RUNS_PER_MILLION, first + count))
        paths = [folder / f"run{number:05}.mgf" for number in numbers]
        are_new = not all(path.exists() for path in paths)
        if are_new:
            harness.run(sys.executable, SHARED / "tools/grow_runs.py", folder, len(paths), start)
        yield from paths
        for path in paths if are_new else ():
            path.unlink()


def queries(count: int) -> list[mmindex.Spectrum]:
    return [
        one for path in runs(QUERY_RUN, 1) for one in itertools.islice(mmindex.read(path), count)
    ]


def repository(millions: int) -> Path:
    path = WORK / f"peptides{millions}.mmi"
    if not path.exists():
        mmindex.build(runs(0, millions * RUNS_PER_MILLION), path, lean=True)
    return path


def for_flash(spectrum: mmindex.Spectrum) -> dict:
    """With MH+ as its precursor and without the precursor's own peak, Flash keeps our peaks."""
    charge, precursor = spectrum.charge, spectrum.precursor_mz
    peaks = np.c_[spectrum.mz, spectrum.intensity][abs(spectrum.mz - precursor) > 1.6]
    return {"precursor_mz": charge * (precursor - PROTON) + PROTON, "peaks": peaks}


def flash_index() -> ms_entropy.FlashEntropySearch:
    saved = WORK / "peptides1.flash"
    if not saved.exists():
        search = ms_entropy.FlashEntropySearch()
        spectra = (one for path in runs(0, RUNS_PER_MILLION) for one in mmindex.read(path))
        search.build_index([*map(for_flash, spectra)], max_indexed_mz=4000.00005)
        search.write(saved)
    return flash.loaded(saved)


def flash_jobs(spectra: list[mmindex.Spectrum]) -> Callable[[str, int], Callable[[], list]]:
    """For a mode and a number of queries: what gives each one's ten best scores."""
    search, given = flash_index(), [*map(for_flash, spectra)]
    for one in given:
        one["peaks"] = search.clean_spectrum_for_search(**one)

    def job(mode: str, count: int) -> Callable[[], list]:
        method = getattr(search, f"{mode}_search")
        scores = (
            method(**one, ms1_tolerance_in_da=0.01, ms2_tolerance_in_da=0.02)
            for one in given[:count]
        )
        return [own[flash.top_ten(own)] for own in scores]

    return lambda mode, count: lambda: job(mode, count)


def agreement(ours: list[list[mmindex.Hit]], theirs: list[np.ndarray], mode: str) -> float:
    """Flash shifts and matches precursors by MH+, so in those modes only the best hit is alike."""
    depth, margin = (10, 0.001) if mode == "open" else (1, 0.03)
    return statistics.mean(
        len(hits[:depth]) == len(scores[:depth])
        and np.allclose([hit.score for hit in hits[:depth]], scores[:depth], atol=margin)
        for hits, scores in zip(ours, theirs)
    )


def warm() -> None:
    path, spectra = repository(1), queries(BATCH)
    peer_job, index = flash_jobs(spectra), mmindex.open(path, threads=1)
    peaks = index.info()["peaks"]
    print(f"The index takes {path.stat().st_size / peaks:.1f} bytes for each of {peaks:,} peaks.")
    harness.header("One million, warm", "Flash", "A batch", "Speed", "One call", "Speed", "Agree")
    for label, options in (
        ("Open", {"mode": "open"}),
        ("Hybrid, `--shift-by-charge`", {"mode": "hybrid", "shift_by_charge": True}),
        ("Hybrid", {"mode": "hybrid"}),
        ("Identity", {"mode": "identity"}),
    ):
        mode = options["mode"]
        count = HYBRID_SAMPLE if mode == "hybrid" else BATCH
        jobs = [
            peer_job(mode, count),
            lambda o=options: list(index.search_many(spectra, **o)),
            lambda o=options, n=count: [index.search(one, **o) for one in spectra[:n]],
        ]
        harness.warm(path)
        agreeing = agreement(jobs[1](), jobs[0](), mode)
        if agreeing < 0.75 and label != "Hybrid":
            sys.exit(f"only {agreeing:.0%} of the peer's answers are ours, with {options}")
        peer, batch, single = np.array(harness.medians(jobs, 3)) / (count, BATCH, count)
        cells = (
            text for ours in (batch, single) for text in (duration(ours), f"{peer / ours:.0f}×")
        )
        row(label, duration(peer), *cells, f"{agreeing:.0%}")


def from_disk(command: list[object], path: Path) -> tuple[float, float, float]:
    """A whole process's seconds, MB read and private MB, after the index's pages are dropped."""
    with path.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_inblock
    seconds, memory = harness.private_memory(*command)
    blocks = resource.getrusage(resource.RUSAGE_CHILDREN).ru_inblock - before
    return seconds, blocks * 512 / 1e6, memory


def query_file(count: int) -> Path:
    path = WORK / f"peptide-queries{count}.mgf"
    path.write_bytes(writers.as_text(batch_of(queries(count)), "mgf"))
    return path


def candidate_megabytes(path: Path) -> float:
    """The cleaned peaks and summaries of the spectra that share a query's precursor."""
    with mmindex.open(path) as index:
        search = Search(snapshot_of(index), SearchOptions(mode="identity"))
        each = SUMMARY.itemsize + PEAK.itemsize * index.info()["peaks"] / len(index)
        return search.candidates(batch_of(queries(COLD_QUERIES))).sum() * each / 1e6


def cold_table(path: Path, millions: int, old: tuple[Path, Path] | None) -> None:
    """`old` is the command of release 1.1.0, and an index of the same runs that it built."""
    print(f"\n{path.stat().st_size / 1e9:.1f} GB. Candidates: {candidate_megabytes(path):.0f} MB.")
    headings = "Time", "For each million", "Read", "Private memory"
    harness.header(f"{millions} million, cold", *headings, *(["1.1.0", "Speed"] if old else []))
    for count, (name, flags) in itertools.product((COLD_QUERIES, 3), COLD_JOBS.items()):
        asked, out = query_file(count), WORK / "hits.tsv"
        times = [
            from_disk([MMINDEX, "search", path, asked, *flags, "-o", out], path) for _ in range(3)
        ]
        seconds, read, memory = np.median(times, axis=0)
        cells = [
            duration(seconds),
            duration(seconds / millions),
            f"{read:,.0f} MB",
            f"{memory:.0f} MB",
        ]
        if old:
            theirs = WORK / "old-hits.tsv"
            before, read, _ = from_disk(
                [old[0], "search", old[1], asked, *flags, "-o", theirs], old[1]
            )
            if harness.first_columns(out, 8) != harness.first_columns(theirs, 8):
                sys.exit(f"release 1.1.0 finds other hits with {flags}")
            cells += [f"{duration(before)}, {read:,.0f} MB", f"{before / seconds:.1f}×"]
        row(f"{name}, {count} queries", *cells)


def cold() -> None:
    command, old = harness.release("1.1.0"), WORK / "peptides10-old.mmi"
    for million in () if old.exists() else range(10):
        paths = runs(million * RUNS_PER_MILLION, RUNS_PER_MILLION)
        some = list(itertools.islice(paths, RUNS_PER_MILLION))
        job = ("add", old, *some) if million else ("build", *some, "--lean", "-o", old)
        subprocess.run([command, *job], check=True, capture_output=True)
        next(paths, None)
    cold_table(repository(10), 10, (command, old))


def beyond() -> None:
    path = repository(BEYOND_MILLIONS)
    cold_table(path, BEYOND_MILLIONS, None)
    path.unlink()


if __name__ == "__main__":
    harness.start()
    for job in (warm, cold, beyond):
        if job.__name__ in (sys.argv[1:] or ("warm", "cold")):
            job()
