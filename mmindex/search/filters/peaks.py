"""Which spectra of a block have some fragments and neutral losses, and at which peaks."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mmindex.index.stored_block import StoredBlock
from mmindex.native import Array, check, ffi, lib, pointer
from mmindex.search.filters.terms import Term
from mmindex.spectra.tolerance import Tolerance

if TYPE_CHECKING:
    from mmindex.search.snapshot import Snapshot


class Wanted(NamedTuple):
    """Masses that a spectrum must all have. `least_share` is of its highest peak."""

    fragments: Sequence[float]
    losses: Sequence[float]
    tolerance: Tolerance
    least_share: float = 0
    precursor: float | None = None


class PeakFinder:
    """Looks for what is wanted in the blocks of one index."""

    def __init__(self, snapshot: "Snapshot", wanted: Wanted) -> None:
        self._snapshot = snapshot
        self._masses = [np.array(one, float) for one in (wanted.fragments, wanted.losses)]
        precursor = math.nan if wanted.precursor is None else wanted.precursor
        masses = *map(pointer, self._masses), *map(len, self._masses), precursor
        limits = wanted.least_share, wanted.tolerance, *snapshot.index.settings[:2]
        self._wanted: Any = ffi.new("mm_wanted *", [*masses, *limits])

    def spectra(self, number: int, block: StoredBlock) -> Array:
        """Those that have it all, in order. `number` is the block's within the index."""
        index, buckets = self._snapshot.index, self._snapshot.buckets.pointer + number
        room, count = np.empty(lib.MM_BLOCK_SPECTRA + 1, np.uint32), ffi.new("size_t *")
        check(lib.mm_find(buckets, block.struct, self._wanted, pointer(room), count), index.path)
        return np.sort(room[: count[0]]).astype(np.int64)

    def peaks(self, block: StoredBlock, numbers: Array) -> Array:
        """The m/z and intensity of the highest fitting peak, by spectrum and mass. 0 is none."""
        peaks = np.zeros((len(numbers), sum(map(len, self._masses)), 2), np.float32)
        asked = block.struct, self._wanted, pointer(numbers), len(numbers)
        check(lib.mm_matched_peaks(*asked, pointer(peaks)), self._snapshot.index.path)
        return peaks


def finders_of(
    snapshot: "Snapshot", term: Term, tolerance: Tolerance, least_share: float
) -> list[PeakFinder]:
    """One for each value of a `fragment` or `loss` term. A range takes no tolerance."""
    finders = []
    for low, high in term.intervals:
        reach = tolerance if low == high else Tolerance((high - low) / 2, 0)
        middle = [(low + high) / 2]
        fragments, losses = (middle, []) if term.key == "fragment" else ([], middle)
        finders.append(PeakFinder(snapshot, Wanted(fragments, losses, reach, least_share)))
    return finders
