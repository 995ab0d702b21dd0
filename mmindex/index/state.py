"""The committed state of an index file, as readers and writers both find it."""

import os
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from mmindex.errors import BadIndexError
from mmindex.index import layout
from mmindex.native import Array
from mmindex.system.descriptors import read_at

REPAIR = "`mmindex verify --repair` mends that"


class Table(NamedTuple):
    """One table of segments. `total` counts its segments and those of the tables before it."""

    offset: int
    rows: int
    checksum: int
    total: int


class State(NamedTuple):
    settings: layout.IndexSettings
    commit: layout.Commit
    segments: Array  # of layout.SEGMENT: of all the tables, with removals but no links
    tables: list[Table]
    damaged_slot: int | None
    torn_slot: int | None  # one whose writing a crash cut off


class NoValidSlot(BadIndexError):
    """Both commit slots are damaged."""


def read_state(descriptor: int, path: str, wanted: layout.Commit | None = None) -> State:
    """Read the header and the tables of segments, and nothing else.

    An older state stays in the file, so another process can be sent to the one that is `wanted`.
    """
    head = read_at(descriptor, layout.DATA_START, 0)
    settings = layout.unpack_header(head, path)
    slots = [head[offset : offset + layout.SLOT_BYTES] for offset in layout.SLOT_OFFSETS]
    commits = [layout.unpack_slot(slot) for slot in slots]
    commit = max(filter(None, commits), default=wanted)
    if commit is None:
        raise NoValidSlot(f"{path}: header: both commit slots are damaged; {REPAIR}")
    damaged, torn = commits.index(None) if None in commits else None, None
    if damaged is not None and any(commits) and layout.is_torn(slots[damaged], commit):
        commit = layout.commit_in_torn(slots[damaged], commit) or commit
        damaged, torn = None, damaged

    commit = wanted or commit
    size = os.fstat(descriptor).st_size
    table = (
        read_at(descriptor, commit.end - commit.table_offset, commit.table_offset)
        if commit.end <= size
        else b""
    )
    if wanted and layout.checksum(table) != wanted.table_checksum:
        raise BadIndexError(f"{path}: the index was compacted or replaced since it was opened")
    if commit.end > size:
        raise BadIndexError(
            f"{path}: byte {size:,}: the index is cut short: it should have {commit.end:,} bytes"
        )
    chain, offset, checksum = [], commit.table_offset, commit.table_checksum
    while True:
        rows = np.frombuffer(table, layout.SEGMENT)
        is_sound = layout.checksum(table) == checksum and offset >= layout.DATA_START
        is_linked = rows["tag"] == layout.LINK
        if not is_sound or not fit(rows, offset).all() or is_linked[1:].any():
            raise BadIndexError(f"{path}: byte {offset:,}: the table of segments is damaged")
        chain.append((offset, len(rows), checksum, rows[int(is_linked.any()) :]))
        if not is_linked.any():
            break
        offset, length, checksum = rows[["offset", "length", "checksum"]][0].item()
        table = read_at(descriptor, length, offset)
    parts = [link[3] for link in reversed(chain)]
    totals = accumulate(map(len, parts))
    tables = [
        Table(link[0], link[1], link[2], total) for link, total in zip(reversed(chain), totals)
    ]
    segments = np.frombuffer(b"".join(part.tobytes() for part in parts), layout.SEGMENT)
    return State(settings, commit, segments, tables, damaged, torn)


def fit(segments: Array, end: int | Array) -> Array:
    """Whether each segment lies before `end`, with room for its table of sections."""
    offset, length = segments["offset"], segments["length"]
    return np.asarray(
        (offset >= layout.DATA_START)
        & (offset <= end)
        & (length <= end - offset)
        & ((offset | length) % layout.ALIGNMENT == 0)
        & (segments["sections"] <= length // layout.SECTION.itemsize)
        & (segments["spectra"] < 1 << 32)
    )
