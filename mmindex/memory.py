"""Refusing beforehand what would not fit in memory."""

import contextlib
import os
import resource

from mmindex.errors import Error, size_text


def available_memory() -> int:
    """Bytes that this process may still take: the least of the machine's and its own limits."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    with contextlib.suppress(OSError, ValueError, IndexError), open("/proc/meminfo") as file:
        limits.append(1024 * int(file.read().partition("MemAvailable:")[2].split()[0]))
    with contextlib.suppress(OSError, ValueError), open("/sys/fs/cgroup/memory.max") as file:
        limits.append(int(file.read()))
    own = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min(*limits, *(limit for limit in own if limit != resource.RLIM_INFINITY), limits[0])


def require_memory(size: float, what: str, remedy: str) -> None:
    if size > 1 << 24 and size > (free := available_memory()):
        raise Error(
            f"{what} would take {size_text(size)}, and {size_text(free)} are free; {remedy}"
        )
