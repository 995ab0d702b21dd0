"""Every spectrum with some fragments and neutral losses."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from mmindex.errors import UsageError, spectra_count
from mmindex.native import Array, check, ffi, lib, pointer
from mmindex.parallel import check_stop
from mmindex.search.options import FindOptions
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.limits import MAX_MZ
from mmindex.spectra.tolerance import tolerance_of
from mmindex.tables.columns import Cells, Column
from mmindex.tables.frame import Frame


def masses_of(options: FindOptions) -> tuple[Array, Array]:
    """The fragments and the losses, checked."""
    try:
        fragments, losses = (
            np.array(one, float).ravel() for one in (options.fragments, options.losses)
        )
    except (TypeError, ValueError):
        raise UsageError("fragments and losses must be numbers") from None
    if not ((fragments > 0) & (fragments <= MAX_MZ)).all() or not (abs(losses) <= MAX_MZ).all():
        raise UsageError(f"a fragment must be above 0, and it or a loss at most {MAX_MZ:,}")
    if not len(fragments) + len(losses) and options.precursor is None:
        raise UsageError("say what to find, by --fragment, --loss or --precursor")
    if not tolerance_of(options.tolerance).at(1000) <= 100:
        raise UsageError("the tolerance must be at most 100Da")
    return fragments, losses


def find_sids(snapshot: Snapshot, options: FindOptions) -> Array:
    index, table, (fragments, losses) = snapshot.index, snapshot.buckets, masses_of(options)
    precursor = math.nan if options.precursor is None else options.precursor
    masses = pointer(fragments), pointer(losses), len(fragments), len(losses), precursor
    limits = options.min_intensity / 100, tolerance_of(options.tolerance), *index.settings[:2]
    wanted, count = ffi.new("mm_wanted *", [*masses, *limits]), ffi.new("size_t *")
    room, found = np.empty(lib.MM_BLOCK_SPECTRA + 1, np.uint32), [np.empty(0, np.int64)]
    for at, block in enumerate(snapshot.stored.blocks()):
        check_stop()
        check(
            lib.mm_find(table.pointer + at, block.struct, wanted, pointer(room), count), index.path
        )
        index.release()
        found.append(room[: count[0]].astype(np.int64) + table.first_sids[at])
    return np.sort(np.concatenate(found))


class Finds(Frame):
    """The spectra that `find` found, in order of SID."""

    _noun = "spectrum", "spectra"

    def __init__(
        self,
        cells: Mapping[Column, Cells],
        notes: Sequence[str],
        snapshot: Snapshot,
        options: FindOptions,
    ) -> None:
        super().__init__(cells, notes)
        self._snapshot, self._options = snapshot, options

    def summary(self) -> list[str]:
        return [f"Found {spectra_count(len(self))}"]
