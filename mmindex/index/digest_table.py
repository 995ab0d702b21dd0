"""A growing table from digests to numbers, at 24 bytes an entry."""

import numpy as np

from mmindex.native import Array
from mmindex.spectra.peaks import gather_runs, offsets_of


class DigestTable:
    """Sorted runs, each over twice as long as the next, so that few need to be searched."""

    def __init__(self) -> None:
        self._runs: list[tuple[Array, Array]] = []

    def add(self, digests: Array, numbers: Array) -> None:
        while self._runs and len(self._runs[-1][0]) <= 2 * len(digests):
            earlier_digests, earlier_numbers = self._runs.pop()
            digests = np.concatenate([earlier_digests, digests])
            numbers = np.concatenate([earlier_numbers, numbers])
        order = np.argsort(digests, kind="stable")
        if len(order):
            self._runs.append((digests[order], numbers[order]))

    def find(self, digests: Array) -> tuple[Array, Array]:
        """For each entry with one of these digests: that digest's place, and the entry's number."""
        places, found = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
        for own, numbers in self._runs:
            starts = own.searchsorted(digests)
            hits = np.flatnonzero(own.take(starts, mode="clip") == digests)
            counts = own.searchsorted(digests[hits], "right") - starts[hits]
            places.append(np.repeat(hits, counts))
            found.append(gather_runs(numbers, starts[hits], offsets_of(counts)))
        return np.concatenate(places), np.concatenate(found)
