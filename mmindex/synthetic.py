"""Generated data, for the demo and for tests."""

from collections.abc import Sequence

import numpy as np

from mmindex.files import PathLike
from mmindex.formats.mxs import RECORD_HEADER
from mmindex.native import Array
from mmindex.spectra.peaks import offsets_of

Peaks = Sequence[tuple[int, int]]

# The task's worked example. The task prints 10843 as 1003, though its table has it in bucket 542.
EXAMPLE_SPECTRA: list[Peaks] = [
    [(5581, 2), (8505, 3), (10843, 3), (10844, 2), (11024, 29)],
    [(5203, 2), (5982, 17), (6002, 3), (6542, 7), (8563, 3)],
    [(11205, 4), (13025, 12), (13035, 10), (13045, 4), (13506, 6)],
]
EXAMPLE_QUERY: Peaks = [
    *[(5162, 3), (5503, 3), (6262, 3), (6542, 3), (6622, 4)],
    *[(6902, 2), (6924, 5), (6963, 4), (8344, 5), (8563, 2)],
]


def write_mxs(path: PathLike, counts: Array, words: Array) -> None:
    """A database of records with these numbers of these packed peaks."""
    ends = len(counts) + 2 + np.cumsum(counts + RECORD_HEADER)
    records = np.insert(words, np.repeat(offsets_of(counts)[:-1], RECORD_HEADER), 0)
    with open(path, "wb") as out:
        for part in ([0, len(counts)], ends, records):
            out.write(np.asarray(part).astype("<u4").tobytes())


def write_spectra_as_mxs(path: PathLike, spectra: Sequence[Peaks]) -> None:
    words = [mz << 8 | intensity for peaks in spectra for mz, intensity in peaks]
    write_mxs(path, np.array([*map(len, spectra)], np.int64), np.array(words, np.uint32))


def write_plain_query(path: PathLike, peaks: Peaks) -> None:
    with open(path, "w") as out:
        out.writelines(f"{mz} {intensity}\n" for mz, intensity in peaks)


def write_example(database: PathLike, query: PathLike) -> None:
    write_spectra_as_mxs(database, EXAMPLE_SPECTRA)
    write_plain_query(query, EXAMPLE_QUERY)


def write_random_database(path: PathLike, spectra: int, seed: int = 0) -> Peaks:
    """Write spectra of 20 to 80 peaks, and return the first one's."""
    random = np.random.default_rng(seed)
    counts = random.integers(20, 81, spectra)
    mz = (20 * random.triangular(100, 500, 2000, counts.sum())).astype(np.uint32)
    intensity = random.integers(1, 101, len(mz), np.uint32)
    write_mxs(path, counts, mz << 8 | intensity)
    return sorted(zip(mz[: counts[0]].tolist(), intensity[: counts[0]].tolist()))
