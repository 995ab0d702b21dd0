"""This process: its cores, its descriptors, its host, and what a fork or a sudden end needs."""

import contextlib
import functools
import os
import re
import sys
import time
import zlib
from collections.abc import Callable, Iterator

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
    EVENT_LOOP = "auto"  # as uvicorn names it
    _MOST_LINKS = 40
    _WANTED_DESCRIPTORS = 4096

    def usable_cores() -> int:
        """The cores that this process may run on. Only some systems can limit those."""
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1

    def raise_descriptor_limit() -> int:
        """Ask for enough open files and sockets for a server, and return how many are allowed."""
        import resource

        allowed, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        if allowed == resource.RLIM_INFINITY or allowed >= _WANTED_DESCRIPTORS:
            return _WANTED_DESCRIPTORS
        wanted = _WANTED_DESCRIPTORS
        if most != resource.RLIM_INFINITY:
            wanted = min(wanted, most)
        with contextlib.suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, most))
            return wanted
        return allowed

    def after_fork(call: Callable[[], object]) -> None:
        """Have every forked child make this call first."""
        os.register_at_fork(after_in_child=call)

    def descriptor_of(path: str | os.PathLike[str]) -> int | None:
        """The descriptor of this process that a name such as /dev/stdout or /dev/fd/3 leads to.

        Opening such a name opens the file anew, without the shell's position or appending.
        """
        name = os.fspath(path)
        for _ in range(_MOST_LINKS):
            folder, last = os.path.split(name)
            folder = os.path.realpath(folder)
            if re.fullmatch(rf"(?:/dev|/proc/{os.getpid()}(?:/task/\d+)?)/fd", folder):
                return int(last) if re.fullmatch(r"[0-9]{1,9}", last) else None
            try:
                name = os.path.join(folder, os.readlink(name))
            except OSError:
                break
        return None

    def host_and_boot() -> tuple[str, str | None]:
        """The name of this host, and 16 hexadecimal digits that change when it starts, if known."""
        try:
            with open("/proc/sys/kernel/random/boot_id", "rb") as file:
                return os.uname().nodename, file.read().replace(b"-", b"")[:16].decode()
        except OSError:
            return os.uname().nodename, None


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
