"""Every spectrum with some fragments and neutral losses."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mmindex.errors import UsageError, spectra_count
from mmindex.index.columns import COLUMNS, further_columns, stored_cells
from mmindex.index.stored import require_search_sections
from mmindex.native import Array, check, ffi, lib, pointer
from mmindex.notes import Notes
from mmindex.parallel import check_stop
from mmindex.search.extra_columns import LibraryFields
from mmindex.search.options import FindJobOptions, FindOptions, names_in
from mmindex.search.snapshot import Snapshot
from mmindex.search.workers import Workers
from mmindex.spectra.limits import MAX_MZ
from mmindex.spectra.tolerance import tolerance_of
from mmindex.tables.columns import Cells, Column, has_value
from mmindex.tables.frame import Frame

if TYPE_CHECKING:
    from mmindex.report.page import Page


def masses_of(options: FindOptions) -> tuple[Array, Array]:
    """The fragments and the losses, checked."""
    fragments = np.array(options.fragments, float).ravel()
    losses = np.array(options.losses, float).ravel()
    why = f"a fragment must be above 0, and it or a loss at most {MAX_MZ:,}"
    if not ((fragments > 0) & (fragments <= MAX_MZ)).all():
        raise UsageError(why, option="fragments")
    if not (abs(losses) <= MAX_MZ).all():
        raise UsageError(why, option="losses")
    if not len(fragments) + len(losses) and options.precursor is None:
        raise UsageError(
            "say what to find, by --fragment, --loss or --precursor", option="fragments"
        )
    if not tolerance_of(options.tolerance).at(1000) <= 100:
        raise UsageError("the tolerance must be at most 100Da", option="tolerance")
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

    def page(self) -> "Page":
        """What `write_report` writes."""
        from mmindex.search.page import finds_page

        return finds_page(self, self._snapshot, self._options)


def find(snapshot: Snapshot, workers: Workers | None, options: FindJobOptions) -> Finds:
    index, asked, notes = snapshot.index, options.part(FindOptions), Notes()
    require_search_sections(index, "find")
    if len(masses_of(asked)[1]) or asked.precursor is not None:
        notes.count(
            "left out {} of the index for lack of a precursor",
            snapshot.table.lacking(index, "precursor_mz"),
        )
    if index.settings.is_lean:
        notes.remark(f"{index.path} is lean, so only its cleaned peaks can be found")
    sids = (
        np.concatenate(list(workers.over_segments(find_sids, asked)))
        if workers
        else find_sids(snapshot, asked)
    )
    library, fields = LibraryFields(snapshot), names_in(options.fields)
    cells, records = stored_cells(index, snapshot.stored, sids), library.records(sids, fields)
    for column, key in further_columns(fields, COLUMNS, "library_").items():
        cells[column] = library.cells(key, sids, records)
        if len(sids) and not has_value(column, cells[column]):
            notes.remark(f"no spectrum that was found has the field {key!r}")
    notes.warn()
    return Finds(cells, notes.lines(), snapshot, asked)
