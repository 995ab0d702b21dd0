"""Opening files, and reading and writing them by position."""

import _winapi
import ctypes
import errno
import functools
import msvcrt
import os
import sys
import threading
from collections.abc import Callable
from ctypes.wintypes import BOOL, DWORD, HANDLE, LPVOID
from typing import Any

from mmindex.system.windows import file_calls as calls

assert sys.platform == "win32"

NOT_THROUGH_LINKS_OR_PIPES = 1 << 30  # a bit that none of os.O_* has
_ACCESS = {
    os.O_RDONLY: calls.GENERIC_READ,
    os.O_WRONLY: calls.GENERIC_WRITE,
    os.O_RDWR: calls.GENERIC_READ | calls.GENERIC_WRITE,
}
_MOST_BYTES = 1 << 24  # network drives refuse much larger calls
_HANDLE_EOF = 38
_END_OF_FILE_INFO = 6

_set_information = calls.declare(
    calls.kernel, "SetFileInformationByHandle", BOOL, HANDLE, ctypes.c_int, LPVOID, DWORD
)
# A call with an offset moves the file's position, which is put back under one of these. Windows
# runs the calls on one handle in turn anyway.
_position_locks = [threading.Lock() for _ in range(64)]


def open_descriptor(path: str | os.PathLike[str], flags: int, mode: int = 0o666) -> int:
    """`os.open` would forbid renaming the file. A new file has the access list of its folder."""
    access = _ACCESS[flags & (os.O_WRONLY | os.O_RDWR)]
    creation = calls.CREATE_NEW if flags & os.O_CREAT else calls.OPEN_EXISTING
    options = calls.OPEN_REPARSE_POINT if flags & NOT_THROUGH_LINKS_OR_PIPES else 0
    try:
        handle = calls.patiently(
            lambda: calls.open_handle(path, access, creation=creation, flags=options)
        )
    except PermissionError:
        if os.path.isdir(path):
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), os.fspath(path)) from None
        raise
    except FileNotFoundError:
        raise OSError(errno.ENOENT, os.strerror(errno.ENOENT), os.fspath(path)) from None
    try:
        return msvcrt.open_osfhandle(handle, os.O_NOINHERIT)
    except OSError:
        calls.close_handle(handle)
        raise


def _transfer(function: Any, descriptor: int, memory: Any, offset: int) -> int:
    handle, done = msvcrt.get_osfhandle(descriptor), DWORD()
    place = calls.Overlapped(offset=offset)
    with _position_locks[descriptor % len(_position_locks)]:
        position = os.lseek(descriptor, 0, os.SEEK_CUR)
        try:
            function(handle, memory, len(memory), ctypes.byref(done), ctypes.byref(place))
        except OSError as error:
            if error.winerror != _HANDLE_EOF:
                raise
        finally:
            os.lseek(descriptor, position, os.SEEK_SET)
    return done.value


def read_at(descriptor: int, size: int, offset: int) -> bytes:
    buffer, done = memoryview(bytearray(size)), 0
    while done < size and (count := read_into(descriptor, buffer[done:], offset + done)):
        done += count
    return bytes(buffer[:done])


def read_into(descriptor: int, buffer: memoryview, offset: int) -> int:
    memory = (ctypes.c_char * min(len(buffer), _MOST_BYTES)).from_buffer(buffer)
    return _transfer(calls.read_file, descriptor, memory, offset)


def write_at(descriptor: int, data: memoryview, offset: int) -> int:
    return _transfer(calls.write_file, descriptor, bytes(data[:_MOST_BYTES]), offset)


def cut_if_possible(descriptor: int, size: int) -> None:
    handle, end = msvcrt.get_osfhandle(descriptor), ctypes.c_int64(size)
    try:
        _set_information(handle, _END_OF_FILE_INFO, ctypes.byref(end), ctypes.sizeof(end))
    except OSError as error:
        if error.winerror != calls.USER_MAPPED_FILE:
            raise


def hold_for_map(descriptor: int) -> Callable[[], object]:
    """A map alone would show only when the file is replaced. A handle takes no descriptor."""
    process, handle = _winapi.GetCurrentProcess(), msvcrt.get_osfhandle(descriptor)
    copy = _winapi.DuplicateHandle(
        process, handle, process, 0, False, _winapi.DUPLICATE_SAME_ACCESS
    )
    return functools.partial(_winapi.CloseHandle, copy)
