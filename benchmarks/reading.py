"""Reading MGF, MSP and mzML on one thread, beside pyteomics and matchms; and how reading scales."""

import gzip
import logging
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

from matchms.importing import load_from_mgf, load_from_msp
from psims.controlled_vocabulary.controlled_vocabulary import OBOCache
from pyteomics import mgf, mzml

import mmindex

import harness
from harness import MMINDEX, SHARED, WORK, compare, duration


def unpacked(name: str) -> Path:
    path = WORK / Path(name).stem
    path.write_bytes(gzip.decompress((SHARED / "data" / name).read_bytes()))
    return path


def race(
    label: str, path: Path, peer: str, read: Callable[[str], Iterable[object]], target: str
) -> None:
    counts = set()
    ours, theirs = harness.medians(
        [
            lambda: counts.add(sum(1 for _ in mmindex.read(path, ms_level="all", centroid=False))),
            lambda: counts.add(sum(1 for _ in read(str(path)))),
        ],
        5,
    )
    (count,) = counts
    compare(f"{label}, {count:,} spectra", ours, peer, theirs, target)


def repeated(path: Path, times: int) -> Path:
    """The same format with its spectra so many times over."""
    head, body, tail = b"", path.read_bytes(), b""
    if path.suffix == ".mzML":
        start, stop = body.index(b"<spectrum "), body.index(b"</spectrumList>")
        head, body, tail = body[:start], body[start:stop], body[stop:]
    larger = WORK / f"repeated{path.suffix}"
    with larger.open("wb") as out:
        out.writelines([head, *[body] * times, tail])
    return larger


def main() -> None:
    harness.start()
    logging.disable()
    warnings.simplefilter("ignore")
    grown = harness.generated("grown.mgf", "grow_library.py", 50_000)
    massbank, run = unpacked("library/massbank.msp.gz"), unpacked("peptides/runs/bsa/BSA1.mzML.gz")
    start = WORK / "start.msp"
    start.write_bytes(b"\n\n".join(massbank.read_bytes().split(b"\n\n")[:10_000]) + b"\n")
    terms = OBOCache(enabled=False, use_remote=False).load(
        "http://purl.obolibrary.org/obo/ms/psi-ms.obo"
    )

    harness.header("What", "`mmindex.read`", "Peer", "Speed", "Target")
    race("MGF", grown, "pyteomics", lambda path: mgf.read(path, use_index=False), "15×")
    race("MGF", grown, "matchms", lambda path: load_from_mgf(path, False), "15×")
    race("MSP", start, "matchms", lambda path: load_from_msp(path, False), "15×")
    race("mzML", run, "pyteomics", lambda path: mzml.MzML(path, use_index=False, cv=terms), "3×")

    harness.header("`build` of", "Once", "10 times over")
    for path in (grown, massbank, run):
        cells = []
        for times in (1, 10):
            larger, index = repeated(path, times), WORK / "repeated.mmi"
            took, memory = harness.private_memory(MMINDEX, "build", larger, "-o", index)
            cells.append(f"{duration(took)}, {memory:.0f} MB")
            larger.unlink()
            index.unlink()
        harness.row(f"{path.suffix[1:]}, {path.stat().st_size / 1e6:.0f} MB", *cells)


if __name__ == "__main__":
    main()
