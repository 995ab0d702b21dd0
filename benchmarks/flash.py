"""Flash entropy search, set up as the benchmarks use it.

As a script, `flash.py build FILE SAVED` reads, builds and saves, and prints the seconds before
saving. `flash.py search SAVED FILE` loads and answers the file's first query.
"""

import sys
import time
from pathlib import Path

import ms_entropy
import numpy as np


def read(path: Path | str) -> list[dict]:
    spectra = []
    for sid, item in enumerate(ms_entropy.read_one_spectrum(str(path))):
        precursor = item.get("precursor_mz") or item.get("precursormz") or item["pepmass"]
        peaks = np.array(item["peaks"], np.float32).reshape(-1, 2)
        spectra.append({"sid": sid, "precursor_mz": float(precursor), "peaks": peaks})
    return spectra


def top_ten(scores: np.ndarray) -> np.ndarray:
    found = np.flatnonzero(scores)
    return found if len(found) <= 10 else found[np.argpartition(scores[found], -10)[-10:]]


def loaded(saved: Path | str) -> ms_entropy.FlashEntropySearch:
    search = ms_entropy.FlashEntropySearch()
    search.read(saved)
    return search


if __name__ == "__main__":
    if sys.argv[1] == "build":
        start, search = time.perf_counter(), ms_entropy.FlashEntropySearch()
        search.build_index(read(sys.argv[2]))
        print("\n", time.perf_counter() - start)
        search.write(sys.argv[3])
    else:
        query = read(sys.argv[3])[0]
        found = loaded(sys.argv[2]).search(query["precursor_mz"], query["peaks"], method="open")
        print(top_ten(found["open_search"]))
