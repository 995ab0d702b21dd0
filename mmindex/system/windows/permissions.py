"""Access lists of files."""

import ctypes
import msvcrt
import sys
from ctypes.wintypes import BOOL, DWORD, HANDLE, LPCWSTR, LPDWORD, LPVOID

from mmindex.errors import cause
from mmindex.notes import warn
from mmindex.system.windows import file_calls as calls

assert sys.platform == "win32"

_ACCESS_LIST = 4  # DACL_SECURITY_INFORMATION
_READ_CONTROL, _WRITE_DAC = 0x0002_0000, 0x0004_0000
_MOST_BYTES = 1 << 17  # an access list has at most 64 KiB

_security = ctypes.WinDLL("advapi32", use_last_error=True)
_get = calls.declare(_security, "GetFileSecurityW", BOOL, LPCWSTR, DWORD, LPVOID, DWORD, LPDWORD)
_set = calls.declare(_security, "SetKernelObjectSecurity", BOOL, HANDLE, DWORD, LPVOID)
_reopen = calls.declare(calls.kernel, "ReOpenFile", HANDLE, HANDLE, DWORD, DWORD, DWORD)


def inherit(descriptor: int, name: str) -> None:
    """Give a new file the access list of the file `name`. Its owner is whoever wrote it."""
    security = ctypes.create_string_buffer(_MOST_BYTES)
    try:
        _get(name, _ACCESS_LIST, security, _MOST_BYTES, ctypes.byref(DWORD()))
        access = _READ_CONTROL | _WRITE_DAC
        handle = _reopen(msvcrt.get_osfhandle(descriptor), access, calls.SHARE_ALL, 0)
        try:
            _set(handle, _ACCESS_LIST, security)
        finally:
            calls.close_handle(handle)
    except OSError as error:
        if error.winerror not in (calls.INVALID_FUNCTION, calls.NOT_SUPPORTED):  # as on FAT
            warn(
                f"{name}: the new file has the permissions of its folder, since it cannot be "
                f"given those of the old file ({cause(error)})"
            )
