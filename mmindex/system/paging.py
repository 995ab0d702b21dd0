"""Mapping a file, and asking the system ahead for its pages while it is in fact read from disk.

The map is marked as randomly accessed, so the system reads nothing that is not asked for. Asking
can take longer than a search whose pages are in memory already, so it is not always done.
"""

import contextlib
import os
import sys
import threading
import time

import numpy as np

from mmindex.native import Array, address, ffi, lib, pointer
from mmindex.system.descriptors import hold_for_map

_HOLD_SECONDS = 2.0
_PROBES = 16


def no_read_ahead(descriptor: int) -> None:
    """Have the system read no more of a file than is asked for, where it can be told so."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_RANDOM)


def map_file(descriptor: int, length: int) -> Array:
    """Read-only bytes that hold no descriptor. They are unmapped with the last view of them."""
    start = lib.mm_map_file(descriptor, length)
    if not start:
        raise OSError(ffi.errno, os.strerror(ffi.errno))
    let_go, unmap = hold_for_map(descriptor), lib.mm_unmap_file

    def end(start: object) -> None:
        unmap(start, length)
        let_go()

    owner = ffi.gc(start, end)
    return np.frombuffer(memoryview(ffi.buffer(owner, length)).toreadonly(), np.uint8)


def will_need(mapped: Array, start: int = 0, stop: int | None = None) -> None:
    """Ask ahead for some items of an array that lies in a map."""
    stop = len(mapped) if stop is None else min(stop, len(mapped))
    base, size = ffi.cast("char *", address(mapped)), mapped.itemsize
    lib.mm_will_need(base + start * size, base + stop * size)


def will_need_runs(mapped: Array, starts: Array, stops: Array) -> None:
    """The same for many runs of items."""
    ends = [pointer(one.astype(np.int64).clip(0, len(mapped))) for one in (starts, stops)]
    lib.mm_will_need_runs(ffi.cast("void *", address(mapped)), mapped.itemsize, *ends, len(starts))


def release(mapped: Array) -> None:
    """Give up the pages of a map that were read so far. They stay in the system's cache."""
    lib.mm_release_pages(ffi.cast("void *", address(mapped)), len(mapped))


_disk_reads = lib.mm_disk_reads


class DiskWatch:
    """Tells whether an index is read from disk, by the reads of a thread while it is in a kernel.

    So a file of queries that streams from disk does not make a warm index count as cold.
    """

    def __init__(self, mapped: Array) -> None:
        self._mapped = mapped
        self._before = threading.local()
        self._cold_until: float | None = None

    def _probe(self) -> float:
        """Touch a few pages from all over the file, until one has to be read."""
        before = _disk_reads()
        for number in range(1, 2 * _PROBES, 2):
            self._mapped.item(len(self._mapped) * number // (2 * _PROBES))
            if _disk_reads() != before:
                return time.monotonic() + _HOLD_SECONDS
        return 0.0

    @property
    def is_cold(self) -> bool:
        """Whether to ask ahead, which holds for a while after a read from disk."""
        if self._cold_until is None:
            self._cold_until = self._probe()
        return time.monotonic() < self._cold_until

    def begin(self) -> bool:
        """Watch this thread until `end`, and tell whether to ask ahead."""
        is_cold = self.is_cold
        self._before.reads = _disk_reads()
        return is_cold

    def end(self) -> None:
        before, self._before.reads = getattr(self._before, "reads", None), None
        if before is not None and before != _disk_reads():
            self._cold_until = time.monotonic() + _HOLD_SECONDS
