"""Mapping a file, and asking the system ahead for its pages while it is in fact read from disk.

The map is marked as randomly accessed, so the system reads nothing that is not asked for. Asking
can take longer than a search whose pages are in memory already, so it is not always done.
"""

import contextlib
import mmap
import os
import resource
import threading
import time

import numpy as np

from mmindex.native import Array, address, ffi, lib

_HOLD_SECONDS = 2.0
_REQUEST_BYTES = 1 << 17  # Linux cuts a longer request down to the device's read-ahead


def no_read_ahead(descriptor: int) -> None:
    """Have the system read no more of a file than is asked for, where it can be told so."""
    with contextlib.suppress(AttributeError, OSError):
        os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_RANDOM)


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


_THIS_THREAD = getattr(resource, "RUSAGE_THREAD", resource.RUSAGE_SELF)


def _disk_reads() -> int:
    usage = resource.getrusage(_THIS_THREAD)
    return usage.ru_inblock + usage.ru_majflt


class DiskWatch:
    """Tells whether an index is read from disk, by the reads of a thread while it is in a kernel.

    So a file of queries that streams from disk does not make a warm index count as cold.
    """

    def __init__(self) -> None:
        self._before = threading.local()
        self._cold_until: float | None = None

    def begin(self) -> bool:
        """Whether to ask ahead: the first time, and for a while after a read from disk."""
        self._before.reads = _disk_reads()
        until, self._cold_until = self._cold_until, self._cold_until or 0.0
        return until is None or time.monotonic() < until

    def end(self) -> None:
        before, self._before.reads = getattr(self._before, "reads", None), None
        if before is not None and before != _disk_reads():
            self._cold_until = time.monotonic() + _HOLD_SECONDS
