"""Which spectra of a block have some fragments and neutral losses."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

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


def alternatives(term: Term, tolerance: Tolerance, least_share: float) -> list[Wanted]:
    """What each value of a `fragment` or `loss` term asks for. A range takes no tolerance."""
    every = []
    for low, high in term.intervals:
        reach = tolerance if low == high else Tolerance((high - low) / 2, 0)
        middle = [(low + high) / 2]
        fragments, losses = (middle, []) if term.key == "fragment" else ([], middle)
        every.append(Wanted(fragments, losses, reach, least_share))
    return every


def having(snapshot: "Snapshot", number: int, block: StoredBlock, wanted: Wanted) -> Array:
    """The spectra of the index's block of this number that have all that is wanted, unordered."""
    index = snapshot.index
    fragments, losses = np.array(wanted.fragments, float), np.array(wanted.losses, float)
    precursor = math.nan if wanted.precursor is None else wanted.precursor
    masses = pointer(fragments), pointer(losses), len(fragments), len(losses), precursor
    limits = wanted.least_share, wanted.tolerance, *index.settings[:2]
    asked, count = ffi.new("mm_wanted *", [*masses, *limits]), ffi.new("size_t *")
    room = np.empty(lib.MM_BLOCK_SPECTRA + 1, np.uint32)
    buckets = snapshot.buckets.pointer + number
    check(lib.mm_find(buckets, block.struct, asked, pointer(room), count), index.path)
    index.release()
    return room[: count[0]].astype(np.int64)
