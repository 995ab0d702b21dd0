"""Windows's functions for files, and waiting for another program to let go of a file."""

import ctypes
import errno
import gc
import os
import sys
import time
from collections.abc import Callable
from ctypes.wintypes import BOOL, DWORD, HANDLE, LPCWSTR, LPDWORD, LPVOID
from typing import Any, TypeVar

assert sys.platform == "win32"

T = TypeVar("T")

GENERIC_READ, GENERIC_WRITE = 0x8000_0000, 0x4000_0000
SHARE_ALL = 7  # reading, writing, and renaming or deleting
CREATE_NEW, OPEN_EXISTING = 1, 3
OPEN_REPARSE_POINT = 0x0020_0000

ACCESS_DENIED, SHARING_VIOLATION, LOCK_VIOLATION, USER_MAPPED_FILE = 5, 32, 33, 1224
INVALID_FUNCTION, NOT_SUPPORTED = 1, 50

# Virus scanners and indexers open a file for a moment after it was written.
PATIENCE_SECONDS = 2.0

_INVALID_HANDLE = HANDLE(-1).value


class Overlapped(ctypes.Structure):
    """OVERLAPPED, with the two halves of its offset as one number."""

    _fields_ = (
        ("status", LPVOID),
        ("transferred", LPVOID),
        ("offset", ctypes.c_uint64),
        ("event", HANDLE),
    )


def _checked(result: Any, function: object, arguments: object) -> Any:
    if not result or result == _INVALID_HANDLE:
        raise ctypes.WinError(ctypes.get_last_error())
    return result


def declare(library: ctypes.CDLL, name: str, result: Any, *arguments: Any) -> Any:
    """A function that raises OSError when it fails."""
    function = library[name]
    function.restype, function.argtypes, function.errcheck = result, arguments, _checked
    return function


kernel = ctypes.WinDLL("kernel32", use_last_error=True)
close_handle = declare(kernel, "CloseHandle", BOOL, HANDLE)
_create_file = declare(
    kernel, "CreateFileW", HANDLE, LPCWSTR, DWORD, DWORD, LPVOID, DWORD, DWORD, HANDLE
)
read_file = declare(kernel, "ReadFile", BOOL, HANDLE, LPVOID, DWORD, LPDWORD, LPVOID)
write_file = declare(kernel, "WriteFile", BOOL, HANDLE, LPVOID, DWORD, LPDWORD, LPVOID)


def open_handle(
    path: str | os.PathLike[str],
    access: int,
    sharing: int = SHARE_ALL,
    creation: int = OPEN_EXISTING,
    flags: int = 0,
) -> int:
    name = os.fspath(path)
    if "\0" in name:
        raise ValueError("embedded null character")
    try:
        return int(_create_file(name, access, sharing, None, creation, flags, None))
    except OSError as error:
        error.filename = name
        raise


def patiently(call: Callable[[], T], refusals: tuple[int, ...] = (SHARING_VIOLATION,)) -> T:
    """Repeat a call for a while, as long as its error is one that an open file causes."""
    deadline, pause = time.monotonic() + PATIENCE_SECONDS, 0.005
    while True:
        try:
            return call()
        except OSError as error:
            if error.winerror not in refusals:
                raise
            if time.monotonic() > deadline:
                raise OSError(errno.EBUSY, "another program has the file open") from None
        gc.collect()  # this process may itself have a map that nothing uses any more
        time.sleep(pause)
        pause = min(2 * pause, 0.2)
