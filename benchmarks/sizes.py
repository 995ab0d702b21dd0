"""What an index takes on disk beside format 1, and what removals and many adds cost."""

import statistics
from pathlib import Path

import numpy as np
from jobs import RUN

import mmindex
from mmindex.index.mapped import MappedIndex

import harness
from harness import MMINDEX, SHARED, WORK, duration, row, run

INDEX = WORK / "sized.mmi"


def size(command: Path, *arguments: object) -> int:
    run(command, "build", *arguments, "-o", INDEX, "--force")
    return INDEX.stat().st_size


def field_bytes() -> int:
    sections = MappedIndex(str(INDEX)).segments[0].sections.items()
    return sum(length for (name, _), (_, length, _) in sections if name.startswith("fields."))


def sizes() -> None:
    harness.header("Index", "Size", "Against", "Share", "Target")

    def show(what: str, ours: int, peer: str, theirs: int, target: str) -> None:
        row(
            what,
            f"{ours / 1e6:.1f} MB",
            f"{peer}: {theirs / 1e6:.1f} MB",
            f"{ours / theirs:.2f}×",
            target,
        )

    library, scans = harness.unpacked("library/massbank.msp.gz"), harness.unpacked(RUN)
    show(
        "MassBank",
        size(MMINDEX, library),
        "format 1",
        size(harness.release("1.0.0"), library),
        "0.65×",
    )
    before = size(harness.release("1.0.0"), *[scans] * 20)
    for flags, target in (([], "0.85×"), (["--lean"], "0.35×")):
        size(MMINDEX, scans, *flags)
        alone = 20 * field_bytes()  # equal copies would share their fields
        ours = size(MMINDEX, *[scans] * 20, *flags) - field_bytes() + alone
        show(" ".join(["20 copies of BSA1", *flags]), ours, "format 1", before, target)
    if (WORK / "large.flash").exists():
        theirs = sum(file.stat().st_size for file in (WORK / "large.flash").iterdir())
        show(
            "The large library, --lean",
            size(MMINDEX, WORK / "large.mgf", "--lean"),
            "Flash",
            theirs,
            "0.4×",
        )


def removals() -> None:
    harness.header("What", "mmindex", "Against", "Speed")
    mmindex.build(harness.generated("large.mgf", "grow_library.py"), INDEX, force=True)
    indexes = [mmindex.open(INDEX, threads=1)]
    mmindex.remove(INDEX, sids=np.random.default_rng(0).choice(10**6, 10**4, replace=False))
    indexes.append(mmindex.open(INDEX, threads=1))
    queries = list(mmindex.read(SHARED / "data/library/casmi2016.msp.gz"))[::8]
    for job in (mmindex.Index.query, mmindex.Index.search):
        whole, less = harness.medians(
            [lambda i=i, f=job: [len(f(i, q)) for q in queries] for i in indexes], 9
        )
        harness.compare(f"`{job.__name__}` with a hundredth removed", less, "none removed", whole)


def adds() -> None:
    spectra = iter(mmindex.read(WORK / "large.mgf"))
    mmindex.build(next(spectra), INDEX, force=True)
    times = []
    for _, spectrum in zip(range(2000), spectra):
        mmindex.build(spectrum, WORK / "one.mmi", force=True)
        mmindex.open(WORK / "one.mmi").export(WORK / "one.mgf")
        times.append(harness.seconds(lambda: mmindex.add(INDEX, WORK / "one.mgf")))
    stored = int(MappedIndex(str(INDEX)).entries["length"].sum())
    first, last = statistics.median(times[:50]), statistics.median(times[-50:])
    waste = f"{INDEX.stat().st_size / stored - 1:.1%}"
    row(
        f"The last of 2,000 adds, whose tables add {waste}",
        duration(last),
        f"the first: {duration(first)}",
        f"{first / last:.2f}×",
    )


if __name__ == "__main__":
    harness.start()
    sizes()
    removals()
    adds()
