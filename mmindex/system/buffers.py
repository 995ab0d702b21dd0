"""Memory for large arrays that come and go.

Touching fresh pages costs more than filling them, so a buffer comes back for reuse once the last
array over it is gone. malloc would do that too, but its heaps fragment and grow in a long build.
"""

import contextlib
import weakref
from collections import deque
from typing import Any

import numpy as np

from mmindex.native import Array, ffi, lib

_SMALL = 1 << 17  # malloc reuses these by itself
_LARGE = 1 << 27  # too much to keep idle

_idle: deque[Any] = deque(maxlen=6)  # its pop and append are atomic


def _new_buffer(size: int) -> Any:
    start = lib.mm_allocate_pages(size)
    if not start:
        raise MemoryError
    return ffi.buffer(ffi.gc(start, lambda start, free=lib.mm_free_pages: free(start, size)), size)


def allocate(size: int) -> Array:
    """Uninitialised bytes."""
    if not _SMALL < size <= _LARGE:
        return np.empty(size, np.uint8)
    buffer = None
    with contextlib.suppress(IndexError):
        while buffer is None or len(buffer) < size:  # dropping small ones lets the pool grow
            buffer = _idle.pop()
    if buffer is None or len(buffer) < size:
        buffer = _new_buffer(1 << size.bit_length())
    array = np.frombuffer(buffer, np.uint8, size)
    weakref.finalize(array, _idle.append, buffer).atexit = False
    return array
