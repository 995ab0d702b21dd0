"""This process: its cores, its descriptors, its host, and what a fork or a sudden end needs."""

import contextlib
import functools
import os
import sys
import time
import zlib
from collections.abc import Callable, Iterator

if sys.platform == "win32":
    from mmindex.system.windows.process import (
        EVENT_LOOP,
        after_fork,
        descriptor_of,
        host_and_boot,
        raise_descriptor_limit,
        usable_cores,
    )
else:
    from mmindex.system.posix.process import (
        EVENT_LOOP,
        after_fork,
        descriptor_of,
        host_and_boot,
        raise_descriptor_limit,
        usable_cores,
    )

__all__ = [
    "EVENT_LOOP",
    "abandon",
    "after_fork",
    "boot_time",
    "descriptor_of",
    "host_marks",
    "raise_descriptor_limit",
    "undone",
    "usable_cores",
]


@functools.cache
def host_marks() -> tuple[str, str]:
    """Marks of this host's name and of its running kernel, which its containers share."""
    name, boot = host_and_boot()
    host = f"{zlib.crc32(os.fsencode(name)):08x}"
    return host, boot or host * 2


def boot_time() -> float:
    """When this host started, in the time of files."""
    return time.time() - time.monotonic()


_clean_ups: dict[object, Callable[[], None]] = {}
after_fork(_clean_ups.clear)  # the files are the parent's


@contextlib.contextmanager
def undone(clean_up: Callable[[], None]) -> Iterator[None]:
    """Call `clean_up` if the block fails, or if the process is abandoned inside it."""
    key = object()
    _clean_ups[key] = clean_up
    try:
        yield
    except BaseException:
        if key in _clean_ups:
            with contextlib.suppress(OSError):
                clean_up()
        raise
    finally:
        _clean_ups.pop(key, None)


def abandon() -> None:
    """Remove every unfinished file, since the process is about to end without unwinding."""
    for clean_up in reversed(list(_clean_ups.values())):
        with contextlib.suppress(OSError):
            clean_up()
