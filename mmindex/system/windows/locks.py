"""Locks by LockFileEx. Nobody else can read a locked byte, so it lies past the end of any file."""

import contextlib
import ctypes
import errno
import msvcrt
import sys
from ctypes.wintypes import BOOL, DWORD, HANDLE, LPVOID

from mmindex.system.windows import file_calls as calls

assert sys.platform == "win32"

_LOCKED_BYTE = 1 << 62
_FAIL_IMMEDIATELY, _EXCLUSIVE = 1, 2

_lock = calls.declare(calls.kernel, "LockFileEx", BOOL, HANDLE, DWORD, DWORD, DWORD, DWORD, LPVOID)
_unlock = calls.declare(calls.kernel, "UnlockFileEx", BOOL, HANDLE, DWORD, DWORD, DWORD, LPVOID)


def lock(descriptor: int, *, shared: bool = False) -> None:
    flags = _FAIL_IMMEDIATELY if shared else _FAIL_IMMEDIATELY | _EXCLUSIVE
    place = calls.Overlapped(offset=_LOCKED_BYTE)
    try:
        _lock(msvcrt.get_osfhandle(descriptor), flags, 0, 1, 0, ctypes.byref(place))
    except OSError as error:
        if error.winerror == calls.LOCK_VIOLATION:
            raise BlockingIOError(errno.EAGAIN, error.strerror) from None
        raise  # Python gives EINVAL for a file system that has no locks


def unlock(descriptor: int) -> None:
    place = calls.Overlapped(offset=_LOCKED_BYTE)
    with contextlib.suppress(OSError):
        _unlock(msvcrt.get_osfhandle(descriptor), 0, 1, 0, ctypes.byref(place))
