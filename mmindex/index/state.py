"""The committed state of an index file, as readers and writers both find it."""

import os
from typing import NamedTuple

import numpy as np

from mmindex.errors import BadIndexError
from mmindex.index import layout
from mmindex.native import Array


class State(NamedTuple):
    settings: layout.Settings
    commit: layout.Commit
    segments: Array  # of layout.SEGMENT
    damaged_slot: int | None


def read_state(descriptor: int, path: str, wanted: layout.Commit | None = None) -> State:
    """Read the header and the table of segments, and nothing else.

    An older state stays in the file, so another process can be sent to the one that is `wanted`.
    """
    head = os.pread(descriptor, layout.DATA_START, 0)
    settings = layout.unpack_header(head, path)
    slots = [head[offset : offset + layout.SLOT_BYTES] for offset in layout.SLOT_OFFSETS]
    commits = [layout.unpack_slot(slot) for slot in slots]
    if not any(commits):
        raise BadIndexError(f"{path}: header: both commit slots are damaged")
    commit = max(filter(None, commits))
    damaged = commits.index(None) if None in commits else None
    if damaged is not None and layout.is_torn(slots[damaged], commit):
        damaged = None

    commit = wanted or commit
    size = os.fstat(descriptor).st_size
    table = (
        os.pread(descriptor, commit.end - commit.table_offset, commit.table_offset)
        if commit.end <= size
        else b""
    )
    if wanted and layout.checksum(table) != wanted.table_checksum:
        raise BadIndexError(f"{path}: this is not the file that the job opened, or it was replaced")
    if commit.end > size:
        raise BadIndexError(
            f"{path}: byte {size:,}: the index is cut short: it should have {commit.end:,} bytes"
        )
    segments = np.frombuffer(table, layout.SEGMENT)
    if layout.checksum(table) != commit.table_checksum or not _fit(segments, commit.table_offset):
        raise BadIndexError(
            f"{path}: byte {commit.table_offset:,}: the table of segments is damaged"
        )
    return State(settings, commit, segments, damaged)


def _fit(segments: Array, end: int) -> bool:
    """Whether every segment lies in the file, with room for its table of sections."""
    offset, length = segments["offset"], segments["length"]
    return end >= layout.DATA_START and bool(
        np.all(
            (offset >= layout.DATA_START)
            & (offset <= end)
            & (length <= end - offset)
            & ((offset | length) % layout.ALIGNMENT == 0)
            & (segments["sections"] <= length // layout.SECTION.itemsize)
            & (segments["spectra"] < 1 << 32)
        )
    )
