"""Mapping a file, and asking the system ahead for its pages while it is in fact read from disk.

The map is marked as randomly accessed, so the system reads nothing that is not asked for. Asking
costs a tenth of a query whose pages are in memory already, which is why it is not always done.
"""

import mmap
import os
import resource
import time

import numpy as np

from mmindex.native import Array, address, ffi, lib

_HOLD_SECONDS = 2.0
_REQUEST_BYTES = 1 << 17  # Linux cuts a longer request down to the device's read-ahead


def map_file(descriptor: int, length: int) -> Array:
    """Read-only bytes that hold no descriptor. They are unmapped with the last view of them."""
    start = lib.mmap(ffi.NULL, length, mmap.PROT_READ, mmap.MAP_SHARED, descriptor, 0)
    if int(ffi.cast("intptr_t", start)) == -1:
        raise OSError(ffi.errno, os.strerror(ffi.errno))
    lib.madvise(start, length, mmap.MADV_RANDOM)
    owner = ffi.gc(start, lambda start, unmap=lib.munmap: unmap(start, length))
    return np.frombuffer(memoryview(ffi.buffer(owner, length)).toreadonly(), np.uint8)


def will_need(mapped: Array, start: int = 0, stop: int | None = None) -> None:
    """Ask ahead for some items of an array that lies in a map."""
    base, stop = address(mapped), len(mapped) if stop is None else min(stop, len(mapped))
    start, stop = base + start * mapped.itemsize, base + stop * mapped.itemsize
    for first in range(start - start % mmap.PAGESIZE, stop if stop > start else 0, _REQUEST_BYTES):
        size = min(_REQUEST_BYTES, stop - first)
        lib.madvise(ffi.cast("void *", first), size, mmap.MADV_WILLNEED)


def release(mapped: Array) -> None:
    """Give up the pages of a map that were read so far. They stay in the system's cache."""
    lib.madvise(ffi.cast("void *", address(mapped)), len(mapped), mmap.MADV_DONTNEED)


class DiskWatch:
    def __init__(self) -> None:
        self._reads: int | None = None
        self._cold_until = 0.0

    def is_cold(self) -> bool:
        """True the first time, and for a while after the process has had to read from disk."""
        usage, now = resource.getrusage(resource.RUSAGE_SELF), time.monotonic()
        before, self._reads = self._reads, usage.ru_inblock + usage.ru_majflt
        if before is not None and before != self._reads:
            self._cold_until = now + _HOLD_SECONDS
        return before is None or now < self._cold_until
