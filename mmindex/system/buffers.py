"""Memory for large arrays that come and go.

Touching fresh pages costs more than filling them, so a buffer comes back for reuse once the last
array over it is gone. malloc would do that too, but its heaps fragment and grow in a long build.
"""

import contextlib
import mmap
import weakref
from collections import deque

import numpy as np

from mmindex.native import Array

_SMALL = 1 << 17  # malloc reuses these by itself
_LARGE = 1 << 27  # too much to keep idle
_HUGE_PAGE = 1 << 21

_idle: deque[mmap.mmap] = deque(maxlen=6)  # its pop and append are atomic


def allocate(size: int) -> Array:
    """Uninitialised bytes."""
    if not _SMALL < size <= _LARGE:
        return np.empty(size, np.uint8)
    buffer = None
    with contextlib.suppress(IndexError):
        while buffer is None or len(buffer) < size:  # dropping small ones lets the pool grow
            buffer = _idle.pop()
    if buffer is None or len(buffer) < size:
        buffer = mmap.mmap(-1, 1 << size.bit_length(), mmap.MAP_PRIVATE)
        if len(buffer) >= _HUGE_PAGE:
            with contextlib.suppress(AttributeError, OSError):
                buffer.madvise(mmap.MADV_HUGEPAGE)
    array = np.frombuffer(buffer, np.uint8, size)
    weakref.finalize(array, _idle.append, buffer).atexit = False
    return array
