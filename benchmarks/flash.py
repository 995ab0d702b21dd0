"""Flash entropy search, set up as the benchmarks use it.

As a script, `flash.py build FILE SAVED` reads, builds and saves, and prints the seconds before
saving. `flash.py search MAPPED FILE` opens a mapped index and answers the file's first query.
"""

import sys
import time
from pathlib import Path

import ms_entropy
import numpy as np

STRETCH = 1024


def read(path: Path | str) -> list[dict]:
    spectra = []
    for sid, item in enumerate(ms_entropy.read_one_spectrum(str(path))):
        precursor = item.get("precursor_mz") or item.get("precursormz") or item["pepmass"]
        peaks = np.array(item["peaks"], np.float32).reshape(-1, 2)
        spectra.append({"sid": sid, "precursor_mz": float(precursor), "peaks": peaks})
    return spectra


def top_ten(scores: np.ndarray) -> np.ndarray:
    """The places of the best scores, best first, for the price of one pass over them.

    The peers return every score. Ten stretches reach the tenth highest of the stretches' maxima,
    so only those are looked into.
    """
    highest = np.maximum.reduceat(scores, np.arange(0, len(scores), STRETCH))
    starts = np.argsort(-highest)[:10] * STRETCH
    places = (starts[:, None] + np.arange(STRETCH)).ravel()
    places = places[places < len(scores)]
    places = places[
        scores[places] >= max(highest[starts // STRETCH].min() * (len(starts) > 9), 1e-9)
    ]
    return places[np.argsort(-scores[places])[:10]]


def loaded(saved: Path | str, **settings: object) -> ms_entropy.FlashEntropySearch:
    search = ms_entropy.FlashEntropySearch(path_data=saved, **settings)
    search.read(saved)
    return search


def cleaned_library(search: ms_entropy.FlashEntropySearch) -> list[dict]:
    return [search[number] for number in range(len(search.precursor_mz_array))]


def save_mapped(library: list[dict], folder: Path) -> None:
    """The form of its index that Flash opens without loading it."""
    search = ms_entropy.FlashEntropySearch(low_memory=2, path_data=folder)
    search.build_index(library, clean_spectra=False)
    search.write(folder)


if __name__ == "__main__":
    if sys.argv[1] == "build":
        start, search = time.perf_counter(), ms_entropy.FlashEntropySearch()
        search.build_index(read(sys.argv[2]))
        print("\n", time.perf_counter() - start)
        search.write(sys.argv[3])
    else:
        query, search = read(sys.argv[3])[0], loaded(sys.argv[2], low_memory=2)
        scores = search.search(query["precursor_mz"], query["peaks"], method="open")["open_search"]
        print(scores[top_ten(scores)[0]])
