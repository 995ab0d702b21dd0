"""Asking the system ahead for pages, but only while the process is in fact reading from disk.

The map is marked as randomly accessed, so the system reads nothing that is not asked for. Asking
costs a tenth of a query whose pages are in memory already, which is why it is not always done.
"""

import mmap
import resource
import time

_HOLD_SECONDS = 2.0
_REQUEST_BYTES = 1 << 17  # Linux cuts a longer request down to the device's read-ahead


def will_need(mapping: mmap.mmap, start: int, stop: int) -> None:
    stop = min(stop, len(mapping))
    for first in range(start - start % mmap.PAGESIZE, stop if stop > start else 0, _REQUEST_BYTES):
        mapping.madvise(mmap.MADV_WILLNEED, first, min(_REQUEST_BYTES, stop - first))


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
