"""The cores, the descriptors and the host of this process, and its forks."""

import contextlib
import os
import re
import sys
from collections.abc import Callable

assert sys.platform != "win32"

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

    Opening such a name opens the file anew, without the position or the appending of the shell's.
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
