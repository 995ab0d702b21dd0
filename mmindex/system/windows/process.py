"""The cores, the descriptors and the host of this process."""

import ctypes
import os
import sys
from collections.abc import Callable
from ctypes.wintypes import BOOL, HANDLE

assert sys.platform == "win32"

# As uvicorn names it. The default loop shows no progress within one large write, so that a slow
# client would seem to have stalled, and it logs a traceback when a client resets its connection.
EVENT_LOOP = "asyncio:SelectorEventLoop"
_SELECTABLE_SOCKETS = 500  # Python's select() takes 512, and the loop has a few of its own
_THIS_PROCESS = HANDLE(-1)

_kernel = ctypes.WinDLL("kernel32", use_last_error=True)
_kernel.GetProcessAffinityMask.argtypes = (HANDLE, *[ctypes.POINTER(ctypes.c_size_t)] * 2)
_kernel.GetProcessAffinityMask.restype = BOOL


def usable_cores() -> int:
    """The cores that this process may run on. A mask describes only one group of up to 64."""
    own, every = ctypes.c_size_t(), ctypes.c_size_t()
    if _kernel.GetProcessAffinityMask(_THIS_PROCESS, own, every) and 0 < own.value < every.value:
        return own.value.bit_count()
    return os.cpu_count() or 1


def raise_descriptor_limit() -> int:
    """How many open files and sockets a server may have, if half of them are sockets."""
    return 2 * _SELECTABLE_SOCKETS


def after_fork(call: Callable[[], object]) -> None:
    """Windows has no fork."""


def descriptor_of(path: str | os.PathLike[str]) -> int | None:
    """Windows has no names for the descriptors of a process."""
    return None


def host_and_boot() -> tuple[str, str | None]:
    """The name of this host. Windows has no documented mark of one start."""
    if name := os.environ.get("COMPUTERNAME"):
        return name, None
    import socket

    return socket.gethostname(), None
