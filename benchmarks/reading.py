"""Reading MGF and MSP on one thread beside the peers, and how reading scales."""

import logging
import os
from collections.abc import Callable
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"  # for pyopenms, which decodes on all cores otherwise

from matchms.importing import load_from_mgf, load_from_msp
from pyteomics import mgf

import mmindex

import harness
from harness import MMINDEX, WORK, compare, duration, unpacked


def with_matchms(path: Path) -> list:
    return list((load_from_mgf if path.suffix == ".mgf" else load_from_msp)(str(path), False))


# How each peer reads a file, and how many peaks one of its spectra has.
PEERS: dict[str, tuple[Callable, Callable]] = {
    "matchms": (with_matchms, lambda one: len(one.peaks)),
    "pyteomics": (
        lambda path: list(mgf.read(str(path), use_index=False)),
        lambda one: len(one["m/z array"]),
    ),
}


def race(label: str, path: Path, peer: str) -> None:
    read, size_of = PEERS[peer]
    sizes = [len(one) for one in mmindex.read(path)]
    if sizes != [size_of(one) for one in read(path)]:
        raise SystemExit(f"{peer} reads other peaks from {path}")
    ours, theirs = harness.medians([lambda: list(mmindex.read(path)), lambda: read(path)], 5)
    compare(f"{label}, {len(sizes):,} spectra", ours, peer, theirs)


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
    grown = harness.generated("grown.mgf", "grow_library.py", 50_000)
    massbank, run = unpacked("library/massbank.msp.gz"), unpacked("peptides/runs/bsa/BSA1.mzML.gz")
    start = WORK / "start.msp"
    start.write_bytes(b"\n\n".join(massbank.read_bytes().split(b"\n\n")[:10_000]) + b"\n")

    harness.header("What", "`mmindex.read`", "Peer", "Speed")
    race("MGF", grown, "pyteomics")
    race("MGF", grown, "matchms")
    race("MSP", start, "matchms")

    harness.header("`build` of", "Once", "10 times over", "Spectra a second", "Bytes a spectrum")
    for path in (grown, massbank, run):
        cells = []
        for times in (1, 10):
            larger, index = repeated(path, times), WORK / "repeated.mmi"
            took, memory = harness.private_memory(MMINDEX, "build", larger, "-o", index)
            cells.append(f"{duration(took)}, {memory:.0f} MB")
            spectra, size = len(mmindex.open(index)), index.stat().st_size
            larger.unlink()
            index.unlink()
        cells += [f"{spectra / took:,.0f}", f"{size / spectra:,.0f}"]
        harness.row(f"{path.suffix[1:]}, {path.stat().st_size / 1e6:.0f} MB", *cells)


if __name__ == "__main__":
    main()
