"""Candidates as JSON, TSV, CSV or columns. Each function takes at least one candidate."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mmindex.native import Array, ffi, lib, pointer
from mmindex.query.candidates import Candidates
from mmindex.system.buffers import allocate

COLUMNS = (b"query", b"sid", b"mz", b"intensity")


def _written(found: Candidates, room: int, write: Callable[..., int], *settings: Any) -> Array:
    sids = found.sids.astype(np.promote_types(found.sids.dtype, np.uint32), copy=False)
    mz = found.mz.astype(np.promote_types(found.mz.dtype, np.uint16), copy=False)
    columns = [*map(pointer, (sids, found.offsets, mz, found.intensity))]
    sizes = len(sids), len(mz), sids.itemsize, mz.itemsize
    described = ffi.new("mm_reconstructed *", [*columns, *sizes])
    text = allocate(room + lib.MM_TEXT_SLACK)
    return text[: write(described, *settings, pointer(text))]


def as_json(found: Candidates) -> Array:
    """',{"SID":[[mz,intensity],...]}' for each candidate."""
    longest_frame, longest_peak = f',{{"{found.sids.max()}":]}}', f",[{found.mz.max()},255]"
    room = len(found) * len(longest_frame) + len(found.mz) * len(longest_peak)
    return _written(found, room, lib.mm_candidates_as_json)


def as_rows(found: Candidates, query: int, delimiter: bytes) -> Array:
    """A line for each peak."""
    longest_line = f"{query},{found.sids.max()},{found.mz.max()},255\n"
    room = len(found.mz) * len(longest_line)
    return _written(found, room, lib.mm_candidates_as_rows, query, ord(delimiter))


def as_columns(found: Candidates, query: int) -> Array:
    """The numbers of `as_rows`, with a row of the array for each of `COLUMNS`."""
    sids = np.repeat(found.sids, np.diff(found.offsets).astype(np.int64))
    return np.array([np.full(len(sids), query), sids, found.mz, found.intensity], np.int64)
