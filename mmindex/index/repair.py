"""Mending damaged commit slots.

A slot only points to a table of segments, and a commit writes that table right after its last
segment. So the newest table can be found again from the end of the file, and its checksums tell
whether its state is whole. The repair is one more commit: it cuts and overwrites no data.
"""

import contextlib
import os
from collections.abc import Iterator

import numpy as np

from mmindex.errors import BadIndexError, spectra_count
from mmindex.index import layout
from mmindex.index.mapped import MappedIndex
from mmindex.index.state import NoValidSlot, State, fit, read_state
from mmindex.index.verify import segment_faults
from mmindex.index.writer import changing
from mmindex.notes import Notes
from mmindex.parallel import ordered_map
from mmindex.system.descriptors import read_at

_ROW = layout.SEGMENT.itemsize
_CHUNK_BYTES = 1 << 22


def _possible_tables(descriptor: int, start: int) -> Iterator[tuple[int, int]]:
    """Where a table may start and stop: its last row has a segment that ends at its start."""
    size = os.fstat(descriptor).st_size // _ROW * _ROW
    for stop in range(size, start, -_CHUNK_BYTES):
        first = max(stop - _CHUNK_BYTES, start)
        rows = np.frombuffer(read_at(descriptor, stop - first, first), layout.SEGMENT)
        places = np.arange(first, stop, _ROW, dtype=np.uint64)
        fitting = np.flatnonzero(fit(rows, places) & (rows["sections"] > 0))
        for at in fitting[::-1].tolist():
            row = rows[at]
            end, length = int(row["offset"] + row["length"]), _ROW * int(row["sections"])
            if layout.checksum(read_at(descriptor, length, end - length)) == int(row["checksum"]):
                yield end, int(places[at]) + _ROW


def _newest_after(descriptor: int, name: str, known: State) -> State | None:
    """The last state in the file that continues the one that a valid slot points to."""
    for offset, stop in _possible_tables(descriptor, known.commit.end):
        table = read_at(descriptor, stop - offset, offset)
        commit = layout.Commit(
            known.commit.generation, offset, len(table) // _ROW, layout.checksum(table)
        )
        with contextlib.suppress(BadIndexError):
            state = read_state(descriptor, name, commit)
            offsets, count = state.segments["offset"], len(known.segments)
            is_in_order = len(offsets) > count and (offsets[1:] > offsets[:-1]).all()
            if is_in_order and np.array_equal(state.segments[:count], known.segments):
                return state
    return None


def repair(name: str, threads: int, notes: Notes) -> list[str]:
    """Rewrite the slots if one is damaged. Returns a line for what could not be recovered."""
    with changing(name) as writer:
        try:
            state, is_blind = read_state(writer.descriptor, name), False
        except NoValidSlot:
            state, is_blind = read_state(writer.descriptor, name, layout.empty_commit(0)), True
        if state.damaged_slot is None:
            return []
        newest, lost = _newest_after(writer.descriptor, name, state), []
        if is_blind:
            if newest is None:
                raise BadIndexError(f"{name}: no table of segments is left, so it cannot be mended")
            state = newest
        elif newest:
            added = MappedIndex(name, False, newest.commit).rows_from(len(state.segments))
            found = ordered_map(lambda one: segment_faults(one, state.settings), added, threads)
            count = spectra_count(sum(segment.spectra for segment in added))
            if fault := next((own[0] for own in found if own), None):
                lost.append(f"{fault}; the {count} added last were left out, so add them again")
            else:
                state = newest
                what = f"{count} added" if any(one.spectra for one in added) else "removal made"
                notes.remark(f"{name}: recovered the {what} last")
        elif os.fstat(writer.descriptor).st_size > state.commit.end:
            lost.append(
                f"{name}: byte {state.commit.end:,}: no table of segments follows the data from "
                "here; if the last add had finished, its spectra were left out, so add them again"
            )
        writer.adopt(state)
        writer.commit(slots=2)
    total = spectra_count(MappedIndex(name).spectra)
    notes.remark(f"{name}: rewrote the commit slots; the index holds {total}")
    return lost
