"""The hits of some queries, as the kernels give them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmindex.native import Array, lib, struct_dtype
from mmindex.notes import Notes
from mmindex.spectra.peaks import offsets_of
from mmindex.tables.columns import Coded

HIT = struct_dtype("mm_hit")

_REASONS = {
    lib.MM_EMPTY_QUERY: "{} among the queries had no peaks, or none after cleaning",
    lib.MM_NO_PRECURSOR: "{} among the queries had no precursor, which this mode needs; "
    "--precursor-mz gives a bare peak list one",
}


class Groups(NamedTuple):
    """For each hit, the group that it stands for, and the number of hits in that.

    `cut` is the number of queries that have more groups than were kept.
    """

    names: Coded
    sizes: Array
    cut: int = 0


class Found(NamedTuple):
    """Hits by query, and then best first.

    Attributes:
        counts: each query's number of hits or, below 0, the reason that it was not searched.
    """

    hits: Array
    counts: Array
    groups: Groups | None = None

    def offsets(self) -> Array:
        return offsets_of(np.maximum(self.counts, 0))

    def count_unsearched(self, notes: Notes) -> None:
        for reason in dict.fromkeys(self.counts[self.counts < 0].tolist()):
            notes.count(_REASONS[reason], int(np.count_nonzero(self.counts == reason)))


def _joined_hits(parts: Sequence[Found]) -> Array:
    return np.concatenate([part.hits.view(np.uint8) for part in parts]).view(HIT)


def join(parts: Sequence[Found]) -> Found:
    """The hits of queries that follow each other."""
    if len(parts) == 1:
        return parts[0]
    return Found(_joined_hits(parts), np.concatenate([part.counts for part in parts]))


def merge(parts: list[Found], top: int) -> Found:
    """The best hits of the same queries from different blocks. It empties the list."""
    if len(parts) == 1 and not 0 < top < parts[0].counts.max():
        return parts.pop()
    counts = np.array([part.counts for part in parts])
    hits, sizes = _joined_hits(parts), np.maximum(counts, 0)
    parts.clear()
    owners = np.repeat(
        np.tile(np.arange(counts.shape[1], dtype=np.uint32), len(sizes)), sizes.ravel()
    )
    return in_order(hits, owners, counts[0], top)


def in_order(hits: Array, owners: Array, reasons: Array, top: int) -> Found:
    """Hits of no order, each of the query `owners` says. `reasons` is below 0 if one has none."""
    order = np.lexsort((hits["sid"], -hits["score"], owners))
    totals = np.bincount(owners, minlength=len(reasons))
    if top and totals.max() > top:
        order = order[np.arange(len(order)) - np.repeat(offsets_of(totals)[:-1], totals) < top]
        totals = np.minimum(totals, top)
    return Found(hits.take(order), np.where(reasons < 0, reasons, totals))
